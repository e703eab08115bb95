"""What the benchmarks share: simulated logs, and a home whose runs are measured."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import psutil

from elaal.hours import iso, start_of
from elaal.market import LogLayout, MarketShape, write_brands, write_logs
from elaal.settings import Settings

FIRST_HOUR = 492_000
"""Midnight UTC on 16 February 2026."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    table: dict[str, int]
    peak_gb: float = 0.0


def make_logs(folder: Path, hours: range, shape: MarketShape, layout: LogLayout) -> list[Path]:
    """In two processes, which take their memory with them when they end."""
    halves = hours[: len(hours) // 2], hours[len(hours) // 2 :]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        jobs = [pool.submit(write_logs, folder, Settings(), h, shape, layout, {}) for h in halves]
        return [file for job in jobs for file in job.result().files]


def _peak_bytes(running: subprocess.Popen[bytes]) -> int:
    peak = 0
    while running.returncode is None:
        with suppress(psutil.Error):
            process = psutil.Process(running.pid)
            family = [process, *process.children()]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    return peak


class Deployment:
    def __init__(self, home: Path, memory_gb: float | None = None) -> None:
        self.home = home
        (home / "logs").mkdir(parents=True)
        write_brands(home / "brands.csv")
        if memory_gb:
            (home / "elaal.yaml").write_text(f"warehouse: {{memory_gb: {memory_gb}}}\n")

    def run(self, files: list[Path], end_hour: int) -> Timing:
        """Times the whole process. Its peak memory includes that of its children."""
        for file in files:
            os.link(file, self.home / "logs" / file.name)
        command = [Path(sys.executable).with_name("elaal"), "run", "--home", self.home]
        command += ["--as-of", iso(start_of(end_hour))]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        with ThreadPoolExecutor(1) as beside:
            peak = beside.submit(_peak_bytes, process)
            process.wait()
            seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"elaal run ended with {process.returncode}")
        live = json.loads((self.home / "exports" / "live.json").read_bytes())
        return Timing(seconds, live["ad_loads"], peak.result() / 1e9)

    def megabytes(self, folder: str) -> float:
        files = (self.home / folder).rglob("*")
        return sum(file.stat().st_size for file in files if file.is_file()) / 1e6
