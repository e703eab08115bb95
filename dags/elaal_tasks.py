"""Airflow's side of a task: it starts the step's process, relays its log, and tells of a failure.

This imports nothing of elaal, which may live in another Python: the one that ELAAL_PYTHON names.
In a process of its own, a step can also be ended by a time-out, whatever it is stuck in. The kernel
then frees the home's lock.

Tasks pass files to each other in the home, and rely on `flock` there, so all must run on one worker
with the home on its own disk. With Celery, start that worker with `--queues` set to ELAAL_QUEUE,
which the DAG processor needs too. With Kubernetes, give the pod template a ReadWriteOnce volume and
a `nodeSelector` for one node. If ELAAL_PYTHON is wrong, no alert goes out, since elaal sends them.
"""

import json
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from airflow.sdk import XComArg

_FLAGS_AS_PARAMETERS = "In Airflow, --as-of and --force are as_of and force in the trigger form."
_KILLED = (
    "The task failed. Unless its log gives a reason, it was killed, as for want of memory, or its "
    "worker was lost."
)
_WRONG_USAGE, _REFUSED_DATA, _UNAVAILABLE = 2, 3, 4

task_log = logging.getLogger("airflow.task")


class StepError(Exception):
    """A retry may work."""


class RefusalError(StepError):
    """The settings are wrong or the data was refused, so a retry cannot help."""


@dataclass
class _Heard:
    has_started: bool = False
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] | None = None
    refusal: str | None = None
    exit_code: int = 0


def task_defaults() -> dict[str, Any]:
    """For the `default_args` of both DAGs."""
    from airflow.sdk import ExceptionRetryPolicy, RetryAction, RetryRule

    queue = os.environ.get("ELAAL_QUEUE")
    return {
        "owner": "elaal",
        "retries": 2,
        "retry_delay": timedelta(minutes=1),
        "retry_policy": ExceptionRetryPolicy([RetryRule(RefusalError, RetryAction.FAIL)]),
        "on_failure_callback": post_failure,
        **({"queue": queue} if queue else {}),
    }


def run_step(context: Mapping[str, Any], **arguments: object) -> dict[str, Any]:
    """Do the step that the task is named for, and return what it says of its result.

    Progress goes into a group that Airflow's log page folds, so that a refusal comes first.
    """
    task_log.info("::group::Progress")
    try:
        heard = _ask(context, task=_names(context), arguments=arguments)
    finally:
        task_log.info("::endgroup::")
    _sum_up(heard)
    if heard.refusal:
        is_final = heard.exit_code in (_WRONG_USAGE, _REFUSED_DATA)
        raise (RefusalError if is_final else StepError)(heard.refusal)
    return heard.facts or {}


def post_failure(context: Mapping[str, Any]) -> None:
    """An `on_failure_callback`, so it is called once the task will not be tried again.

    For a task that was killed, Airflow calls it in the DAG processor, and gives no exception.
    """
    task = _names(context)
    if not (error := context.get("exception")):
        task_log.error("%s.%s in %s: %s", task["dag_id"], task["task_id"], task["run_id"], _KILLED)
        if not ((home := os.environ.get("ELAAL_HOME")) and Path(home).expanduser().is_dir()):
            task_log.warning(
                "ELAAL_HOME names no home here, so the addresses in elaal.yaml get no alert yet. "
                "The run's last task, alert_failures, sends it from a worker."
            )
    _alert(context, task, str(error or _KILLED))


def post_failures(context: Mapping[str, Any]) -> None:
    """Alerts on each failed task of the run. elaal leaves out what a callback has already sent."""
    own = _names(context)
    states = context["ti"].get_task_states(own["dag_id"], run_ids=[own["run_id"]])
    for task_id, state in states.get(own["run_id"], {}).items():
        if state == "failed":
            task_log.error("%s: %s", task_id, _KILLED)
            log_url = own["log_url"] and f"{own['log_url'].rpartition('/')[0]}/{task_id}"
            _alert(context, own | {"task_id": task_id, "log_url": log_url}, _KILLED)


