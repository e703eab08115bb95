"""What surrounds a step of a job when Airflow runs it as a task."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any

from elaal import hours
from elaal.errors import ElaalError, UsageError, disk_faults_explained
from elaal.startup import tune_for_short_life

if TYPE_CHECKING:
    from elaal.home import Home
    from elaal.runs.run import Run

_FLAGS_AS_PARAMETERS = "In Airflow, --as-of and --force are as_of and force in the trigger form."

task_log = logging.getLogger("airflow.task")


def configured_home() -> "Home":
    """Never the current folder, which for a worker is nobody's choice."""
    from elaal.home import Home

    if not os.environ.get("ELAAL_HOME"):
        raise UsageError(
            "ELAAL_HOME is not set. Set it to the home's folder for Airflow's API server, "
            "scheduler, DAG processor and workers, and restart them."
        )
    return Home.locate()


@contextmanager
def in_home() -> Iterator["Home"]:
    """Do a task's work, leaving a log that opens with the reason for a refusal."""
    tune_for_short_life()
    _quiet_libraries()
    warnings: list[str] = []
    try:
        with _progress_folded(warnings), disk_faults_explained():
            yield configured_home()
    except ElaalError as refusal:
        task_log.error("%s", refusal)
        if "--as-of" in str(refusal) or "--force" in str(refusal):
            task_log.error(_FLAGS_AS_PARAMETERS)
        # Airflow prints a traceback whatever we raise, so keep it short.
        raise refusal.with_traceback(None) from None
    finally:
        for warning in warnings:
            task_log.warning("%s", warning)


@contextmanager
def in_run(context: Mapping[str, Any]) -> Iterator["Run"]:
    """The same, for a step of the hourly run that Airflow's `context` names."""
    with in_home() as home:
        from elaal.runs.run import Run

        yield Run.named(home, context["run_id"])


def window_end(as_of: str | None, due: datetime) -> int | None:
    """The form's `as_of`, else the hour for which the run was due, however late it starts."""
    return hours.parse_as_of((as_of or "").strip() or due.isoformat())


def _quiet_libraries() -> None:
    # A task exits without finalisers, so Python's helper process frees dbt's semaphores, and
    # would say so in red.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")


@contextmanager
def _progress_folded(warnings: list[str]) -> Iterator[None]:
    """Progress goes into a group that Airflow's log page folds. Warnings are held for later."""

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno >= logging.WARNING:
                warnings.append(record.getMessage())
            else:
                task_log.info("%s", record.getMessage())

    ours = logging.getLogger("elaal")
    ours.handlers, ours.propagate = [Relay()], False
    ours.setLevel(logging.INFO)
    task_log.info("::group::Progress")
    try:
        yield
    finally:
        task_log.info("::endgroup::")
        ours.handlers, ours.propagate = [], True
