"""What `pooled` adds to an hourly run, on simulated logs at the paper's traffic.

Two copies of a home, one for each policy, are given the same new hours in turns. `elaal run` is
timed as a whole process.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from deployment import FIRST_HOUR, HOURLY_FILES, Deployment, compare_in_turns, make_logs

from elaal.market import MarketShape


def main(options: argparse.Namespace, scratch: Path) -> None:
    source = Deployment(options.home or scratch / "source")
    if not options.home:
        hours = range(FIRST_HOUR, FIRST_HOUR + 24 * options.days)
        source.run(make_logs(scratch / "made", hours, MarketShape(), HOURLY_FILES), hours.stop)
    homes = {policy: source.copy(scratch / policy, policy) for policy in ("laal", "pooled")}
    for home in homes.values():
        home.run([], source.live_hour(), "--force")  # a copy's first run parses dbt's project anew
    compare_in_turns(homes, scratch / "made")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    history = parser.add_mutually_exclusive_group()
    history.add_argument("--days", type=int, default=3, help="of history; pooled reads up to 12")
    history.add_argument("--home", type=Path, help="one that history_cost.py --keep has left")
    with TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