def alerts_for_killed_tasks() -> "XComArg":
    """Adds the task that ends both DAGs. Make it follow the others.

    The DAG processor, where a killed task's callback runs, may have neither elaal nor the home.
    A worker has both. As a teardown, this runs after any failure, and leaves the run's state alone.
    """
    from airflow.sdk import get_current_context, task

    @task(on_failure_callback=None)
    def alert_failures() -> None:
        """Sends the alert for any task that was killed, and so could not send its own."""
        post_failures(get_current_context())

    last = alert_failures()
    last.as_teardown()
    return last


def _alert(context: Mapping[str, Any], task: dict[str, Any], failure: str) -> None:
    heard = _ask(context, task=task, failure=failure)
    if heard.refusal:
        heard.refusal = f"No alert was sent. {heard.refusal}"
    _sum_up(heard)


def _names(context: Mapping[str, Any]) -> dict[str, Any]:
    names = ("dag_id", "run_id", "task_id", "log_url")
    return {name: getattr(context["ti"], name, None) for name in names}


def _sum_up(heard: _Heard) -> None:
    if heard.refusal:
        task_log.error("%s", heard.refusal)
        if "--as-of" in heard.refusal or "--force" in heard.refusal:
            task_log.error(_FLAGS_AS_PARAMETERS)
    for warning in heard.warnings:
        task_log.warning("%s", warning)


def _ask(context: Mapping[str, Any], **request: object) -> _Heard:
    python = os.environ.get("ELAAL_PYTHON") or sys.executable
    try:
        process = subprocess.Popen(
            # -P keeps the current folder's files from being taken for modules.
            [python, "-P", "-m", "elaal.console.step_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=_environment(context),
            bufsize=0,
            start_new_session=True,
        )
    except OSError as error:
        return _no_elaal(python, error.strerror)
    with process:
        try:
            heard = _converse(process, request)
        except BaseException:  # Airflow's time-out is no Exception
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    if not heard.has_started and process.returncode >= 0:
        return _no_elaal(python, "what it said is above")
    if heard.facts is None and not heard.refusal:
        heard.exit_code = _UNAVAILABLE
        heard.refusal = (
            f"The step's process ended with code {process.returncode}. If it was killed, that may "
            "be for want of memory: lower warehouse.memory_gb."
        )
    return heard


def _environment(context: Mapping[str, Any]) -> dict[str, str]:
    user = getattr(context.get("dag_run"), "triggering_user_name", None)
    environment = os.environ | {"ELAAL_ACTOR": f"{user} in Airflow" if user else "Airflow"}
    if environment.get("ELAAL_PYTHON"):
        # These would put Airflow's versions of libraries before elaal's own.
        for name in ("PYTHONPATH", "PYTHONHOME"):
            environment.pop(name, None)
    return environment


def _no_elaal(python: str, cause: str | None) -> _Heard:
    refusal = (
        f"{python} could not start elaal ({cause}). On every worker, set ELAAL_PYTHON to a Python "
        "that has the same version of elaal as these DAG files, such as /opt/elaal/bin/python."
    )
    return _Heard(refusal=refusal, exit_code=_WRONG_USAGE)


def _converse(process: "subprocess.Popen[bytes]", request: object) -> _Heard:
    """Standard input stays open: the step takes its closing for the end of the task."""
    assert process.stdin and process.stdout
    with suppress(BrokenPipeError):
        process.stdin.write(json.dumps(request).encode() + b"\n")
    return _relay(line.decode(errors="replace") for line in process.stdout)


def _relay(lines: Iterable[str]) -> _Heard:
    """Our own lines are JSON, and the rest is whatever a library printed."""
    heard = _Heard()
    for line in lines:
        try:
            said = json.loads(line)["elaal"]
        except (ValueError, TypeError, LookupError):
            said = {"progress": line.rstrip()}
        match said:
            case {"started": True}:
                heard.has_started = True
            case {"progress": text}:
                task_log.info("%s", text)
            case {"warning": text}:
                heard.warnings.append(text)
            case {"facts": facts}:
                heard.facts = facts
            case {"refusal": text, "exit_code": code}:
                heard.refusal, heard.exit_code = text, code
    return heard
