"""Airflow's side of a task: it starts the step's process, relays its log, and tells of a failure.

A step has a process of its own so that a time-out can end it, whatever it is stuck in. The kernel
then frees the home's lock.
"""

import json
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from elaal.errors import DataError, ElaalError, UnavailableError, UsageError

if TYPE_CHECKING:
    from elaal.home import Home

_FLAGS_AS_PARAMETERS = "In Airflow, --as-of and --force are as_of and force in the trigger form."
_REFUSALS = {kind.exit_code: kind for kind in (UsageError, DataError, UnavailableError)}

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


def run_step(context: Mapping[str, Any], **arguments: object) -> dict[str, Any]:
    """Do the step that the task is named for, and return what it says of its result.

    Progress goes into a group that Airflow's log page folds, so that a refusal comes first.
    """
    request = {"task": _place_of(context), "arguments": arguments}
    warnings: list[str] = []
    task_log.info("::group::Progress")
    try:
        ending = _converse(request, _actor(context), warnings)
    finally:
        task_log.info("::endgroup::")
    if refusal := ending.get("refusal"):
        task_log.error("%s", refusal)
        if "--as-of" in refusal or "--force" in refusal:
            task_log.error(_FLAGS_AS_PARAMETERS)
    for warning in warnings:
        task_log.warning("%s", warning)
    if refusal:
        raise _REFUSALS.get(ending["exit_code"], ElaalError)(refusal)
    return dict(ending["facts"])


def post_failure(context: Mapping[str, Any]) -> None:
    """An `on_failure_callback`, so it is called once the task will not be tried again."""
    from elaal.console.steps import Task

    failure = str(context.get("exception") or "The task was stopped.")
    home = None
    with suppress(ElaalError):  # which may be the very failure
        home = configured_home()
    Task(**_place_of(context)).tell(home, failure)


def _place_of(context: Mapping[str, Any]) -> dict[str, Any]:
    names = ("dag_id", "run_id", "task_id", "log_url")
    return {name: getattr(context["ti"], name, None) for name in names}


def _actor(context: Mapping[str, Any]) -> str:
    user = getattr(context.get("dag_run"), "triggering_user_name", None)
    return f"{user} in Airflow" if user else "Airflow"


def _converse(request: dict[str, Any], actor: str, warnings: list[str]) -> dict[str, Any]:
    with subprocess.Popen(
        # -P keeps the current folder's files from being taken for modules.
        [sys.executable, "-P", "-m", "elaal.console.step_process", json.dumps(request)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"ELAAL_ACTOR": actor},
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            ending = _relay(process.stdout or [], warnings)
        except BaseException:  # Airflow's time-out is no Exception
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    return ending or {
        "refusal": f"The step's process ended with code {process.returncode}. If it was killed, "
        "that may be for want of memory: lower warehouse.memory_gb.",
        "exit_code": UnavailableError.exit_code,
    }


def _relay(lines: Iterable[str], warnings: list[str]) -> dict[str, Any] | None:
    """Our own lines are JSON, and the rest is whatever a library printed."""
    ending = None
    for line in lines:
        try:
            said = json.loads(line)["elaal"]
        except (ValueError, TypeError, LookupError):
            said = {"progress": line.rstrip()}
        if "progress" in said:
            task_log.info("%s", said["progress"])
        elif "warning" in said:
            warnings.append(said["warning"])
        else:
            ending = said
    return ending
