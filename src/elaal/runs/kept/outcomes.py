"""What became of the outcomes, and how long after their searches they happen."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from elaal.metrics import Metric, as_doubles
from elaal.runs.record import OutcomeCounts
from elaal.warehouse import Warehouse
from elaal.warehouse.traffic import total

_DELAYS_FILE = "outcome_delays.parquet"


def by_hour(warehouse: Warehouse) -> pa.Table | None:
    """Returns the rows of `fct_hourly_outcomes`, or None in a home without outcomes."""
    return warehouse.read("fct_hourly_outcomes") if warehouse.has_outcomes else None


def of_all_history(warehouse: Warehouse) -> OutcomeCounts | None:
    """Counts the outcomes of all history, or returns None in a home without any.

    It is None during a backfill too, since outcomes would then lack searches that do exist.
    """
    hourly = None if warehouse.backlog else by_hour(warehouse)
    return None if hourly is None else counts(hourly)


def counts(hourly: pa.Table) -> OutcomeCounts:
    return OutcomeCounts(**{fate: total(hourly, fate) for fate in OutcomeCounts.model_fields})


def fates_in(hourly: pa.Table | None, span: range) -> dict[str, int]:
    """Returns the total of each column of `fct_hourly_outcomes`, over these hours."""
    if hourly is None:
        return {}
    hour = pc.field("happened_hour")
    rows = hourly.filter((hour >= span.start) & (hour < span.stop)).drop(["happened_hour"])
    return {fate: total(rows, fate) for fate in rows.column_names}


def export_delays(
    warehouse: Warehouse, decision: Path, since_hour: int, metrics: Iterable[Metric]
) -> None:
    if warehouse.has_outcomes:
        warehouse.database.export(
            f"select search_hour, delay_hours, outcomes, {as_doubles(metrics)} "
            f"from fct_outcome_delays where search_hour >= {since_hour}",
            decision / _DELAYS_FILE,
        )


def delays(decision: Path) -> pd.DataFrame | None:
    """Returns the rows of `fct_outcome_delays` in order, or None in a home without outcomes."""
    if not (decision / _DELAYS_FILE).exists():
        return None
    frame: pd.DataFrame = pq.ParquetFile(decision / _DELAYS_FILE).read().to_pandas()
    return frame.sort_values(["search_hour", "delay_hours"], ignore_index=True)
