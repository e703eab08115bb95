"""Keeps the home's Airflow from growing without end."""

import os
import time
from contextlib import closing, suppress
from datetime import datetime, timedelta
from pathlib import Path

from elaal import hours
from elaal.console.up.installation import Installation
from elaal.console.up.processes import Component
from elaal.errors import UnavailableError
from elaal.warning_codes import Code, warn

KEPT = timedelta(days=30)
# Left to itself, `db clean` would also delete the DAGs' own rows, under a running scheduler.
_HISTORY = "asset_event,dag_run,log,task_instance,task_instance_history,task_reschedule,xcom"
_EVERY = timedelta(days=1)
_LONGEST_LOG_BYTES = 20 << 20


def tidy_when_due(installation: Installation) -> None:
    """Removes Airflow's old runs and logs once a day, across restarts.

    A failure is only a warning, and the work is tried again the next day.
    """
    marker = installation.folder / "tidied"
    is_new = not marker.exists()
    if not is_new and time.time() - marker.stat().st_mtime < _EVERY.total_seconds():
        return
    try:
        marker.touch()
        if not is_new:
            tidy(installation, hours.now() - KEPT)
    except (UnavailableError, OSError) as error:
        warn(
            Code.HOUSEKEEPING_FAILED.warning(
                f"Airflow's old runs and logs were not all removed. {error}"
            )
        )


def tidy(installation: Installation, before: datetime) -> None:
    _remove_older(installation.folder / "logs", before.timestamp())
    for file in installation.folder.glob("*.log"):
        if file.stat().st_size > _LONGEST_LOG_BYTES:
            os.truncate(file, 0)  # its process appends, and so goes on from the new end
    arguments = ["--clean-before-timestamp", before.isoformat(), "--skip-archive", "--yes"]
    with closing(
        Component(installation, "db", "clean", "--tables", _HISTORY, *arguments)
    ) as cleaning:
        cleaning.require_success()


def _remove_older(folder: Path, before: float) -> None:
    old = [path for path in folder.rglob("*") if path.lstat().st_mtime < before]
    for path in sorted(old, reverse=True):  # what a folder holds comes before the folder
        if path.is_dir() and not path.is_symlink():
            with suppress(OSError):  # it holds something newer
                path.rmdir()
        else:
            path.unlink()
