"""What a file's new content does to the rows that its earlier contents brought.

New rows replace the earlier rows for the same search, or the same outcome, and all others stay.
So a correction works, and a reused name loses nothing.

There is a known limit where ids restart. If one user gets the same search id twice under one file
name, the second search is taken for a correction, however far apart their times are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import duckdb
import pyarrow as pa

from elaal.duck import connect, fetch
from elaal.intake.lake.files import SCHEMAS, Batch, Lake, in_schema
from elaal.settings import Holds
from elaal.warning_codes import Code, CodedWarning

_NOT_RESENT = {
    "searches": "anti join resent_searches using (search_id, user_id)",
    "listings": """
        as earlier anti join resent on earlier.search_id = resent.search_id
            and earlier.position is not distinct from resent.position
            and (earlier.user_id = resent.user_id
                or earlier.shown_at_micros = resent.shown_at_micros)
    """,
    # A search has many outcomes, so one is known by its id, or else by its owner and its time.
    "outcomes": """
        as earlier anti join (from resent where event_id != '') as named using (event_id)
        anti join resent on earlier.search_id = resent.search_id
            and coalesce(earlier.user_id, '') = coalesce(resent.user_id, '')
            and earlier.happened_at_micros = resent.happened_at_micros
            and '' in (earlier.event_id, resent.event_id)
    """,
}
# Ids may restart, so a search is resent only if a new row also has its user or one of its times.
_RESENT_SEARCHES = """
    create table resent_searches as
    select search_id, user_id from resent
    union
    select search_id, user_id from stored semi join resent using (search_id, shown_at_micros)
"""
_KEYS = {
    "searches": ["search_id", "user_id", "shown_at_micros", "position"],
    "outcomes": ["search_id", "user_id", "happened_at_micros", "event_id"],
}


@dataclass(frozen=True)
class Correction:
    remains: dict[str, Batch | None] = field(default_factory=dict)
    """What is left of each earlier batch that lost rows."""
    notes: list[CodedWarning] = field(default_factory=list)


def correct(
    lake: Lake, earlier: Sequence[Batch], later: Sequence[Batch], *, row_by_row: bool = False
) -> Correction:
    """Stores what is left of the earlier batches without the rows that the later ones resend.

    A file resends whole searches. A database is read `row_by_row`, and deletes say nothing.
    """
    earlier = [batch for batch in earlier if later and batch.holds == later[0].holds]
    if not earlier:
        return Correction()
    holds = later[0].holds
    not_resent = _NOT_RESENT["listings" if row_by_row and holds == "searches" else holds]
    with connect() as database:
        database.register("later", _keys(lake, later, holds))
        database.execute("create table resent as select distinct * exclude (batch) from later")
        if holds == "searches" and not row_by_row:
            database.register("stored", _keys(lake, earlier, holds))
            database.execute(_RESENT_SEARCHES)
        database.register("stored", _keys(lake, earlier, holds))
        counting = f"select batch, count(*) from stored {not_resent} group by batch"
        staying = dict(database.execute(counting).fetchall())
        touched = [batch for batch in earlier if staying.get(batch.id, 0) < batch.rows]
        remains = {}
        for batch, rows in lake.read(touched):
            database.register("stored", in_schema(rows, holds))
            remains[batch.id] = lake.add_remains(
                fetch(database, f"from stored {not_resent}"), holds
            )
        if row_by_row:
            return Correction(remains)
        if holds == "outcomes":
            return Correction(remains, _outcomes_left_out(remains))
        database.register("stored", _keys(lake, touched, holds))
        return Correction(remains, _listings_left_out(database))


def _keys(lake: Lake, batches: Sequence[Batch], holds: Holds) -> pa.RecordBatchReader:
    """Returns the rows' key columns and each row's batch, as a stream that is scanned once."""
    keys = _KEYS[holds]
    schema = pa.schema([*map(SCHEMAS[holds].field, keys), pa.field("batch", pa.string())])
    tables = (
        in_schema(rows, holds)
        .select(keys)
        .append_column("batch", pa.repeat(batch.id, len(rows)))
        .cast(schema)
        for batch, rows in lake.read(batches, keys)
    )
    return pa.RecordBatchReader.from_batches(schema, (p for t in tables for p in t.to_batches()))


def _listings_left_out(database: duckdb.DuckDBPyConnection) -> list[CodedWarning]:
    ((lost,),) = database.execute(
        "select count(distinct (search_id, position)) from stored "
        "semi join resent_searches using (search_id, user_id) "
        "anti join resent using (search_id, position) "
        "where position is not null"
    ).fetchall()
    note = Code.LISTINGS_REPLACED.warning(
        f"has changed, and its searches now lack {lost:,} of their earlier listings. Those "
        "listings no longer count. If the new rows were meant to add late conversions, deliver "
        "the earlier content again, and put the new rows in a file of their own."
    )
    return [note] if lost else []


def _outcomes_left_out(remains: dict[str, Batch | None]) -> list[CodedWarning]:
    left_out = sum(batch.rows for batch in remains.values() if batch)
    note = Code.OUTCOMES_KEPT.warning(
        f"has changed, and no longer holds {left_out:,} of its earlier outcomes, which still "
        "count. If they should not, withdraw the file with `elaal forget`, and deliver it under a "
        "new name."
    )
    return [note] if left_out else []
