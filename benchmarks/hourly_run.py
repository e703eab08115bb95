"""Times `elaal run` as a whole process on simulated logs, each case as a ratio within this run.

  real       An hour as 300 gzipped JSON files, with outcomes that reach back a day, against bare
             DuckDB doing the same reading and joining. This is the default.
  files      The same rows as 300 and as 3,000 files, against one.
  late-day   Outcomes, and late installs, over the last 24 hours, against none.
  late-week  The same over 7 days.
  first      The first 72 hours, and then clean hours, against bare DuckDB and pandas.
  shuffled   A day in one shuffled file, against the file in order of time.

It fails if runs that should give the same table do not.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from arrivals import Arrivals
from deployment import NEW_HOURS
from first_loads import time_first_window, time_shuffled_file
from new_hours import CASES, HomeWithOutcomes, load_history, time_new_hours

ALL_CASES = [*CASES, "first", "shuffled"]


def main(options: argparse.Namespace, scratch: Path) -> None:
    folder = scratch / f"traffic-{options.traffic:g}-days-{options.days}"
    logs = Arrivals(folder / "made", options.traffic, options.days)
    print(f"Traffic {options.traffic:g}, {options.days} days of history, {options.rounds} rounds")
    if cases := [case for case in CASES if case in options.cases]:
        home = HomeWithOutcomes(folder, options.memory_gb)
        load_history(home, logs)
        time_new_hours(home, logs, cases, options.rounds)
    if "first" in options.cases:
        time_first_window(logs, options.memory_gb, options.rounds)
    if "shuffled" in options.cases:
        time_shuffled_file(logs, options.memory_gb)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--cases", nargs="+", choices=[*ALL_CASES, "all"], default=["real"])
    add("--traffic", type=float, default=1, help="as a multiple of the paper's")
    add("--days", type=int, help="of history: by default 3, and 7 for late-week")
    add("--rounds", type=int, choices=range(1, NEW_HOURS + 1), default=3, help="new hours")
    add("--memory-gb", type=float, help="warehouse.memory_gb")
    add("--keep", type=Path, metavar="DIR", help="keep the logs and history there, for next time")
    options = parser.parse_args()
    if "all" in options.cases:
        options.cases = ALL_CASES
    least_days = 7 if "late-week" in options.cases else 3
    options.days = options.days or least_days
    if options.days < least_days:
        parser.error(f"these cases need --days {least_days} or more")
    return options


if __name__ == "__main__":
    chosen = parse()
    with TemporaryDirectory() as temporary:
        main(chosen, (chosen.keep or Path(temporary)).resolve())
