"""The totals by hour of each value that is watched, for the steps that hold no warehouse."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from elaal.files import replacing
from elaal.quality.dimensions import LEAST_SHARE, alarm_share_of_value
from elaal.quality.feed.faults import USUAL_HOURS
from elaal.quality.guardrails import SPANS_OF_VALUES
from elaal.runs.run import Run
from elaal.runs.traffic import with_whole_products
from elaal.warehouse import Warehouse

_MODEL = "fct_hourly_dimensions"
_KEY = ("search_hour", "dimension", "value", "cohort", "arm")


@dataclass(frozen=True)
class WatchedValues:
    traffic: pd.DataFrame
    """Rows of `fct_hourly_dimensions`, with a `label` such as `country=pl`."""
    alarm_shares: dict[str, float]
    """Each label's part of a check's false alarms, the busiest first."""


def export(run: Run, warehouse: Warehouse, end: int) -> None:
    """Writes the rows of the values that have the traffic, for the hours before `end`."""
    _file(run).unlink(missing_ok=True)
    if warehouse.has_dimensions:
        with replacing(_file(run)) as draft:
            rows = _watched_rows(warehouse, end, run.settings.policy.window_hours)
            warehouse.database.export(rows, draft)


def of_span(warehouse: Warehouse, span: range, dimensions: int) -> WatchedValues | None:
    """Returns the values that have the traffic in these hours, or None if there are none."""
    if not warehouse.has_dimensions:
        return None
    rows = warehouse.database.query(_watched_rows(warehouse, span.stop, len(span))).to_pandas()
    return watched(rows, dimensions) if len(rows) else None


def _watched_rows(warehouse: Warehouse, end: int, window_hours: int) -> str:
    reach = max(window_hours + USUAL_HOURS, *SPANS_OF_VALUES)
    complete = warehouse.backlog.complete_hours()
    columns = warehouse.database.query(f"select * from {_MODEL} limit 0").column_names
    sums = ", ".join(f"cast({name} as double) as {name}" for name in columns if name not in _KEY)

    def newest(hours: int) -> str:
        first, stop = max(end - hours, complete.start), min(end, complete.stop)
        return f"search_hour >= {first} and search_hour < {stop}"

    everyone = f"""
        select cast(sum(searches) as double) from fct_hourly_traffic
        where {newest(window_hours)} and cohort != 'OUT'"""
    shares = f"""
        select dimension, value, cast(sum(searches) as double) / ({everyone}) as share
        from {_MODEL} where {newest(window_hours)} group by dimension, value"""
    # A value that all searches have, as of a dimension that no source brings, is the whole.
    return f"""
        select
            concat(dimension, '=', if(value = '', '(missing)', value)) as label,
            share, search_hour, cohort, arm, {sums}
        from {_MODEL} inner join ({shares}) as shares using (dimension, value)
        where {newest(reach)} and share >= {LEAST_SHARE} and share < 1"""


def read(run: Run) -> WatchedValues | None:
    """Returns the watched values, or None if there are none."""
    dimensions = len(run.settings.dimensions)
    if not (dimensions and _file(run).exists()):
        return None
    rows = pq.ParquetFile(_file(run), read_dictionary=["label", "cohort"]).read().to_pandas()
    return watched(with_whole_products(rows), dimensions) if len(rows) else None


def watched(rows: pd.DataFrame, dimensions: int) -> WatchedValues:
    """Deals out the false alarms by the rows' `share`, which is their value's of all searches."""
    shares = rows.groupby("label", observed=True)["share"].first()
    busiest = sorted(shares.items(), key=lambda pair: (-pair[1], pair[0]))
    return WatchedValues(
        rows, {str(label): alarm_share_of_value(share, dimensions) for label, share in busiest}
    )


def _file(run: Run) -> Path:
    return run.folder / "dimension_traffic.parquet"
