"""A slow library in a process of its own, so that it loads on another core while we go on."""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from elaal.errors import UnavailableError


class SideProcess:
    """Runs `module`, which calls `serve`. `title` names the process in errors."""

    def __init__(self, module: str, title: str) -> None:
        self._module, self._title = module, title
        # By the parent's process id, so that a fork starts its own.
        self._running: dict[int, subprocess.Popen[bytes]] = {}
        self._one_at_a_time = threading.RLock()
        atexit.register(self._stop)

    def start(self) -> subprocess.Popen[bytes]:
        """Call early, so that the first `call` need not wait."""
        with self._one_at_a_time:
            if os.getpid() not in self._running:
                self._running[os.getpid()] = subprocess.Popen(
                    [sys.executable, "-P", "-m", self._module],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,  # Ctrl-C is the parent's to handle
                )
            return self._running[os.getpid()]

    def call(self, *arguments: object) -> Any:
        with self._one_at_a_time:
            process = self.start()
            assert process.stdin and process.stdout
            try:
                pickle.dump(arguments, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except BaseException as error:
                # Even after Ctrl-C: a half-read answer would be taken for the next call's.
                self._stop()
                if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                    raise UnavailableError(
                        f"The {self._title} process ended unexpectedly, perhaps for want of "
                        "memory. Run again."
                    ) from None
                raise

    def _stop(self) -> None:
        if process := self._running.pop(os.getpid(), None):
            with suppress(OSError), process:
                process.kill()


def serve(load: Callable[[], Callable[..., object]]) -> NoReturn:
    """Answer calls with the function that `load` returns, until standard input closes."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()  # nothing that an import makes is garbage
    answer = load()
    gc.freeze()
    gc.enable()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            pickle.dump(answer(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
    os._exit(0)  # the parent is gone, and a last flush to it would only raise
