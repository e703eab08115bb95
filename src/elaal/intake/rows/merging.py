"""Notices rows that tell of different events, of which merging would keep only one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from elaal.intake.formats.base import Column, RowNumbers
from elaal.metrics import DECLARED_IN_LAKE, REVENUE
from elaal.settings import Holds
from elaal.warning_codes import Code, CodedWarning

_OUTCOMES_MERGED = Code.ROWS_MERGED.warning(
    "has rows that share a search_id and position but tell of different conversions or amounts. "
    "They are merged into one, which keeps only the greatest of each. If every row is an install "
    "or a charge of its own, deliver those in a source with `holds: outcomes`, which adds them up."
)
_EVENTS_MERGED = Code.EVENTS_MERGED.warning(
    "has rows that share an event_id but name three searches or users. Rows with one event_id are "
    "one event, so only the latest counts. If the column is no id of a single event, map event_id "
    "to one that is, or drop it in the source's select."
)
# One event may be corrected to name another search, but hardly twice in one file.
_MOST_SEARCHES_OF_AN_EVENT = 2


def merging_notes(rows: pa.Table, holds: Holds) -> list[CodedWarning]:
    """Returns a warning if merging would lose events of `rows`, one chunk in the lake's schema."""
    if holds == "outcomes":
        return [_EVENTS_MERGED] if _loses_events(rows) else []
    return [_OUTCOMES_MERGED] if _loses_outcomes(rows) else []


def _loses_events(outcomes: pa.Table) -> bool:
    named = outcomes.filter(pc.not_equal(outcomes["event_id"], ""))
    owners = named.group_by(["event_id", "search_id", "user_id"]).aggregate([])
    searches = owners.group_by("event_id").aggregate([([], "count_all")])["count_all"]
    return bool(pc.any(pc.greater(searches, _MOST_SEARCHES_OF_AN_EVENT)).as_py())


def _loses_outcomes(rows: pa.Table) -> bool:
    """Returns whether merging would lose any amount.

    A row that is merely sent again loses nothing.
    """
    rows = rows.combine_chunks()
    declared = [name for name in rows.column_names if name.startswith(DECLARED_IN_LAKE)]
    marks = {"conversion": "shown_at_micros"} | {n: n for n in (REVENUE.lake_column, *declared)}
    return any(_differ(rows, amount, mark) for amount, mark in marks.items())


def _differ(rows: pa.Table, amount: str, mark: str) -> bool:
    """Returns whether two rows of one listing both have this amount, and differ in mark or app."""
    earning = np.flatnonzero(_codes(rows, amount))
    listings = [_codes(rows, name, earning) for name in ("search_id", "user_id", "position")]
    order = np.lexsort(listings)
    is_repeat = ~np.diff(np.array(listings)[:, order]).any(axis=0)
    return bool(is_repeat.any()) and any(
        np.diff(_codes(rows, name, earning[order]))[is_repeat].any() for name in (mark, "app_id")
    )


def _codes(rows: pa.Table, name: str, chosen: RowNumbers | None = None) -> NDArray[np.int64]:
    """Returns a column as whole numbers that are equal where its values are."""
    values: Column = rows[name].chunk(0)
    values = values.indices if pa.types.is_dictionary(values.type) else values
    return np.asarray((values if chosen is None else values.take(chosen)).fill_null(0))
