"""What history adds to an hourly run and to the disk, on simulated logs at the paper's traffic.

An old home, and a new one with only its last 72 hours, are given the same new hours in turns.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from deployment import FIRST_HOUR, HOURLY_FILES, WINDOW, Deployment, compare_in_turns, make_logs

from elaal.market import MarketShape


def print_disk(home: Deployment, days: int) -> None:
    for folder in ("logs", "state/lake", "state/warehouse"):
        print(f"{folder}: {home.megabytes(folder) / days:.0f} MB a day")
    for folder, unit in (("state/decisions", "a version"), ("state/hours", "an hour")):
        count = len(list((home.home / folder).iterdir()))
        print(f"{folder}: {home.megabytes(folder) / count:.1f} MB {unit}")


def main(days: int, home: Path, scratch: Path) -> None:
    old, young = Deployment(home), Deployment(scratch / "young")
    hours = range(FIRST_HOUR, FIRST_HOUR + 24 * days)
    files = make_logs(scratch / "made", hours, MarketShape(), HOURLY_FILES)
    old.run(files, hours.stop)
    print_disk(old, days)
    young.run(files[-WINDOW:], hours.stop)
    compare_in_turns({"3 days": young, f"{days} days": old}, scratch / "made")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=22, help="of history in the old home")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave that home in DIR/home")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    # Log files are linked, so the scratch folder must be on the home's file system.
    with TemporaryDirectory(dir=options.keep) as folder:
        main(options.days, (options.keep or Path(folder)).resolve() / "home", Path(folder))
