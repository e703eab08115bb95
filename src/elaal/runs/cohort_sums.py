"""The window's sums by cohort, as a file from which the hourly report is written."""

from collections.abc import Sequence
from datetime import UTC, datetime, time
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from elaal import hours
from elaal.metrics import Coverage
from elaal.runs.lookback import sync_for_table
from elaal.runs.run import Run
from elaal.settings import Settings
from elaal.warehouse import Extract, Sync, Warehouse, inputs, with_sync, write_extracts


def write_window(
    warehouse: Warehouse, settings: Settings, as_of_hour: int, only: Sequence[int] = ()
) -> range:
    """Tells the models the policy's window, or `only` some of its hours, and returns the window."""
    window, start = _window(settings, as_of_hour, warehouse.coverage)
    first_hour = warehouse.coverage.first_hour(settings.policy.metrics)
    parts = [range(hour, hour + 1) for hour in only] or [window]
    tables = [inputs.window_table(part, first_hour, start) for part in parts]
    warehouse.write_input("window", pa.concat_tables(tables))
    return window


def extract(run: Run) -> Extract:
    return Extract("fct_window_cohorts", run.folder / "cohort_sums.parquet")


def read(run: Run) -> tuple[datetime, list[dict[str, Any]]]:
    """Returns the time at which the sums start, and their rows.

    They are built now if `build` had to leave them out.
    """
    as_of_hour, sums = hours.hour_of(run.window().as_of), extract(run)

    def build(sync: Sync) -> None:
        sync_for_table(sync, run.settings, as_of_hour)
        write_window(sync.warehouse, run.settings, as_of_hour)
        write_extracts(sync, [sums], "main")

    if not sums.file.exists():
        with_sync(run.home, run.settings, build)
    _, start = _window(run.settings, as_of_hour, run.window().coverage)
    return start, pq.ParquetFile(sums.file).read().to_pylist()


def read_only(run: Run, counted: Sequence[int]) -> list[dict[str, Any]]:
    """Builds and returns the same sums over only these of the window's hours."""
    as_of_hour = hours.hour_of(run.window().as_of)
    sums = Extract("fct_window_cohorts", run.folder / "compared_sums.parquet")

    def build(sync: Sync) -> None:
        sync_for_table(sync, run.settings, as_of_hour)
        write_window(sync.warehouse, run.settings, as_of_hour, counted)
        try:
            write_extracts(sync, [sums], "compared")
        finally:
            write_window(sync.warehouse, run.settings, as_of_hour)

    with_sync(run.home, run.settings, build)
    return pq.ParquetFile(sums.file).read().to_pylist()


def _window(settings: Settings, as_of_hour: int, coverage: Coverage) -> tuple[range, datetime]:
    """Returns the window's hours, and when its sums start: with it, or at a later share change."""
    end = as_of_hour - settings.policy.settle_hours
    whole = range(end - settings.policy.window_hours, end)
    window = coverage.complete_part(whole, settings.policy.metrics)
    changes = (
        datetime.combine(earlier.until, time(), settings.logs.zone).astimezone(UTC)
        for earlier in settings.cohorts.earlier_shares
    )
    starts = [hours.start_of(window.start), *(at for at in changes if at < hours.start_of(end))]
    return window, max(starts)
