"""What `pooled` adds to an hourly run, on simulated logs at the paper's traffic.

Both policies take the same steps on the same home, in turns, from dbt to the publish. Intake and
the report's page do not depend on the policy, and are left out.
"""

import argparse
import tempfile
import time
from pathlib import Path
from uuid import uuid4

from deployment import FIRST_HOUR

from elaal.home import Home
from elaal.market import LogLayout, MarketShape, paper, write_logs
from elaal.pipeline.build import build
from elaal.pipeline.decide import decide
from elaal.pipeline.ingest import ingest
from elaal.pipeline.publish import publish
from elaal.pipeline.run import Run
from elaal.pipeline.validate import validate

ROUNDS = 5


def fill(home: Home, traffic: float, days: int) -> None:
    settings = home.settings()
    shape = MarketShape(searches_per_hour=traffic * paper.SEARCHES_PER_HOUR)
    hours = range(FIRST_HOUR, FIRST_HOUR + 24 * days)
    write_logs(home.logs(settings), settings, hours, shape, LogLayout(hours_per_file=12))
    run = Run.named(home, "first")
    ingest(run)
    build(run, hours.stop)


def time_steps(home: Home, policy: str, end_hour: int) -> dict[str, float]:
    home.settings_file.write_text(f"policy: {{name: {policy}}}\n")
    run = Run.named(home, uuid4().hex)
    steps = {
        "build": lambda: build(run, end_hour),
        "decide": lambda: decide(run),
        "validate": lambda: validate(run),
        "publish": lambda: publish(run, force=True),
    }
    seconds = {}
    for name, step in steps.items():
        start = time.perf_counter()
        step()
        seconds[name] = time.perf_counter() - start
    run.discard()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traffic", type=float, default=1, help="a multiple of the paper's")
    parser.add_argument("--days", type=int, default=3, help="pooled reads up to 12")
    parser.add_argument(
        "--home", type=Path, help="one that a benchmark filled, or a new one to keep"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(options.home or Path(scratch))
        if not home.state.exists():
            fill(home, options.traffic, options.days)
        end = FIRST_HOUR + 24 * options.days
        rounds = [{p: time_steps(home, p, end) for p in ("laal", "pooled")} for _ in range(ROUNDS)]
    print(f"Seconds, best of {ROUNDS}\n{'':10}{'laal':>8}{'pooled':>8}")
    totals = [0.0, 0.0]
    for step in rounds[0]["laal"]:
        best = [min(turn[policy][step] for turn in rounds) for policy in ("laal", "pooled")]
        totals = [total + seconds for total, seconds in zip(totals, best, strict=True)]
        print(f"{step:10}{best[0]:8.2f}{best[1]:8.2f}")
    print(
        f"pooled adds {totals[1] - totals[0]:.2f} s: {totals[1] / totals[0]:.2f} times these steps"
    )


if __name__ == "__main__":
    main()
