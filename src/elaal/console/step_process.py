"""The process in which a task's step runs. `tasks.run_step` starts it, and reads what it says."""

import json
import logging
import os
import signal
import sys
import threading
import traceback

from elaal.errors import ElaalError, disk_faults_explained
from elaal.startup import tune_for_short_life


def _say(**what: object) -> None:
    print(json.dumps({"elaal": what}), flush=True)


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning" if record.levelno >= logging.WARNING else "progress"
        _say(**{kind: record.getMessage()})


def _end_with_the_task() -> None:
    """The task holds our standard input open, so it closes even if the task is killed."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(os.getpid(), signal.SIGKILL)


def main(request: str) -> None:
    threading.Thread(target=_end_with_the_task, daemon=True).start()
    tune_for_short_life()
    log = logging.getLogger("elaal")
    log.handlers, log.propagate = [_Relay()], False
    log.setLevel(logging.INFO)
    from elaal.console.steps import Task
    from elaal.console.tasks import configured_home

    asked = json.loads(request)
    try:
        with disk_faults_explained():
            _say(facts=Task(**asked["task"]).do(configured_home(), **asked["arguments"]))
    except ElaalError as refusal:
        _say(refusal=str(refusal), exit_code=refusal.exit_code)
    except Exception as error:
        traceback.print_exc()
        _say(refusal=f"{error!r}. The traceback is under Progress.", exit_code=1)


if __name__ == "__main__":
    main(sys.argv[1])
