"""Times `elaal report` on a simulated copy of the paper's deployment, beside an hourly run.

The first call fills the home, which takes longer than the report. Later calls reuse it, and each
adds one hour of logs for the hourly run to publish. The home that `history_cost.py --keep`
leaves will do too.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from deployment import FIRST_HOUR

from elaal import hours
from elaal.home import Home
from elaal.market import MarketShape, paper, write_brands, write_logs
from elaal.store.exports import Exports

DAYS = 22


@dataclass
class Command:
    process: subprocess.Popen[str]
    started: float

    @classmethod
    def start(cls, home: Home, *arguments: str) -> "Command":
        words = [sys.executable, "-m", "elaal", *arguments, "--json", "--home", str(home.root)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return cls(subprocess.Popen(words, text=True, **pipes), time.monotonic())

    def finish(self, name: str) -> dict:
        output, errors = self.process.stdout.read(), self.process.stderr.read()
        _, status, usage = os.wait4(self.process.pid, 0)
        if status:
            sys.exit(f"{name} failed:\n{errors}")
        print(
            f"{name}: {time.monotonic() - self.started:.0f} s wall, "
            f"{usage.ru_utime + usage.ru_stime:.0f} s CPU, {usage.ru_maxrss / 1e6:.1f} GB peak",
            flush=True,
        )
        return json.loads(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--traffic", type=float, default=1, help="as a share of the paper's")
    parser.add_argument("--fill", action="store_true", help="fill the home, and stop")
    options = parser.parse_args()
    home = Home.locate(options.home)
    settings = home.settings()
    shape = MarketShape(searches_per_hour=options.traffic * paper.SEARCHES_PER_HOUR)
    if not home.brands_file.exists():
        write_logs(home.logs(settings), settings, range(FIRST_HOUR, FIRST_HOUR + 24 * DAYS), shape)
        write_brands(home.brands_file, shape)
    Command.start(home, "run", "--as-of", "latest").finish("Loading the home")
    if options.fill:
        return

    live = Exports(home.exports).require_live()
    hour = hours.hour_of(live.as_of)
    write_logs(home.logs(settings), settings, range(hour, hour + 1), shape, ad_loads=live.ad_loads)
    last_day = hours.start_of(FIRST_HOUR + 24 * DAYS - 1).date()
    report = Command.start(home, "report", "--to", str(last_day))
    next((line for line in report.process.stderr if "evidence models" in line), None)
    print(f"The report had its snapshot after {time.monotonic() - report.started:.0f} s")
    run = Command.start(home, "run", "--as-of", "latest").finish("Hourly run")
    print(f"Its table was {run['outcome']}")
    estimates = report.finish("Report")["estimates"]
    # The last of each is that of all cohorts together.
    totals = {e["outcome"]: e["estimate"] for e in estimates if e["analysis"] == "cohort_summary"}
    print(f"It covered {totals['searches']:,} simulated searches by {totals['users']:,} users")


if __name__ == "__main__":
    main()
