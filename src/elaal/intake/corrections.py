"""What a file's new content does to the rows that its earlier contents brought.

New rows replace the earlier rows for the same search, or the same outcome, and all others stay.
So a correction works, and a reused name loses nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import duckdb

from elaal.duck import connect, fetch
from elaal.intake.lake import Batch, Lake

_NOT_RESENT = {
    "searches": "anti join resent using (search_id)",
    "listings": """
        as earlier anti join resent on earlier.search_id = resent.search_id
            and earlier.position is not distinct from resent.position
    """,
    # A search has many outcomes, so one is known by its id, or else by its search and its time.
    "outcomes": """
        anti join (from resent where event_id != '') as named using (event_id)
        anti join (from resent where event_id = '') as unnamed using (search_id, happened_at_micros)
        anti join (select distinct search_id, happened_at_micros, '' as event_id from resent)
            as now_named using (search_id, happened_at_micros, event_id)
    """,
}
_KEYS = {"searches": "search_id, position", "outcomes": "search_id, happened_at_micros, event_id"}


@dataclass(frozen=True)
class Correction:
    remains: dict[str, Batch | None] = field(default_factory=dict)
    """What is left of each earlier batch that lost rows."""
    notes: list[str] = field(default_factory=list)


def correct(
    lake: Lake, earlier: Sequence[Batch], later: Sequence[Batch], *, row_by_row: bool = False
) -> Correction:
    """A file resends whole searches. A database is read `row_by_row`, and deletes say nothing."""
    earlier = [batch for batch in earlier if later and batch.holds == later[0].holds]
    if not earlier:
        return Correction()
    holds = later[0].holds
    not_resent = _NOT_RESENT["listings" if row_by_row and holds == "searches" else holds]
    rows = "read_parquet(?, hive_partitioning = false, union_by_name = true)"
    with connect() as database:
        database.execute(
            f"create table resent as select distinct {_KEYS[holds]} from {rows}",
            [lake.paths(later)],
        )
        staying = dict(
            database.execute(
                "select batch, count(*) from (select *, parse_filename(filename, true) as batch "
                f"from {rows}) {not_resent} group by batch",
                [lake.paths(earlier)],
            ).fetchall()
        )
        touched = [batch for batch in earlier if staying.get(batch.id, 0) < batch.rows]
        remains = {
            batch.id: lake.add_remains(
                fetch(database, f"from (from {rows}) {not_resent}", lake.paths([batch])), holds
            )
            for batch in touched
        }
        if row_by_row:
            return Correction(remains)
        if holds == "outcomes":
            return Correction(remains, _outcomes_left_out(remains))
        return Correction(remains, _listings_left_out(database, lake.paths(touched)))


def _listings_left_out(database: duckdb.DuckDBPyConnection, earlier: list[str]) -> list[str]:
    if not earlier:
        return []
    ((lost,),) = database.execute(
        "select count(distinct (search_id, position)) from read_parquet(?, union_by_name = true) "
        "semi join resent using (search_id) anti join resent using (search_id, position) "
        "where position is not null",
        [earlier],
    ).fetchall()
    note = (
        f"has changed, and its new rows replace searches without {lost:,} of their earlier "
        "listings, which no longer count. If they are late installs and no correction, "
        "deliver the earlier content again, and give late installs a file of their own."
    )
    return [note] if lost else []


def _outcomes_left_out(remains: dict[str, Batch | None]) -> list[str]:
    left_out = sum(batch.rows for batch in remains.values() if batch)
    note = (
        f"has changed, and no longer holds {left_out:,} of its earlier outcomes, which still "
        "count. If they were false, `elaal forget` the file and deliver it under a new name."
    )
    return [note] if left_out else []
