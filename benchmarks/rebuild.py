"""How soon the table is out when the warehouse is built again, or loaded for the first time.

Each case is one `elaal run`, timed until it has published and until it has loaded all history.
"""

import argparse
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from deployment import FIRST_HOUR, HOURLY_FILES, Deployment, make_logs

from elaal.errors import ElaalError
from elaal.home import Home
from elaal.hours import start_of
from elaal.market import MarketShape, paper
from elaal.warehouse.levelling import backlog_of


def cpu_seconds_of_the_run() -> float:
    """So far, with its workers."""
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            used = process.cpu_times()
            total += used.user + used.system + used.children_user + used.children_system
    return total


def is_live(home: Deployment, hour: int) -> bool:
    with suppress(ElaalError):
        return home.live_hour() == hour
    return False


def time_run(case: str, home: Deployment, files: list[Path], end: int) -> dict[str, int]:
    start, idle = time.perf_counter(), cpu_seconds_of_the_run()
    with ThreadPoolExecutor(1) as beside:
        running = beside.submit(home.run, files, end)
        while not (running.done() or is_live(home, end)):
            time.sleep(0.2)
        seconds, cpu = time.perf_counter() - start, cpu_seconds_of_the_run() - idle
        whole = running.result()
    if backlog := backlog_of(Home(home.home)):
        sys.exit(f"One run did not load everything. {backlog}")
    print(
        f"{case}: the table is out after {seconds:.0f} s of {whole.seconds:.0f} s, a share of "
        f"{seconds / whole.seconds:.2f}; in CPU time {cpu:.0f} s of {whole.cpu_seconds:.0f} s, "
        f"{cpu / whole.cpu_seconds:.2f}; peak memory {whole.peak_gb:.1f} GB",
        flush=True,
    )
    return whole.table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traffic", type=float, default=1, help="as a multiple of the paper's")
    parser.add_argument("--days", type=int, default=22)
    options = parser.parse_args()
    shape = MarketShape(searches_per_hour=round(options.traffic * paper.SEARCHES_PER_HOUR))
    end = FIRST_HOUR + 24 * options.days
    print(f"{options.days} days of simulated logs, at {options.traffic:g} of the paper's traffic")
    with TemporaryDirectory() as scratch:
        logs, home = Path(scratch, "logs"), Deployment(Path(scratch, "home"))
        *history, newest = make_logs(logs, range(FIRST_HOUR, end), shape, HOURLY_FILES)
        for hour, file in enumerate(history, FIRST_HOUR):
            written = start_of(hour + 1).timestamp()  # as if each had come when its hour ended
            os.utime(file, (written, written))
        time_run("A first load", home, history, end - 1)
        shutil.rmtree(home.home / "state" / "warehouse")
        first_table = time_run("A rebuild", home, [newest], end)
        if home.run([], end).table != first_table:
            sys.exit("The whole warehouse gives another table than the one published first.")


if __name__ == "__main__":
    main()
