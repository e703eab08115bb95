"""Asks how each source's recent outcomes have met their searches, and samples the suspect ones."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.quality.matching.clocks import WIDEST_OFFSET_HOURS
from elaal.quality.matching.warnings import matching_warnings
from elaal.settings import Settings
from elaal.warehouse.extracts import Extract
from elaal.warehouse.session import Warehouse
from elaal.warehouse.traffic import last_hours, whole
from elaal.warning_codes import CodedWarning

_OUTCOMES_TO_SAMPLE, _SEARCHES_TO_RESPELL = 1_000, 200_000
# A source of searches that is further behind than this is not waited for.
_LONGEST_LAG_HOURS = 24
_HOURS: dict[str, pa.DataType] = {
    f"{end}{purpose}_hour": pa.int64()
    for purpose in ("", "_near", "_respelled")
    for end in ("first", "last")
}
_SAMPLED_HOURS = pa.schema(_HOURS | {"source_name": pa.string(), "is_by_user": pa.bool_()})


@dataclass(frozen=True)
class Matching:
    """How the outcomes since an hour have met their searches. It needs the open warehouse."""

    settings: Settings
    first_hour: int
    searched_hours: Collection[int] = ()
    counts: pd.DataFrame | None = None
    """The outcomes by source, kind and hour, and by whether their searches are due."""
    extracts: Sequence[Extract] = ()
    """The sample for dbt to build, if there is anything to explain."""

    def warnings(self) -> Iterator[CodedWarning]:
        """Yields the warnings, which name no cause if the sample could not be built."""
        if self.counts is not None:
            files = [extract.file for extract in self.extracts if extract.file.exists()]
            sample = pq.ParquetFile(files[0]).read().to_pandas() if files else None
            yield from matching_warnings(
                self.counts, sample, self.first_hour, self.searched_hours, self.settings
            )


def prepare(warehouse: Warehouse, lake: Lake, settings: Settings, first_hour: int) -> Matching:
    """Counts the outcomes since this hour, and tells the models which hours to sample.

    It counts none during a backfill, when outcomes lack searches that do exist.
    """
    if not warehouse.has_outcomes or warehouse.backlog:
        warehouse.write_input("sampled_hours", _SAMPLED_HOURS.empty_table())
        return Matching(settings, first_hour)
    traffic = whole(warehouse)
    due = _searches_arrived_until(traffic, lake, settings)
    # A clock that is behind puts the window's outcomes before its start.
    counts = _counts(warehouse, first_hour - WIDEST_OFFSET_HOURS, due)
    sampled = [
        {"source_name": name, "is_by_user": is_by_user} | _hours_to_sample(own, traffic, settings)
        for (name, is_by_user), own in counts.groupby(["source_name", "is_by_user"])
        # A clock that is ahead may lose no outcome, but hardly any then seems prompt.
        if own["unmatched"].any() or own["prompt"].sum() < 0.02 * own["outcomes"].sum()
    ]
    warehouse.write_input("sampled_hours", pa.Table.from_pylist(sampled, _SAMPLED_HOURS))
    # The sample holds ids, so it stays in the warehouse, which an erasure deletes.
    extract = Extract("fct_sampled_matches", warehouse.scratch / "sampled_matches.parquet")
    searched = {hour for hour in traffic["search_hour"].to_numpy() if 60 * hour + 30 <= due}
    return Matching(settings, first_hour, searched, counts, [extract] if sampled else [])


def _searches_arrived_until(traffic: pa.Table, lake: Lake, settings: Settings) -> int:
    """Returns the minute of the newest search, or an earlier one if a source of them lags."""
    if not (newest := pc.max(traffic["newest_search_at"]).as_py()):
        return 0
    minute = int(newest.replace(tzinfo=UTC).timestamp()) // 60
    unawaited = {n for n, own in settings.sources.items() if own.holds != "searches" or own.ended}
    with open_catalog(lake) as catalog:
        ends = [60 * (h + 1) for name, h in catalog.newest_hours().items() if name not in unawaited]
    return min([minute, *(end for end in ends if end > minute - 60 * _LONGEST_LAG_HOURS)])


def _counts(warehouse: Warehouse, first_hour: int, due_minute: int) -> pd.DataFrame:
    counts: pd.DataFrame = warehouse.database.query(f"""
        select
            source_name, is_by_user, happened_hour, happened_minute <= {due_minute} as is_due,
            count(*) as outcomes,
            count(search_hour) as matched,
            count(*) filter (where unmatched_id != '') as unmatched,
            count(*) filter (where not is_credited) as late,
            count(*) filter (where delay_minutes < 55) as prompt,
            count(*) filter (where collision = 'rows') as colliding_within,
            count(*) filter (where collision = 'sources') as colliding_across
        from int_outcomes
        where happened_hour >= {first_hour}
        group by all""").to_pandas()
    return counts


def _hours_to_sample(counts: pd.DataFrame, traffic: pa.Table, settings: Settings) -> dict[str, int]:
    """Returns the newest hours with enough outcomes, and the hours in which to seek their searches.

    Outcomes that may only be waiting for their search do not count towards enough.
    """
    newest_first = counts.sort_values("happened_hour", ascending=False)
    due = (newest_first["outcomes"] * newest_first["is_due"]).cumsum()
    enough = newest_first["happened_hour"][due >= _OUTCOMES_TO_SAMPLE]
    first = int(enough.max() if len(enough) else counts["happened_hour"].min())
    last = int(counts["happened_hour"].max())
    reach = range(first - settings.logs.attribution_hours - WIDEST_OFFSET_HOURS, last + 1)
    return {
        "first_hour": first,
        "last_hour": last,
        "first_near_hour": first - WIDEST_OFFSET_HOURS - 1,
        "last_near_hour": last + WIDEST_OFFSET_HOURS,
        "first_respelled_hour": last_hours(traffic, reach, _SEARCHES_TO_RESPELL).start,
        "last_respelled_hour": last + 1,
    }
