"""The logs of the paper's market."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from elaal.files import replacing
from elaal.market.chance import Integers, stream
from elaal.market.files import Hour, LogLayout, WrittenLogs, as_they_happen, write_files
from elaal.market.names import app_ids, is_brand, recurring_names
from elaal.market.outcomes import Delay
from elaal.market.rows import Grain, log_rows, outcome_rows, without_outcomes
from elaal.market.rules import loads_under
from elaal.market.searches import MILLISECONDS_IN_HOUR, Searches, cohort_names, draw_searches
from elaal.market.shape import PAPER, MarketShape
from elaal.market.tables import Tables
from elaal.market.truth import Market
from elaal.settings import Settings
from elaal_client.rules import Rule
from elaal_client.table import Table

_LATE_SHARE, _MOST_HOURS_LATE = 0.05, 6
_DAILY_PARQUET = LogLayout()


def write_logs(
    folder: Path,
    settings: Settings,
    hours: range,
    shape: MarketShape = PAPER,
    layout: LogLayout = _DAILY_PARQUET,
    ad_loads: Mapping[str, int] | Table | None = None,
    rules: Sequence[Rule] = (),
) -> WrittenLogs:
    """Writes the logs of `hours`, each file named for its first hour.

    Users fall into the cohorts of `settings`, `earlier_shares` included, which is how to ask for
    a first phase of static cohorts alone. The adaptive cohort and any challenger are served from
    `ad_loads`, or without them by their policies, which learn from these hours as they pass.
    """
    market = Market(shape, loads_under(rules, settings.cohorts.arms))
    drawn = layout.hours_to_draw(hours)
    served = _serve(market, settings, drawn, ad_loads, rules, layout)
    arrivals: Iterator[Hour]
    if layout.delay:
        apart = _apart(served, drawn, shape, settings, layout.grain, layout.delay)
        arrivals = as_they_happen(apart, hours, layout)
    else:
        arrivals = ((rows, None) for rows in _arrivals(served, hours, shape, settings, layout))
    return write_files(folder, hours, arrivals, layout)


def write_brands(file: Path, shape: MarketShape = PAPER) -> None:
    ranks = np.flatnonzero(is_brand(np.arange(shape.recurring_queries)))
    brands = pa.table({"query": recurring_names().take(ranks), "app_id": app_ids().take(ranks)})
    with replacing(file) as draft:
        csv.write_csv(brands, draft)


def _serve(
    market: Market,
    settings: Settings,
    hours: range,
    ad_loads: Mapping[str, int] | Table | None,
    rules: Sequence[Rule],
    layout: LogLayout,
) -> Iterator[Searches]:
    """Yields each hour's searches, from which any policies learn as they pass."""
    tables = Tables(
        settings,
        market.size,
        market.query_names,
        ad_loads,
        rules,
        hours_per_table=layout.hours_per_table,
        has_expected=bool(market.shape.expected_revenue),
    )
    for hour in hours:
        searches = draw_searches(market, settings, hour, tables.serve(hour), rules)
        if tables.learners:
            placed, installs = searches.placed(settings.cohorts, market), None
            if layout.delay:
                converted, happened = _installed(searches, hour, market.shape, layout.delay)
                delays = happened // MILLISECONDS_IN_HOUR - hour
                installs = converted.placed(settings.cohorts, market).events(
                    converted.amounts, delays
                )
            cells = placed.cells({} if layout.delay else searches.amounts)
            if market.shape.expected_revenue:
                cells |= placed.expected(searches.expected_revenue)
            tables.observe(hour, cells, installs)
        yield searches


def _arrivals(
    served: Iterator[Searches],
    hours: range,
    shape: MarketShape,
    settings: Settings,
    layout: LogLayout,
) -> Iterator[pa.Table]:
    """Yields the rows logged in each hour. A late install is its row again, by the last hour."""

    def rows_of(searches: Searches) -> pa.Table:
        return log_rows(searches, layout.grain, cohort_names(settings), shape)

    late_share = _LATE_SHARE if layout.late_installs else 0
    resends: defaultdict[int, list[pa.Table]] = defaultdict(list)
    for hour, searches in zip(hours, served, strict=True):
        random = stream(shape.seed, "late installs", hour)
        due = min(hour + int(random.integers(1, _MOST_HOURS_LATE + 1)), hours[-1])
        late = searches.converted & (random.random(len(searches.number)) < late_share)
        again = rows_of(searches.where(late))
        resends[due].append(again.filter(again["conversion"].to_numpy() > 0))
        so_far = replace(
            searches,
            converted=searches.converted & ~late,
            paid=searches.paid & ~late,
            revenue=searches.revenue * ~late,
        )
        yield pa.concat_tables([rows_of(so_far), *resends.pop(hour, [])])


def _installed(
    searches: Searches, hour: int, shape: MarketShape, delay: Delay
) -> tuple[Searches, Integers]:
    """Returns the searches that converted, and when they did, in milliseconds."""
    waits = delay.draw(stream(shape.seed, "delays", hour), len(searches.number))
    happened = searches.milliseconds + (waits * MILLISECONDS_IN_HOUR).astype(np.int64)
    return searches.where(searches.converted), happened[searches.converted]


def _apart(
    served: Iterator[Searches],
    hours: range,
    shape: MarketShape,
    settings: Settings,
    grain: Grain,
    delay: Delay,
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Yields each hour's searches, and their installs as rows of their own."""
    for hour, searches in zip(hours, served, strict=True):
        rows = log_rows(searches, grain, cohort_names(settings), shape)
        yield without_outcomes(rows), outcome_rows(*_installed(searches, hour, shape, delay), grain)
