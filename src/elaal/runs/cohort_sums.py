"""The window's sums by cohort, as a file from which the hourly report is written."""

from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from elaal import hours
from elaal.files import replacing
from elaal.runs.lookback import sync_for_table
from elaal.runs.run import Run
from elaal.settings import Settings
from elaal.warehouse import Sync, Warehouse, inputs, with_sync

MODELS = "tag:hourly_report"


def write_window(warehouse: Warehouse, settings: Settings, as_of_hour: int) -> range:
    """Tells the models the policy's window, and returns its hours."""
    window, start = _window(settings, as_of_hour)
    warehouse.write_input("window", inputs.window_table(window, start))
    return window


def export(warehouse: Warehouse, run: Run) -> None:
    with replacing(_file(run)) as draft:
        pq.write_table(warehouse.read("fct_window_cohorts"), draft)


def discard(run: Run) -> None:
    _file(run).unlink(missing_ok=True)


def read(run: Run) -> tuple[datetime, list[dict[str, Any]]]:
    """When the sums start, and their rows. They are built now if `build` had to leave them out."""
    as_of_hour = hours.hour_of(run.window().as_of)

    def build(sync: Sync) -> None:
        sync_for_table(sync, run.settings, as_of_hour)
        write_window(sync.warehouse, run.settings, as_of_hour)
        sync.warehouse.build(MODELS)
        export(sync.warehouse, run)

    if not _file(run).exists():
        with_sync(run.home, run.settings, build)
    return _window(run.settings, as_of_hour)[1], pq.ParquetFile(_file(run)).read().to_pylist()


def _window(settings: Settings, as_of_hour: int) -> tuple[range, datetime]:
    """Returns its hours, and when its sums start: with it, or at the last change of shares."""
    end = as_of_hour - settings.policy.settle_hours
    window = range(end - settings.policy.window_hours, end)
    changes = (
        datetime.combine(earlier.until, time(), settings.logs.zone).astimezone(UTC)
        for earlier in settings.cohorts.earlier_shares
    )
    starts = [hours.start_of(window.start), *(at for at in changes if at < hours.start_of(end))]
    return window, max(starts)


def _file(run: Run) -> Path:
    return run.folder / "cohort_sums.parquet"
