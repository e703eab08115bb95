"""Tells the outcomes of erased searches from those of other searches that have the same id."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.duck import connect, fetch
from elaal.hours import MICROS_IN_AN_HOUR
from elaal.intake.lake.files import LAKE_SCHEMA, Batch, Lake
from elaal.settings.logs import CLOCK_SKEW_MICROS

_KEYS = ["search_id", "user_id", "shown_hour", "shown_at_micros"]
_OF_ERASED_SEARCHES = f"""
    with searches as (
        select search_id, searched_at_micros, true as is_erased from erased
        union all
        select search_id, min(shown_at_micros), false
        from kept
        group by search_id, user_id, shown_hour
    )
    select outcomes.place
    from outcomes
    inner join searches
        on outcomes.search_id = searches.search_id
        and searched_at_micros <= happened_at_micros + {CLOCK_SKEW_MICROS}
    group by outcomes.place
    having arg_max(is_erased, (searched_at_micros, not is_erased))
"""


def are_of_erased_searches(
    outcomes: pa.Table, erased: Mapping[str, set[int]], lake: Lake, searches: list[Batch]
) -> Any:
    """Returns, for each outcome, whether the latest search before it with its id was erased.

    `erased` has the times of erased searches by id, and `searches` the batches that remain.
    """
    ids, times = zip(*((i, time) for i, own in erased.items() for time in own), strict=True)
    first_hour = min(times) // MICROS_IN_AN_HOUR
    last_hour = pc.max(outcomes["happened_hour"]).as_py() + 1
    near = [b for b in searches if b.last_hour >= first_hour and b.first_hour <= last_hour]
    schema, is_reused = pa.schema(map(LAKE_SCHEMA.field, _KEYS)), pc.field("search_id").isin(ids)
    kept = [rows.filter(is_reused).cast(schema) for _, rows in lake.read(near, _KEYS)]
    places = pa.array(range(len(outcomes)))
    with connect() as database:
        database.register("erased", pa.table({"search_id": ids, "searched_at_micros": times}))
        database.register("outcomes", outcomes.append_column("place", places))
        database.register("kept", pa.concat_tables([schema.empty_table(), *kept]))
        return pc.is_in(places, fetch(database, _OF_ERASED_SEARCHES)["place"].combine_chunks())
