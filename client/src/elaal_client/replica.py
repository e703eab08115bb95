"""A copy of the live table in memory, which a background thread keeps up to date."""

import os
import threading
import weakref
from collections.abc import Callable

from elaal_client.decisions import Decisions
from elaal_client.sources import Source

REFRESH_SECONDS = 2.0

_following: "weakref.WeakSet[Replica]" = weakref.WeakSet()


class Replica:
    """Holds the live table's decisions in memory, and refreshes them in a background thread.

    `decisions` is replaced whole, so readers need no lock and never see two versions mixed.
    """

    def __init__(self, source: Source, refresh_seconds: float = REFRESH_SECONDS) -> None:
        import logging  # Here, because it would be a fifth of the package's import time.

        if not 0 < refresh_seconds <= threading.TIMEOUT_MAX:
            raise ValueError(f"refresh_seconds is {refresh_seconds}; give a finite number above 0")
        self._log = logging.getLogger("elaal.serving")
        self._source = source
        self._refresh_seconds = refresh_seconds
        self._stamp: object = None
        self.fault: str | None = None
        self.failed_refreshes = 0
        self.decisions: Decisions
        self._load()
        self._follow()
        _following.add(self)

    def close(self) -> None:
        _following.discard(self)
        self._closed.set()

    def _load(self) -> None:
        table, stamp = self._source.read(unless=self._stamp)
        if table:
            self.decisions = Decisions(table)
        self._stamp = stamp

    def _refresh(self) -> None:
        before = self.decisions.table
        try:
            self._load()
        except Exception as error:  # Whatever went wrong, the thread must live to try again.
            if self.fault is None:
                version = self.decisions.table.version
                self._log.warning("Still serving version %s. %s", version, error)
            self.failed_refreshes += 1
            self.fault = str(error)
        else:
            if self.fault is not None:
                self._log.info("%s can be read again", self._source.name)
            self.fault = None
            # Followed all the same: it may be a restored home's, or that of one which took over.
            if (table := self.decisions.table).confirmed_at < before.confirmed_at:
                self._log.warning(
                    "%s has gone back from version %s to %s, which was confirmed earlier. Unless "
                    "that was meant, look for a cache or a replica that is behind.",
                    self._source.name,
                    before.version,
                    table.version,
                )

    def _follow(self) -> None:
        self._closed = threading.Event()
        # The thread holds only a weak reference, so it ends when the replica is dropped.
        arguments = (weakref.WeakMethod(self._refresh), self._closed, self._refresh_seconds)
        threading.Thread(target=_repeat, args=arguments, name="elaal-refresh", daemon=True).start()


def _repeat(
    method: "weakref.WeakMethod[Callable[[], None]]", closed: threading.Event, seconds: float
) -> None:
    while not closed.wait(seconds) and (refresh := method()):
        refresh()
        del refresh


def _follow_in_child() -> None:
    """Restarts the refresh threads, since a forked child inherits the replicas without them."""
    for replica in list(_following):
        replica._follow()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_follow_in_child)
