"""Times `elaal run` as a whole process, beside bare DuckDB and pandas, on simulated logs.

python benchmarks/hourly_run.py [--days 22] [--traffic 10 --memory-gb 5] [--late-installs]
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from baselines import BareDuckDB, pandas_table
from deployment import FIRST_HOUR, NEW_HOURS, WINDOW, Deployment, Timing, make_logs, median, spread

from elaal.market import LogLayout, MarketShape, paper

# Traffic swings over the day. From this start, the timed hours lie evenly about its mean.
START = FIRST_HOUR - NEW_HOURS // 2


class Trial:
    """One platform, whose hours go to elaal and to the baselines in turns."""

    def __init__(
        self, folder: Path, traffic: float, memory_gb: float | None, late_installs: bool
    ) -> None:
        self.ours = Deployment(folder / "home", memory_gb)
        self.files: list[Path] = []
        self._folder, self._traffic = folder, traffic
        self._layout = LogLayout("listing", "parquet", 1, late_installs)
        self._bare = BareDuckDB(folder)

    def first_window(self) -> float:
        ours, bare = self._load(*self._next_hours(WINDOW))
        return self._compare("The first 72 hours", [ours], bare_duckdb=[bare])

    def first_window_again(self, home: Path) -> float:
        timing = Deployment(home).run(self.files[:WINDOW], START + WINDOW)
        print(f"The first 72 hours again, traffic {self._traffic:g}: elaal {spread([timing])}")
        return timing.seconds

    def catch_up(self, days: int) -> None:
        files, end = self._next_hours(24 * days - len(self.files))
        self.ours.run(files, end)
        self._bare.table(files[-WINDOW:], end)

    def new_hours(self) -> float:
        case = f"One new hour after {len(self.files) // 24} days"
        files, end = self._next_hours(NEW_HOURS)
        ends = range(end - NEW_HOURS + 1, end + 1)
        ours, bare = zip(*map(self._load, ([file] for file in files), ends), strict=True)
        baselines = {"bare_duckdb": list(bare)}
        if self._traffic <= 1:  # pandas holds the whole window in memory
            baselines["pandas"] = [timed(partial(pandas_table, self.files[-WINDOW:]))]
        return self._compare(case, list(ours), **baselines)

    def _next_hours(self, count: int) -> tuple[list[Path], int]:
        hours = range(START + len(self.files), START + len(self.files) + count)
        shape = MarketShape(searches_per_hour=paper.SEARCHES_PER_HOUR * self._traffic)
        self.files += make_logs(self._folder / "made", hours, shape, self._layout)
        return self.files[-count:], hours.stop

    def _load(self, files: list[Path], end: int) -> tuple[Timing, Timing]:
        return self.ours.run(files, end), timed(partial(self._bare.table, files, end))

    def _compare(self, case: str, ours: list[Timing], **baselines: list[Timing]) -> float:
        seconds, peak = median(ours), max(timing.peak_gb for timing in ours)
        print(f"{case}, traffic {self._traffic:g}: elaal {spread(ours)}, {peak:.1f} GB")
        # The baselines count a late install as a search, so their tables are then wrong.
        checks_tables = not self._layout.late_installs
        for name, theirs in baselines.items():
            pairs = zip(reversed(ours), reversed(theirs), strict=False)
            if checks_tables and any(a.table != b.table for a, b in pairs):
                sys.exit(f"{name} gives another table")
            same = ", which gives the same table" * checks_tables
            print(f"  {seconds / median(theirs):.1f} times {name}, {spread(theirs)}{same}")
        return seconds


def timed(compute: Callable[[], dict[str, int]]) -> Timing:
    start = time.perf_counter()
    table = compute()
    return Timing(time.perf_counter() - start, table)


def main(options: argparse.Namespace, scratch: Path) -> None:
    trial = Trial(options.keep or scratch / "paper", 1, None, options.late_installs)
    first, hourly = trial.first_window(), trial.new_hours()
    if options.days > 3:
        trial.catch_up(options.days)
        trial.new_hours()
    for folder in ("logs", "state/lake", "state/warehouse"):
        print(f"{folder}: {trial.ours.megabytes(folder) * 24 / len(trial.files):.0f} MB a day")
    versions = len(list((trial.ours.home / "state" / "decisions").iterdir()))
    print(f"state/decisions: {trial.ours.megabytes('state/decisions') / versions:.1f} MB a version")
    hours = len(list((trial.ours.home / "state" / "hours").iterdir()))
    print(f"state/hours: {trial.ours.megabytes('state/hours') / hours:.1f} MB an hour")

    if options.traffic != 1:
        other = Trial(scratch / "other", options.traffic, options.memory_gb, options.late_installs)
        # A shared machine's speed drifts, so the short load is timed on both sides of the long one.
        long = other.first_window()
        short = (first + trial.first_window_again(scratch / "again")) / 2
        print(f"  traffic {options.traffic:g} took {long / short:.1f} times the mean of the two")
        print(f"  {other.new_hours() / hourly:.1f} times that at the paper's traffic")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3, help="of history, for a second timing")
    parser.add_argument(
        "--traffic", type=float, default=1, help="of a second platform, as a multiple"
    )
    parser.add_argument("--memory-gb", type=float, help="warehouse.memory_gb for that platform")
    parser.add_argument("--late-installs", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the home in DIR/home")
    with TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
