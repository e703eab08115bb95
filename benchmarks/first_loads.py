"""Loads into an empty home, from Parquet files that have the installs in their own rows."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from arrivals import FIRST_NEW_HOUR, Arrivals
from baselines import BareDuckDB, pandas_table
from comparing import compare, describe
from deployment import WINDOW, Deployment, timed

SHUFFLED_HOURS = 24


def time_first_window(logs: Arrivals, memory_gb: float | None, rounds: int) -> None:
    """And then new hours of one clean file each."""
    hours = range(FIRST_NEW_HOUR - WINDOW, FIRST_NEW_HOUR + rounds)
    files = list(map(logs.clean, hours))
    with TemporaryDirectory(dir=logs.folder) as scratch:
        home, bare = Deployment(Path(scratch), memory_gb), BareDuckDB(Path(scratch))
        deliveries = [files[:WINDOW], *([file] for file in files[WINDOW:])]
        ours, theirs = [], []
        for end, delivery in enumerate(deliveries, FIRST_NEW_HOUR):
            ours.append(home.run(delivery, end))
            theirs.append(timed(partial(bare.table, delivery, end)))
    describe("The first 72 hours", ours[:1])
    compare(ours[:1], "bare DuckDB", theirs[:1], same_table=True)
    describe("A new hour as one Parquet file, in a home without outcomes", ours[1:])
    compare(ours[1:], "bare DuckDB", theirs[1:], same_table=True)
    if logs.traffic <= 1:  # pandas holds the whole window in memory
        recomputed = timed(partial(pandas_table, files[-WINDOW:]))
        compare(ours[-1:], "pandas", [recomputed], same_table=True)


def time_shuffled_file(logs: Arrivals, memory_gb: float | None) -> None:
    hours = range(FIRST_NEW_HOUR - SHUFFLED_HOURS, FIRST_NEW_HOUR)
    runs = []
    for file in [logs.one_file(hours, is_shuffled) for is_shuffled in (True, False)]:
        with TemporaryDirectory(dir=logs.folder) as scratch:
            runs.append(Deployment(Path(scratch), memory_gb).run([file], hours.stop))
    describe(f"{SHUFFLED_HOURS} hours in one shuffled file", runs[:1])
    compare(runs[:1], "the file in order of time", runs[1:], same_table=True)
