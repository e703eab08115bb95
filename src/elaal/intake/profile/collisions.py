"""Notices rows that share an id and tell of different events, of which merging keeps only one."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.hours import MICROS_IN_AN_HOUR
from elaal.intake.profile.remedies import Remedies
from elaal.intake.profile.searches import codes, encoded, one_row_of_each
from elaal.metrics import CONVERSION, DECLARED_IN_LAKE, REVENUE
from elaal.warning_codes import Code, CodedWarning

_OUTCOMES_MERGED = Code.ROWS_MERGED.warning(
    "has rows that share a search_id and position but have different conversions or amounts. "
    "elaal merges them, and keeps only the greatest of each amount. If each row is a separate "
    "conversion or charge, deliver those in a source with `holds: outcomes`, which adds them up."
)
# One event may be corrected to name another search, but hardly twice in one file.
_MOST_SEARCHES_OF_AN_EVENT = 2


def search_collisions(rows: pa.Table, remedies: Remedies) -> Iterator[CodedWarning]:
    """Yields warnings for one chunk of searches, in the lake's schema."""
    marks = {CONVERSION.lake_column: "shown_at_micros"} | {n: n for n in _amounts(rows)}
    if any(_differ(rows, amount, mark) for amount, mark in marks.items()):
        yield _OUTCOMES_MERGED
    if _loses_queries(rows, remedies.job.logs.search_span_hours):
        own_id = f"concat_ws(':', {remedies.column('search_id')}, {remedies.column('query')})"
        yield Code.DISPUTED_SEARCHES.warning(
            "has rows of one user that share a search_id and have different queries. They are "
            "merged into one search, with the earliest query. Each search needs an id of its own. "
            "Its outcomes must then use the same id, or give only a user_id. To make the ids "
            "unique, " + remedies.setting({"search_id": own_id})
        )


def event_collisions(rows: pa.Table, remedies: Remedies) -> Iterator[CodedWarning]:
    """Yields a warning for one chunk of outcomes, in the lake's schema."""
    named = rows.filter(pc.and_not(pc.not_equal(rows["event_id"], ""), rows["is_deleted"]))
    is_resent = remedies.job.logs.repeated_event == "first"
    if len(pc.unique(named["event_id"])) < len(named) and _loses_events(named, is_resent):
        read = remedies.profile.read_from
        own = (c for c in read if c not in ("updated_at", "is_deleted"))
        own_id = f"concat_ws(':', {', '.join(map(remedies.column, own))})"
        yield Code.EVENTS_MERGED.warning(
            "has rows that share an event_id and differ in their search, user or amounts. Rows "
            "with one event_id are one event, so only the latest counts. If they are corrections, "
            "give each an updated_at. If they are different events, such as the lines of an order, "
            + remedies.setting({"event_id": own_id})
        )


def _loses_events(outcomes: pa.Table, is_resent: bool) -> bool:
    """Returns whether rows of one event differ in more ways than a correction would."""
    owner, version, time = ["search_id", "user_id"], "updated_at_micros", "happened_at_micros"
    amounts = [CONVERSION.lake_column, *_amounts(outcomes)]

    def variants(within: list[str], differing: list[str]) -> pa.Table:
        distinct = outcomes.group_by([*within, *differing]).aggregate([])
        return distinct.group_by(within).aggregate([([], "count_all")])

    def repeated(within: list[str], differing: list[str], most: int = 1) -> set[object]:
        found = variants(["event_id", *within], differing)
        return set(found["event_id"].filter(pc.greater(found["count_all"], most)).to_pylist())

    of_many = repeated([], owner, _MOST_SEARCHES_OF_AN_EVENT)
    if is_resent:  # each reload may name the latest search, but has the same amounts
        of_many &= repeated([], amounts)
    return bool(
        of_many
        or repeated([version], owner) & repeated([version], [time])
        or repeated([version, time], amounts)
    )


def _loses_queries(rows: pa.Table, span_hours: int) -> bool:
    ids, queries = codes(rows, "search_id"), codes(rows, "query")
    peers = one_row_of_each(ids)[ids]
    suspects = np.flatnonzero(queries != queries[peers])
    peers, users, times = peers[suspects], codes(rows, "user_id"), codes(rows, "shown_at_micros")
    has_text = np.asarray(pc.not_equal(encoded(rows, "query").dictionary, ""))
    is_merged = (users[suspects] == users[peers]) & (
        np.abs(times[suspects] - times[peers]) <= span_hours * MICROS_IN_AN_HOUR
    )
    return bool((is_merged & has_text[queries[suspects]] & has_text[queries[peers]]).any())


def _amounts(rows: pa.Table) -> list[str]:
    return [REVENUE.lake_column, *(n for n in rows.column_names if n.startswith(DECLARED_IN_LAKE))]


def _differ(rows: pa.Table, amount: str, mark: str) -> bool:
    """Returns whether two rows of one listing both have this amount, and differ in mark or app.

    A row that is merely sent again loses nothing.
    """
    earning = np.flatnonzero(codes(rows, amount))
    listings = [codes(rows, name)[earning] for name in ("search_id", "user_id", "position")]
    order = np.lexsort(listings)
    is_repeat = ~np.diff(np.array(listings)[:, order]).any(axis=0)
    return bool(is_repeat.any()) and any(
        np.diff(codes(rows, name)[earning[order]])[is_repeat].any() for name in (mark, "app_id")
    )
