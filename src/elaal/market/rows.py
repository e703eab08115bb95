"""Searches as the rows of a log, in either grain."""

from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from elaal.market.chance import Integers, uniform_of
from elaal.market.names import MOST_RECURRING, Texts, app_ids, query_names
from elaal.market.searches import USER_PREFIX, Searches
from elaal.market.shape import MarketShape

Grain = Literal["search", "listing"]

_FIRST_PAGE, _MILLISECONDS_TO_NEXT_PAGE = 8, 15_000


def log_rows(
    searches: Searches, grain: Grain, cohorts: tuple[str, ...], shape: MarketShape
) -> pa.Table:
    rows = _all_columns(searches, grain, cohorts, shape.recurring_queries)
    return rows if shape.expected_revenue else rows.drop_columns("expected_revenue")


def _all_columns(
    searches: Searches, grain: Grain, cohorts: tuple[str, ...], recurring: int
) -> pa.Table:
    shared: dict[str, Any] = {
        "search_id": labelled("s", searches.number),
        "user_id": labelled(USER_PREFIX, searches.user),
        "query": query_names(searches.query, recurring),
        "cohort": pa.array(cohorts).take(searches.cohort),
        "ad_load": pa.array(searches.ad_load, pa.int32()),
    }
    if grain == "listing":
        return _listings(searches, pa.table(shared))
    outcomes: dict[str, Any] = {
        "timestamp": timestamps(searches.milliseconds),
        "conversion": searches.converted.astype(np.int32),
        "revenue": searches.revenue,
        "expected_revenue": searches.expected_revenue,
        "ad_conversion": searches.paid.astype(np.int32),
        "brand_on": searches.brand_on,
    }
    return pa.table(shared | outcomes)


def without_outcomes(rows: pa.Table) -> pa.Table:
    outcomes = ("conversion", "revenue", "ad_conversion")
    return rows.select([name for name in rows.column_names if name not in outcomes])


def outcome_rows(converted: Searches, milliseconds: Integers, grain: Grain) -> pa.Table:
    """Returns a row for each install. It names its app where the searches name theirs."""
    columns: dict[str, Any] = {
        "event_id": labelled("e", converted.number),
        "search_id": labelled("s", converted.number),
        "timestamp": timestamps(milliseconds),
        "conversion": np.ones(len(milliseconds), np.int32),
        "revenue": converted.revenue,
        "is_sponsored": converted.paid,
    }
    if grain == "listing":
        _, chosen = _page(converted)
        columns["app_id"] = _apps(converted.query, chosen, converted.brand_on)
    return pa.table(columns)


def _page(searches: Searches) -> tuple[Integers, Integers]:
    """Returns each search's number of listings, and the position of its install if it converts."""
    # Drawn from the search's number, so that a row sent again is the same row.
    depth, choice = uniform_of(searches.number), uniform_of(-searches.number)
    length = np.maximum(7 + (4.7 * depth).astype(np.int64), searches.filled + 1)
    ad_chosen = np.where(searches.brand_on, 1, 1 + choice**2 * searches.filled)
    organic_chosen = searches.filled + 1 + choice**3 * (length - searches.filled)
    return length, np.where(searches.paid, ad_chosen, organic_chosen).astype(np.int64)


def _apps(query: Integers, position: Integers, brand_on: NDArray[np.bool_]) -> Texts:
    apps = app_ids()
    other_app = MOST_RECURRING + (query * 31 + position * 997) % (len(apps) - MOST_RECURRING)
    return apps.take(np.where(brand_on & (position == 1), query, other_app))


def _listings(searches: Searches, shared: pa.Table) -> pa.Table:
    length, chosen = _page(searches)
    search = np.repeat(np.arange(len(length)), length)
    position = np.arange(len(search)) - (np.cumsum(length) - length)[search] + 1
    installed = (position == chosen[search]) & searches.converted[search]
    shown = searches.milliseconds[search] + (position > _FIRST_PAGE) * _MILLISECONDS_TO_NEXT_PAGE
    per_ad = np.round(searches.expected_revenue / np.maximum(searches.filled, 1), 4)
    per_search = shared.take(search)
    own: dict[str, Any] = {
        "timestamp": timestamps(shown),
        "position": position.astype(np.int32),
        "is_sponsored": position <= searches.filled[search],
        "app_id": _apps(searches.query[search], position, searches.brand_on[search]),
        "conversion": installed.astype(np.int32),
        "revenue": installed * searches.revenue[search],
        "expected_revenue": (position <= searches.filled[search]) * per_ad[search],
    }
    return pa.table({name: per_search[name] for name in per_search.column_names} | own)


def labelled(prefix: str, numbers: Integers) -> Texts:
    labels: Texts = pc.utf8_replace_slice(pa.array(numbers).cast(pa.string()), 0, 0, prefix)
    return labels


def timestamps(milliseconds: Integers) -> "pa.Array[Any]":
    return pa.array(milliseconds, pa.timestamp("ms", "UTC"))
