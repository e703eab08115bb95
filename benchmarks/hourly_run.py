"""Times `elaal run` on simulated logs, beside an earlier release, Spark, or a plainer home.

Both homes get the same logs, in turns, and the benchmark fails unless their tables are the same.
Only a home with metrics or dimensions may differ, since its policy uses them.
The history is hourly Parquet files of listings, with outcomes that reach back a day. The real hour
is the next one, as 300 gzipped JSON files and 12 of outcomes.

Each time is that of a whole process, with validation, data tests and the hourly report. The real
hour and the run with nothing new are medians over `--rounds`, and the other cases run once. With
`--beside dimensions`, both homes use `pooled`, and nearly every search has a context of its own.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from arrivals import DIMENSIONS, FIRST_NEW_HOUR, METRICS, Arrivals
from deployment import NEW_HOURS, Deployment, Timing, spread

REPOSITORY = Path(__file__).parent.parent
SETTINGS = {
    "sources": {"installs": {"url": "installs", "holds": "outcomes"}},
    "logs": {"attribution_hours": 7 * 24},
}
ON_SPARK = {
    "engine": "spark",
    "spark": {"master": "local[*]", "conf": {"spark.driver.memory": "8g"}},
}
WITH_METRICS = {
    "metrics": {name: {} for name in METRICS},
    "policy": {"reward": {"revenue": 1, "order_value": 0.12, "returned": -2}},
    "guardrails": {"max_loss": {"clicks": 0.05}},
}
POOLED = {"policy": {"name": "pooled"}}


def new_home(folder: Path, checkout: Path, **settings: object) -> Deployment:
    shutil.rmtree(folder, ignore_errors=True)
    home = Deployment(folder, checkout)
    (folder / "installs").mkdir()
    (folder / "elaal.yaml").write_text(json.dumps(SETTINGS | settings))
    return home


def checkout_of(commit: str, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=REPOSITORY)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def run(home: Deployment, searches: list[Path], outcomes: list[Path], end_hour: int) -> Timing:
    for file in outcomes:
        os.link(file, home.home / "installs" / file.name)
    return home.run(searches, end_hour, "--force")


def compare(
    case: str, homes: dict[str, Deployment], work: Callable[[Deployment, int], Timing], rounds: int
) -> None:
    """Prints each home's time, and the first one's as a share of the second's."""
    timings: dict[str, list[Timing]] = {name: [] for name in homes}
    for turn in range(rounds):
        # Turns cancel a shared machine's drift in speed.
        for name in list(homes)[:: -1 if turn % 2 else 1]:
            timings[name].append(work(homes[name], turn))
    print(case)
    for name, runs in timings.items():
        print(f"  {name}: {spread(runs)}, at most {max(run.peak_gb for run in runs):.1f} GB")
    if len(homes) == 2:
        pairs = list(zip(*timings.values(), strict=True))
        may_differ = "ten metrics" in homes or "four dimensions" in homes
        if any(
            not one.table or (one.table != other.table and not may_differ) for one, other in pairs
        ):
            sys.exit("The tables differ, or are empty")
        print(f"  ratio: {statistics.median(a.seconds / b.seconds for a, b in pairs):.2f}")
    sys.stdout.flush()


def main(options: argparse.Namespace, scratch: Path) -> None:
    folder = scratch / f"traffic-{options.traffic:g}-days-{options.days}"
    extra = options.beside if options.beside in ("metrics", "dimensions") else None
    logs = Arrivals(folder, options.traffic, options.days, extra)
    homes = {"now": new_home(scratch / "now", REPOSITORY)}
    if options.beside == "spark":
        homes["Spark"] = new_home(scratch / "other", REPOSITORY, warehouse=ON_SPARK)
    elif options.beside == "metrics":
        homes = {"ten metrics": new_home(scratch / "other", REPOSITORY, **WITH_METRICS)} | homes
    elif options.beside == "dimensions":
        homes = {
            name: new_home(scratch / name, REPOSITORY, dimensions=dimensions, **POOLED)
            for name, dimensions in (("four dimensions", DIMENSIONS), ("none", []))
        }
    elif options.beside != "none":
        release = checkout_of(options.beside, scratch / options.beside)
        homes[options.beside] = new_home(scratch / "other", release)

    history = [list(map(files, logs.history)) for files in (logs.searches, logs.outcomes)]
    first = f"The first {len(logs.history)} hours"
    compare(first, homes, lambda home, _: run(home, *history, FIRST_NEW_HOUR), 1)
    print("state/ on disk:", {name: f"{h.megabytes('state'):,.0f} MB" for name, h in homes.items()})

    def real_hour(home: Deployment, turn: int, *, is_far_back: bool = False) -> Timing:
        hour = FIRST_NEW_HOUR + turn
        outcomes = (
            logs.outcomes_spread(hour, len(logs.history))
            if is_far_back
            else logs.outcomes_as_json(hour)
        )
        return run(home, logs.searches_as_json(hour, 300), outcomes, hour + 1)

    rounds = options.rounds
    compare("Nothing new", homes, lambda home, _: run(home, [], [], FIRST_NEW_HOUR), rounds)
    compare("The real hour", homes, real_hour, rounds)
    sizes = {name: (h.home / "exports/live.json").stat().st_size for name, h in homes.items()}
    print("The export:", {name: f"{size / 1000:,.0f} kB" for name, size in sizes.items()})
    if options.beside != "spark":
        far_back = f"An hour whose outcomes reach back {options.days} days"
        compare(far_back, homes, lambda home, _: real_hour(home, rounds, is_far_back=True), 1)
        compare("elaal report", homes, lambda home, _: home.command("report"), 1)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--beside", default="70df251", help="a commit, `spark`, `metrics`, `dimensions` or `none`")
    add("--traffic", type=float, default=1, help="as a multiple of the paper's")
    add("--days", type=int, default=3, help="of history")
    add("--rounds", type=int, choices=range(1, NEW_HOURS), default=3)
    add("--keep", type=Path, metavar="DIR", help="keep the logs and the homes there")
    return parser.parse_args()


if __name__ == "__main__":
    chosen = parse()
    with TemporaryDirectory() as temporary:
        main(chosen, (chosen.keep or Path(temporary)).resolve())
