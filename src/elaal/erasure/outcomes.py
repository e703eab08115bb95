"""Tells the outcomes of erased searches from those of other searches that have the same id.

Where ids restart, another user's outcome can be dropped by mistake, but only if it arrives in an
earlier run than its own search.
"""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.duck import connect, fetch
from elaal.erasure.register import ErasedSearch
from elaal.hours import MICROS_IN_AN_HOUR
from elaal.intake.lake.files import LAKE_SCHEMA, Batch, Lake
from elaal.settings.logs import CLOCK_SKEW_MICROS

_KEYS = ["search_id", "user_id", "shown_at_micros"]
# Rows are grouped into searches as the dbt model `int_search_starts` groups them.
_OF_ERASED_SEARCHES = f"""
    with moments as (
        select search_id, owner::varchar as owner, shown_at_micros, true as is_erased from erased
        union all
        select search_id, user_id, shown_at_micros, false from kept
    ),
    placed as (
        select *, min(shown_at_micros // {MICROS_IN_AN_HOUR}) over (
            partition by search_id, owner, is_erased
            order by shown_at_micros // {MICROS_IN_AN_HOUR}
            range between {{span}} preceding and current row
        ) as search_hour
        from moments
    ),
    searches as (
        select search_id, min(shown_at_micros) as searched_at_micros, is_erased
        from placed
        group by search_id, owner, is_erased, search_hour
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
    outcomes: pa.Table,
    erased: Mapping[str, set[ErasedSearch]],
    lake: Lake,
    searches: list[Batch],
    search_span_hours: int,
) -> Any:
    """Returns, for each outcome, whether the latest search before it with its id was erased.

    `erased` has the erased searches by id, and `searches` the batches that remain.
    """
    ids, owners, times = zip(*((i, *s) for i, own in erased.items() for s in own), strict=True)
    first_hour = min(times) // MICROS_IN_AN_HOUR - search_span_hours
    last_hour = pc.max(outcomes["happened_hour"]).as_py() + 1
    near = [b for b in searches if b.last_hour >= first_hour and b.first_hour <= last_hour]
    schema, is_reused = pa.schema(map(LAKE_SCHEMA.field, _KEYS)), pc.field("search_id").isin(ids)
    kept = [rows.filter(is_reused).cast(schema) for _, rows in lake.read(near, _KEYS)]
    places = pa.array(range(len(outcomes)))
    with connect() as database:
        database.register(
            "erased", pa.table({"search_id": ids, "owner": owners, "shown_at_micros": times})
        )
        database.register("outcomes", outcomes.append_column("place", places))
        database.register("kept", pa.concat_tables([schema.empty_table(), *kept]))
        found = fetch(database, _OF_ERASED_SEARCHES.format(span=search_span_hours))
        return pc.is_in(places, found["place"].combine_chunks())
