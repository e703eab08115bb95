"""The folder that holds one deployment, and the lock that admits one writer to it."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from filelock import FileLock, Timeout

from elaal.errors import UnavailableError, UsageError
from elaal.state.format import refuse_unknown_format, stored_format, write_format

if TYPE_CHECKING:
    from elaal.settings import Settings

_LOCK_WAIT_SECONDS = 30 * 60

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def locate(cls, folder: str | Path | None = None, *, any_format: bool = False) -> Self:
        """Returns the home in `folder`, else in ELAAL_HOME, else in the current folder.

        `any_format` is for a pause, which relies on nothing in `state/`.
        """
        home = cls(Path(folder or os.environ.get("ELAAL_HOME") or ".").expanduser().resolve())
        if home.root.exists() and not home.root.is_dir():
            raise UsageError(f"The home {home.root} is a file. Name a folder with --home.")
        if not any_format:
            refuse_unknown_format(home.state)
        return home

    @property
    def settings_file(self) -> Path:
        return self.root / "elaal.yaml"

    @property
    def brands_file(self) -> Path:
        return self.root / "brands.csv"

    @property
    def rules_file(self) -> Path:
        return self.root / "rules.csv"

    @property
    def gitignore(self) -> Path:
        return self.root / ".gitignore"

    @property
    def exports(self) -> Path:
        return self.root / "exports"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def state(self) -> Path:
        return self.root / "state"

    def require(self) -> None:
        if not self.root.is_dir():
            raise UsageError(
                f"There is no home at {self.root}. Make one with `elaal init`, or name yours with "
                "--home."
            )

    def settings(self) -> "Settings":
        from elaal.settings import load_settings  # slow, and every command imports this module

        return load_settings(self.settings_file)

    def has_blank_settings(self) -> bool:
        """Returns whether `elaal.yaml` is there with nothing in it, as a failed copy leaves it."""
        try:
            return not self.settings_file.read_bytes().strip()
        except OSError:
            return False

    def working_settings(self) -> "Settings":
        """Returns the settings, or refuses a folder that has no logs and so is probably no home."""
        settings = self.settings()
        if not self.logs(settings).is_dir():
            raise UsageError(
                f"There is no folder of logs at {self.logs(settings)}. Make a home with "
                "`elaal init`, name yours with --home, or correct logs.path in elaal.yaml."
            )
        return settings

    def logs(self, settings: "Settings") -> Path:
        return self.root / Path(settings.logs.path).expanduser()

    @contextmanager
    def lock(self, name: str = "run") -> Iterator[None]:
        """Holds the named lock, after queueing behind other writers.

        It is re-entrant, and freed by the kernel if the holder dies.
        """
        refuse_unknown_format(self.state)
        self.require()
        self.state.mkdir(exist_ok=True)
        lock = FileLock(self.state / f"{name}.lock", is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            self._wait_for(lock, name)
        try:
            if stored_format(self.state) is None:
                write_format(self.state)
            yield
        finally:
            lock.release()

    def is_locked(self, name: str) -> bool:
        try:
            with FileLock(self.state / f"{name}.lock", timeout=0):
                return False
        except Timeout:
            return True

    def is_awaited(self, name: str = "run") -> bool:
        """Returns whether a command is waiting for this lock, so that long work can step aside."""
        return self.is_locked(f"{name}.queue")

    @contextmanager
    def lock_if_free(self, name: str) -> Iterator[bool]:
        """Takes the named lock if it is free, and yields whether it got it."""
        lock = FileLock(self.state / f"{name}.lock")
        with suppress(Timeout):
            lock.acquire(timeout=0.2)  # `is_locked` holds it for a moment
        try:
            yield lock.is_locked
        finally:
            lock.release()

    @contextmanager
    def lock_if_possible(self, name: str, seconds: float) -> Iterator[None]:
        """Holds the named lock if it can.

        Goes on without the lock if it cannot be had in time, or its file cannot be written.
        """
        with ExitStack() as held:
            with suppress(OSError, Timeout):
                lock = FileLock(self.state / f"{name}.lock", is_singleton=True)
                held.enter_context(lock.acquire(timeout=seconds))
            yield

    def _wait_for(self, lock: FileLock, name: str) -> None:
        log.info("Waiting for another elaal command in this home to finish")
        deadline = time.monotonic() + _LOCK_WAIT_SECONDS
        try:
            with FileLock(self.state / f"{name}.queue.lock", timeout=_LOCK_WAIT_SECONDS):
                lock.acquire(timeout=max(deadline - time.monotonic(), 0))
        except Timeout:
            raise UnavailableError(
                f"Another elaal command has been working in {self.root} for over "
                f"{_LOCK_WAIT_SECONDS // 60} minutes. Try again when it has ended."
            ) from None
