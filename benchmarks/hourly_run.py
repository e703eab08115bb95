"""Times `elaal run` as a whole process, beside bare DuckDB and pandas, on simulated logs.

python benchmarks/hourly_run.py [--traffic 10 --memory-gb 5] [--days 22] [--late-installs]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from baselines import BareDuckDB, pandas_table

from elaal.hours import iso, start_of
from elaal.market.logs import LogLayout, write_logs
from elaal.market.shape import PAPER, MarketShape
from elaal.settings import Settings

FIRST_HOUR, WINDOW, NEW_HOURS = 492_000, 72, 3


@dataclass(frozen=True)
class Timing:
    seconds: float
    table: dict[str, int]
    peak_gb: float = 0.0


class Deployment:
    def __init__(self, home: Path, memory_gb: float | None) -> None:
        self.home = home
        (home / "logs").mkdir(parents=True)
        if memory_gb:
            (home / "elaal.yaml").write_text(f"warehouse: {{memory_gb: {memory_gb}}}\n")

    def run(self, files: list[Path], end_hour: int) -> Timing:
        for file in files:
            os.link(file, self.home / "logs" / file.name)
        command = [Path(sys.executable).with_name("elaal"), "run", "--home", self.home]
        start, peak = time.perf_counter(), 0
        with psutil.Popen(
            [*command, "--as-of", iso(start_of(end_hour))], stdout=subprocess.DEVNULL
        ) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children()]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                time.sleep(0.1)
        seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"elaal run ended with {process.returncode}")
        live = json.loads((self.home / "exports" / "live.json").read_bytes())
        return Timing(seconds, live["ad_loads"], peak / 1e9)

    def megabytes(self, folder: str) -> float:
        files = (self.home / folder).rglob("*")
        return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


def timed(compute: Callable[[], dict[str, int]]) -> Timing:
    start = time.perf_counter()
    table = compute()
    return Timing(time.perf_counter() - start, table)


def compare(case: str, ours: list[Timing], **baselines: list[Timing]) -> float:
    seconds = statistics.median(timing.seconds for timing in ours)
    print(f"{case}: elaal {seconds:.1f} s, {max(timing.peak_gb for timing in ours):.1f} GB")
    for name, theirs in baselines.items():
        if any(a.table != b.table for a, b in zip(reversed(ours), reversed(theirs), strict=False)):
            sys.exit(f"{name} gives another table")
        base = statistics.median(timing.seconds for timing in theirs)
        print(f"  {seconds / base:.1f} times {name} ({base:.1f} s), which gives the same table")
    return seconds


def main(options: argparse.Namespace, scratch: Path) -> None:
    shape = MarketShape(searches_per_hour=PAPER.searches_per_hour * options.traffic)
    layout = LogLayout("listing", "parquet", hours_per_file=1, late_installs=options.late_installs)
    ours, bare = Deployment(scratch / "home", options.memory_gb), BareDuckDB(scratch)
    files: list[Path] = []

    def next_hours(count: int) -> tuple[list[Path], int]:
        hours = range(FIRST_HOUR + len(files), FIRST_HOUR + len(files) + count)
        files.extend(write_logs(scratch / "made", Settings(), hours, shape, layout, {}).files)
        return files[-count:], hours.stop

    def new_hours(case: str) -> float:
        arrivals, end = next_hours(NEW_HOURS)
        runs, floors = [], []
        for hour, file in enumerate(arrivals, start=end - NEW_HOURS + 1):
            runs.append(ours.run([file], hour))
            floors.append(timed(lambda file=file, hour=hour: bare.table([file], hour)))
        if options.late_installs:
            return compare(case, runs)  # the baselines would count a late install as a search
        from_files = [timed(lambda: pandas_table(files[-WINDOW:]))]
        return compare(case, runs, bare_duckdb=floors, pandas=from_files)

    backlog, end = next_hours(WINDOW)
    first, floor = ours.run(backlog, end), timed(lambda: bare.table(backlog, end))
    compare(
        "The first 72 hours", [first], **{} if options.late_installs else {"bare_duckdb": [floor]}
    )
    early = new_hours("One new hour after 3 days")
    if options.days > 3:
        backlog, end = next_hours(24 * options.days - len(files))
        ours.run(backlog, end)
        bare.table(backlog[-WINDOW:], end)
        late = new_hours(f"One new hour after {options.days} days")
        print(f"  {late / early:.2f} times that after 3 days")
    for folder in ("logs", "state/lake", "state/warehouse"):
        print(f"{folder}: {ours.megabytes(folder) * 24 / len(files):.0f} MB a day")
    versions = len(list((ours.home / "state" / "decisions").iterdir()))
    print(f"state/decisions: {ours.megabytes('state/decisions') / versions:.0f} MB a version")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traffic", type=float, default=1, help="as a multiple of the paper's")
    parser.add_argument("--days", type=int, default=3, help="of history, for a second timing")
    parser.add_argument("--memory-gb", type=float, help="warehouse.memory_gb")
    parser.add_argument("--late-installs", action="store_true")
    with TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
