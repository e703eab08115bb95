"""What the benchmarks share: simulated logs, and a home whose runs are measured."""

import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path

import psutil

from elaal.hours import iso, start_of
from elaal.market import LogLayout, MarketShape, write_brands, write_logs
from elaal.settings import Settings
from elaal.store.exports import Exports

FIRST_HOUR = 492_000
"""Midnight UTC on 16 February 2026."""
NEW_HOURS = 9
"""Timed one by one, for a median."""
WINDOW = 72
HOURLY_FILES = LogLayout("listing", hours_per_file=1, late_installs=False)


@dataclass(frozen=True)
class Timing:
    seconds: float
    table: dict[str, int]
    peak_gb: float = 0.0
    cpu_seconds: float = 0.0


def median(timings: list[Timing]) -> float:
    return statistics.median(timing.seconds for timing in timings)


def spread(timings: list[Timing]) -> str:
    low, *others = sorted(timing.seconds for timing in timings)
    return f"{median(timings):.2f} s" + (f" ({low:.2f} to {others[-1]:.2f})" if others else "")


def make_logs(folder: Path, hours: range, shape: MarketShape, layout: LogLayout) -> list[Path]:
    """In two processes, which take their memory with them when they end."""
    halves = [
        (hours[: len(hours) // 2], shape, layout),
        (hours[len(hours) // 2 :], shape, replace(layout, continues=True)),
    ]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        jobs = [pool.submit(write_logs, folder, Settings(), *half, {}) for half in halves]
        return [file for job in jobs for file in job.result().files]


def _watch(running: subprocess.Popen[bytes]) -> tuple[int, float]:
    """Peak bytes and CPU seconds. Sampled, since `getrusage` can miss Spark's executors."""
    peak, cpu_seconds = 0, {}
    while running.returncode is None:
        with suppress(psutil.Error):
            process = psutil.Process(running.pid)
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            cpu_seconds |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
        time.sleep(0.1)
    return peak, sum(cpu_seconds.values())


class Deployment:
    def __init__(self, home: Path, checkout: Path | None = None) -> None:
        """`checkout` holds the code to run, if that is not the installed one."""
        self.home, self._environment = home, dict(os.environ)
        (home / "logs").mkdir(parents=True, exist_ok=True)
        write_brands(home / "brands.csv")
        if checkout:
            self._environment["PYTHONPATH"] = f"{checkout}/src{os.pathsep}{checkout}/client/src"

    def run(self, files: list[Path], end_hour: int, *flags: str) -> Timing:
        for file in files:
            os.link(file, self.home / "logs" / file.name)
        return self.command("run", "--as-of", iso(start_of(end_hour)), *flags)

    def command(self, *arguments: str) -> Timing:
        """Times the whole process. Its memory and CPU time include those of its children."""
        command = [sys.executable, "-m", "elaal", *arguments, "--home", self.home]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=self._environment)
        with ThreadPoolExecutor(1) as beside:
            watching = beside.submit(_watch, process)
            process.wait()
            seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"elaal {arguments[0]} ended with {process.returncode}")
        live = Exports(self.home / "exports").require_live()
        peak, cpu = watching.result()
        return Timing(seconds, dict(live.ad_loads), peak / 1e9, cpu)

    def megabytes(self, folder: str) -> float:
        """Counts a file once, however many hard links it has."""
        files = [file.stat() for file in (self.home / folder).rglob("*") if file.is_file()]
        return sum({file.st_ino: file.st_size for file in files}.values()) / 1e6
