"""Times the tab's pages at the paper's traffic, under each policy, with 168 kept versions.

python benchmarks/tab_pages.py DIR

The home is made in DIR, or used again if it is there. Earlier versions are copies of the live one.
"""

import os
import statistics
import sys
import time
from datetime import timedelta
from pathlib import Path

from deployment import FIRST_HOUR, WINDOW, Deployment
from fastapi.testclient import TestClient

from elaal.console.tab.app import create_tab
from elaal.market import LogLayout, MarketShape, write_logs
from elaal.settings import Settings
from elaal.store.exports import Exports, version_name

PAGES = {
    "Overview": "/",
    "Live table": "/table",
    "A busy query": "/?query=weather",
    "An unknown query": "/?query=never+seen",
    "One letter": "/?query=e",
}
VERSIONS, REPEATS = 168, 5


def prepare(folder: Path) -> None:
    hours, layout = range(FIRST_HOUR, FIRST_HOUR + WINDOW), LogLayout("search", "parquet", 6, False)
    laal = Deployment(folder / "laal")
    write_logs(laal.home / "logs", Settings(), hours, MarketShape(), layout, {})
    laal.run([], hours.stop)
    pooled = laal.copy(folder / "pooled", "pooled")
    pooled.run([], hours.stop, "--force")
    for deployment in (laal, pooled):
        exports = Exports(deployment.home / "exports")
        live = exports.require_live()
        for age in range(1, VERSIONS):
            as_of = live.as_of - timedelta(hours=age)
            exports.keep(live._replace(version=version_name(as_of, "copy", 0, {}), as_of=as_of))


def time_pages(home: Path) -> None:
    os.environ["ELAAL_HOME"] = str(home)
    tab = TestClient(create_tab(require_login=lambda: None))
    for name, route in PAGES.items():
        seconds, cpu_seconds = [], []
        for _ in range(REPEATS):
            start, cpu_start = time.perf_counter(), time.process_time()
            tab.get(route).raise_for_status()
            seconds.append(time.perf_counter() - start)
            cpu_seconds.append(time.process_time() - cpu_start)
        print(
            f"{home.name}, {name}: {statistics.median(seconds):.2f} s, and "
            f"{statistics.median(cpu_seconds):.2f} s of CPU ({cpu_seconds[0]:.2f} the first time)"
        )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    if not folder.exists():
        prepare(folder)
    for policy in ("laal", "pooled"):
        time_pages(folder / policy)
