"""The process in which a task's step runs. `dags/elaal_tasks.py` starts it, and listens."""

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
    """Waits for standard input to close, and then kills this process group.

    The task holds our standard input open, so it closes even if the task is killed.
    """
    os.read(sys.stdin.fileno(), 1)
    os.killpg(os.getpid(), signal.SIGKILL)


def main() -> None:
    _say(started=True)
    asked = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_the_task, daemon=True).start()
    tune_for_short_life()
    log = logging.getLogger("elaal")
    log.handlers, log.propagate = [_Relay()], False
    log.setLevel(logging.INFO)
    try:
        from elaal.console.steps import answer

        with disk_faults_explained():
            _say(facts=answer(**asked))
    except ElaalError as refusal:
        _say(refusal=str(refusal), exit_code=refusal.exit_code)
    except Exception as error:
        traceback.print_exc()
        _say(refusal=f"{error!r}. The traceback is under Progress.", exit_code=1)


if __name__ == "__main__":
    main()
