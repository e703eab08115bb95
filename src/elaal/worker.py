"""A process for a library that is slow to import, so that the import runs on another core."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import TypeVar

from elaal.errors import UnavailableError
from elaal.startup import tune_for_short_life

Result = TypeVar("Result")


class Worker:
    """A process that runs calls for this one.

    Until it is started, calls run in this process. `title` names it in errors.
    """

    def __init__(self, title: str, warm_up: Callable[[], object]) -> None:
        self._title, self._warm_up = title, warm_up
        self._pool: ProcessPoolExecutor | None = None
        self._one_at_a_time = threading.Lock()

    def start(self) -> None:
        if self._pool is None:
            spawn = multiprocessing.get_context("spawn")  # a fork would copy our threads' locks
            self._pool = ProcessPoolExecutor(1, spawn, initializer=_follow_parent)
            self._pool.submit(self._warm_up)

    def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        if (pool := self._pool) is None:
            with self._one_at_a_time:
                return function(*arguments)
        try:
            return pool.submit(function, *arguments).result()
        except BrokenExecutor:
            self._pool = None
            raise UnavailableError(
                f"The {self._title} process ended unexpectedly, perhaps for want of memory. Run "
                "again."
            ) from None


def _follow_parent() -> None:
    """Makes the worker leave Ctrl-C to its parent, and end with it even if it is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    tune_for_short_life()
