"""What the benchmarks share: simulated logs, and a home whose runs are measured."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path

import psutil

from elaal.hours import hour_of, iso, start_of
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


def timed(compute: Callable[[], dict[str, int]]) -> Timing:
    start, cpu = time.perf_counter(), time.process_time()
    table = compute()
    return Timing(time.perf_counter() - start, table, cpu_seconds=time.process_time() - cpu)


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
    def __init__(self, home: Path, memory_gb: float | None = None) -> None:
        self.home = home
        (home / "logs").mkdir(parents=True, exist_ok=True)
        write_brands(home / "brands.csv")
        if memory_gb:
            (home / "elaal.yaml").write_text(f"warehouse: {{memory_gb: {memory_gb}}}\n")

    def run(self, files: list[Path], end_hour: int, *flags: str) -> Timing:
        """Times the whole process. Its memory and CPU time include those of its children."""
        for file in files:
            os.link(file, self.home / "logs" / file.name)
        command = [Path(sys.executable).with_name("elaal"), "run", "--home", self.home]
        command += ["--as-of", iso(start_of(end_hour)), *flags]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        with ThreadPoolExecutor(1) as beside:
            watching = beside.submit(_watch, process)
            process.wait()
            seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"elaal run ended with {process.returncode}")
        live = Exports(self.home / "exports").require_live()
        peak, cpu = watching.result()
        return Timing(seconds, dict(live.ad_loads), peak / 1e9, cpu)

    def live_hour(self) -> int:
        return hour_of(Exports(self.home / "exports").require_live().as_of)

    def copy(self, home: Path, policy: str) -> "Deployment":
        """With the same state, and none of the logs that have been read."""
        shutil.copytree(self.home, home, ignore=shutil.ignore_patterns("logs"))
        (home / "elaal.yaml").write_text(f"policy: {{name: {policy}}}\n")
        os.sync()  # or the first runs would share the disk with this copy
        return Deployment(home)

    def megabytes(self, folder: str) -> float:
        files = (self.home / folder).rglob("*")
        return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


def compare_in_turns(homes: dict[str, Deployment], scratch: Path) -> None:
    """What the second home adds to a new hour. Turns cancel a shared machine's drift in speed."""
    base, other = homes
    start = homes[base].live_hour()
    files = make_logs(scratch, range(start, start + NEW_HOURS), MarketShape(), HOURLY_FILES)
    timings = {name: [] for name in homes}
    for end, file in enumerate(files, start + 1):
        for name in (other, base) if end % 2 else (base, other):
            timings[name].append(homes[name].run([file], end))
    for name, runs in timings.items():
        print(f"{name}: {spread(runs)}, {max(run.peak_gb for run in runs):.1f} GB")
    pairs = [(a.seconds, b.seconds) for a, b in zip(*timings.values(), strict=True)]
    added = sorted(b - a for a, b in pairs)
    print(
        f"{other} adds {statistics.median(added):.2f} s ({added[0]:.2f} to {added[-1]:.2f}), "
        f"and takes {statistics.median(b / a for a, b in pairs):.2f} times as long"
    )
