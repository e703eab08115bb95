"""The window's sums by cohort, as a file from which the hourly report is written."""

import shutil
from collections.abc import Sequence
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from elaal import fingerprints, hours
from elaal.files import is_whole_parquet, replacing
from elaal.runs.lookback import sync_for_table
from elaal.runs.run import Run
from elaal.settings import Settings
from elaal.warehouse import Sync, Warehouse, inputs, with_sync

_MODEL = "fct_window_cohorts"


def write_window(warehouse: Warehouse, settings: Settings, as_of_hour: int) -> range:
    """Tells the models the policy's window, and returns its hours."""
    window, start = _window(settings, as_of_hour)
    warehouse.write_input("window", inputs.window_table(window, start))
    return window


def export(sync: Sync, run: Run, as_of_hour: int, with_models: Sequence[str] = ()) -> None:
    """Builds the sums along with these other models, unless the last run's are still right.

    They take longer than all else in a run that finds nothing new.
    """
    warehouse, (window, start) = sync.warehouse, _window(run.settings, as_of_hour)
    hourly = sync.fingerprints("fct_searches", window)
    name = fingerprints.of_window_model(hourly, hours.iso(start))
    kept = warehouse.folder / _MODEL / f"{name}.parquet"
    is_kept = is_whole_parquet(kept)
    if models := [*with_models, *([] if is_kept else [_MODEL])]:
        warehouse.build(*models)
    if not is_kept:
        shutil.rmtree(kept.parent, ignore_errors=True)
        with replacing(kept) as draft:
            pq.write_table(warehouse.read(_MODEL), draft)
    with replacing(_file(run)) as draft:
        shutil.copyfile(kept, draft)


def discard(run: Run) -> None:
    _file(run).unlink(missing_ok=True)


def read(run: Run) -> tuple[datetime, list[dict[str, Any]]]:
    """Returns the time at which the sums start, and their rows.

    They are built now if `build` had to leave them out.
    """
    as_of_hour = hours.hour_of(run.window().as_of)

    def build(sync: Sync) -> None:
        sync_for_table(sync, run.settings, as_of_hour)
        write_window(sync.warehouse, run.settings, as_of_hour)
        export(sync, run, as_of_hour)

    if not _file(run).exists():
        with_sync(run.home, run.settings, build)
    return _window(run.settings, as_of_hour)[1], pq.ParquetFile(_file(run)).read().to_pylist()


def _window(settings: Settings, as_of_hour: int) -> tuple[range, datetime]:
    """Returns the window's hours, and when its sums start: with it, or at a later share change."""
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
