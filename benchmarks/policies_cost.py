"""What `pooled` adds to an hourly run, on simulated logs at the paper's traffic.

Two copies of a home, one for each policy, are given the same new hours in turns. `elaal run` is
timed as a whole process.
"""

import argparse
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

from deployment import FIRST_HOUR, NEW_HOURS, Deployment, make_logs, median, spread

from elaal.market import LogLayout, MarketShape

LAYOUT = LogLayout("listing", hours_per_file=1, late_installs=False)


def logs(folder: Path, start: int, hours: int) -> list[Path]:
    return make_logs(folder, range(start, start + hours), MarketShape(), LAYOUT)


def main(options: argparse.Namespace, scratch: Path) -> None:
    source = Deployment(options.home or scratch / "source")
    if not options.home:
        hours = 24 * options.days
        source.run(logs(scratch / "made", FIRST_HOUR, hours), FIRST_HOUR + hours)
    start = source.live_hour()
    homes = {policy: source.copy(scratch / policy, policy) for policy in ("laal", "pooled")}
    for home in homes.values():
        home.run([], start, "--force")  # a copy's first run parses the dbt project anew

    timings = {policy: [] for policy in homes}
    for end, file in enumerate(logs(scratch / "made", start, NEW_HOURS), start + 1):
        for policy in sorted(homes, reverse=end % 2 == 1):
            timings[policy].append(homes[policy].run([file], end))
    for policy, runs in timings.items():
        print(f"{policy}: {spread(runs)}, {max(run.peak_gb for run in runs):.1f} GB")
    laal, pooled = timings.values()
    added = sorted(b.seconds - a.seconds for a, b in zip(laal, pooled, strict=True))
    print(
        f"pooled adds {statistics.median(added):.2f} s ({added[0]:.2f} to {added[-1]:.2f}), "
        f"and takes {median(pooled) / median(laal):.2f} times as long"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    history = parser.add_mutually_exclusive_group()
    history.add_argument("--days", type=int, default=3, help="of history; pooled reads up to 12")
    history.add_argument("--home", type=Path, help="one that hourly_run.py --keep has left")
    with TemporaryDirectory() as folder:
        main(parser.parse_args(), Path(folder))
