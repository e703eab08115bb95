"""Airflow's commands as child processes, none of which outlives `elaal up`."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from elaal.console.up.installation import Installation
from elaal.errors import UnavailableError

_GRACE_SECONDS = 5
_PR_SET_PDEATHSIG = 1
# The `airflow` command, with a collector that does not slow its many imports.
_AIRFLOW = "import gc; gc.set_threshold(100_000); from airflow.__main__ import main; main()"


class Component:
    def __init__(self, installation: Installation, *arguments: str) -> None:
        self.name = arguments[0]
        self._log = installation.log_of(self.name)
        self._log.write_bytes(b"")
        with self._log.open("ab") as output:
            self._process = subprocess.Popen(
                # -P keeps a home's own files from being taken for modules.
                [sys.executable, "-P", "-c", _AIRFLOW, *arguments],
                env=installation.environment(),
                cwd=installation.home,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # Ctrl-C must reach us alone, so that we can stop the parts in order.
                start_new_session=True,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    def require_success(self) -> None:
        if self._process.wait() != 0:
            raise self._failure()

    def require_alive(self) -> None:
        if self._process.poll() is not None:
            raise self._failure()

    def close(self) -> None:
        """Asks the process and all that it started to end, and kills what does not."""
        for ending in (signal.SIGTERM, signal.SIGKILL):
            for process in self._family():
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(ending)
            deadline = time.monotonic() + _GRACE_SECONDS
            while self._family() and time.monotonic() < deadline:
                time.sleep(0.1)
        self._process.wait()

    def _family(self) -> list[psutil.Process]:
        """Returns the live processes of its session, which a worker keeps if its parent dies."""
        members = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                is_ours = os.getsid(process.pid) == self._process.pid
                if is_ours and process.status() != psutil.STATUS_ZOMBIE:
                    members.append(process)
        return members

    def _failure(self) -> UnavailableError:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return UnavailableError(
            f"Airflow's `{self.name}` ended with code {self._process.returncode}. See {self._log}, "
            f"then run `elaal up` again. Its last line: {lines[-1][:300] if lines else '(none)'}"
        )


def _end_with_parent() -> None:
    """Has the kernel send SIGTERM should `elaal up` be killed outright."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
