"""What history adds to an hourly run, on simulated logs at the paper's traffic.

An old home, and a new one with only its last 72 hours, are given the same new hours in turns.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from deployment import WINDOW, Deployment, compare_in_turns


def main(home: Path, scratch: Path) -> None:
    old, young = Deployment(home), Deployment(scratch / "young")
    files = sorted((home / "logs").iterdir())
    young.run(files[-WINDOW:], old.live_hour())
    compare_in_turns({"3 days": young, f"{len(files) // 24} days": old}, scratch / "made")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, required=True, help="left by hourly_run.py --keep")
    # Log files are linked, so the scratch folder must be on the home's file system.
    home = parser.parse_args().home.resolve()
    with TemporaryDirectory(dir=home.parent) as folder:
        main(home, Path(folder))
