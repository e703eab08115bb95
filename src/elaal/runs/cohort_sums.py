"""The window's sums by cohort, as a file from which the hourly report is written."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from elaal import hours
from elaal.files import replacing
from elaal.runs.needs import TableNeeds
from elaal.runs.run import Run
from elaal.warehouse import Warehouse
from elaal.warehouse.levelling import with_warehouse

MODELS = "tag:hourly_report"


def export(warehouse: Warehouse, run: Run) -> None:
    start = warehouse.read("int_window")["report_starts_at_micros"][0]
    sums = warehouse.read("fct_window_cohorts").replace_schema_metadata({"start": str(start)})
    with replacing(_file(run)) as draft:
        pq.write_table(sums, draft)


def discard(run: Run) -> None:
    _file(run).unlink(missing_ok=True)


def read(run: Run) -> tuple[datetime, list[dict[str, Any]]]:
    """When the sums start, and their rows. They are built now if `build` had to leave them out."""
    if not _file(run).exists():
        as_of_hour = hours.hour_of(run.window().as_of)
        with_warehouse(
            run.home,
            run.settings,
            lambda warehouse: export(warehouse, run),
            also=["int_window", MODELS],
            as_of_hour=as_of_hour,
            needs=TableNeeds(run, as_of_hour),
        )
    sums = pq.ParquetFile(_file(run)).read()
    return datetime.fromtimestamp(int(sums.schema.metadata[b"start"]) / 1e6, UTC), sums.to_pylist()


def _file(run: Run) -> Path:
    return run.folder / "cohort_sums.parquet"
