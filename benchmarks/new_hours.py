"""One new hour in a home with history, in each of several forms, always from the same state."""

import json
import os
import shutil
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from arrivals import FIRST_NEW_HOUR, Arrivals
from baselines import BareDuckDB
from comparing import compare, describe
from deployment import WINDOW, Deployment, Timing, timed

WEEK = 7 * 24
REAL = "The real hour: 300 files, and outcomes over 24 hours"
NOTHING_LATE = "300 files, and nothing late"
ONE_FILE = "1 file, and nothing late"
CASES = {
    "real": [(REAL, "bare DuckDB")],
    "files": [(NOTHING_LATE, ONE_FILE), ("3,000 files, and nothing late", ONE_FILE)],
    "late-day": [(REAL, NOTHING_LATE), ("Late installs over 24 hours", NOTHING_LATE)],
    "late-week": [
        ("Outcomes over 7 days", NOTHING_LATE),
        ("Late installs over 7 days", NOTHING_LATE),
    ],
}
"""Each form of the hour, and what it is held against."""

Delivery = tuple[list[Path], list[Path]]
"""Files of searches, and files of outcomes."""


def forms_of(logs: Arrivals, hour: int) -> dict[str, Callable[[], Delivery]]:
    searches = partial(logs.searches_as_json, hour)
    return {
        REAL: lambda: (searches(300), logs.outcomes_as_json(hour)),
        NOTHING_LATE: lambda: (searches(300), []),
        ONE_FILE: lambda: (searches(1), []),
        "3,000 files, and nothing late": lambda: (searches(3000), []),
        "Late installs over 24 hours": lambda: (searches(300) + logs.late_installs(hour, 24), []),
        "Late installs over 7 days": lambda: (searches(300) + logs.late_installs(hour, WEEK), []),
        "Outcomes over 7 days": lambda: (searches(300), logs.outcomes_spread(hour, WEEK)),
    }


class HomeWithOutcomes:
    """It can be put back as it was. Its path stays the same, or dbt would parse anew."""

    def __init__(self, folder: Path, memory_gb: float | None) -> None:
        self._folder, self._home = folder, folder / "home"
        shutil.rmtree(self._home, ignore_errors=True)
        self._deployment = Deployment(self._home)
        (self._home / "installs").mkdir()
        self._settings = {
            "sources": {"installs": {"url": "installs", "holds": "outcomes"}},
            "logs": {"attribution_hours": WEEK},
            "warehouse": {"memory_gb": memory_gb} if memory_gb else {},
        }

    def run(self, delivery: Delivery, end_hour: int) -> Timing:
        """The files are taken away afterwards. Their rows still count."""
        searches, outcomes = delivery
        (self._home / "elaal.yaml").write_text(json.dumps(self._settings))
        for file in outcomes:
            os.link(file, self._home / "installs" / file.name)
        # Without any outcomes the feed looks broken, and the gates would hold the table back.
        timing = self._deployment.run(searches, end_hour, "--force")
        for file in [*self._home.glob("logs/*"), *self._home.glob("installs/*")]:
            file.unlink()
        return timing

    def settle(self, end_hour: int) -> None:
        """Run until the lake's small files are merged, which every timed run would else pay for."""
        lake, before = self._home / "state" / "lake", None
        while before != (before := sorted(lake.iterdir())):
            self.run(([], []), end_hour)

    def has_saved(self, name: str) -> bool:
        return (self._folder / name).exists()

    def put_away(self, name: str) -> None:
        shutil.rmtree(self._folder / name, ignore_errors=True)
        self._home.rename(self._folder / name)

    def restore(self, name: str) -> None:
        shutil.rmtree(self._home, ignore_errors=True)
        shutil.copytree(self._folder / name, self._home, copy_function=_link_or_copy)
        os.sync()  # or the run would share the disk with this copy

    def discard(self, name: str) -> None:
        shutil.rmtree(self._folder / name, ignore_errors=True)


def _link_or_copy(source: str, target: str) -> None:
    """Parquet files are never changed in place."""
    (os.link if source.endswith(".parquet") else shutil.copy2)(source, target)


def load_history(home: HomeWithOutcomes, logs: Arrivals) -> None:
    """Or bring up to date what an earlier benchmark has loaded, in case the models have changed."""
    if home.has_saved("loaded"):
        home.restore("loaded")
    else:
        for hours in filter(None, (logs.history[:WINDOW], logs.history[WINDOW:])):
            delivery = list(map(logs.searches, hours)), list(map(logs.outcomes, hours))
            run = home.run(delivery, hours.stop)
            describe(f"Loading {len(hours)} hours of history, with outcomes", [run])
    home.settle(FIRST_NEW_HOUR)
    home.put_away("loaded")


def time_new_hours(
    home: HomeWithOutcomes, logs: Arrivals, cases: Collection[str], rounds: int
) -> None:
    """Each round is the next hour, and starts from what the last round's real hour has left."""
    pairs = [pair for case in cases for pair in CASES[case]]
    wanted = {REAL, *(form for pair in pairs for form in pair)}
    bare = _bare_with_history(logs) if "real" in cases else None
    timings: dict[str, list[Timing]] = {form: [] for form in wanted}
    before = "loaded"
    for hour in range(FIRST_NEW_HOUR, FIRST_NEW_HOUR + rounds):
        deliveries = {form: make() for form, make in forms_of(logs, hour).items() if form in wanted}
        # Turns cancel a shared machine's drift in speed.
        for form in list(deliveries)[:: 1 if hour % 2 else -1]:
            home.restore(before)
            timings[form].append(home.run(deliveries[form], hour + 1))
            if form == REAL:
                home.put_away(f"after-{hour}")
                if bare:
                    add = partial(_bare_hour, bare, hour, deliveries[REAL])
                    timings["bare DuckDB"].append(timed(add))
        home.discard(f"after-{hour - 1}")
        before = f"after-{hour}"
    home.discard(before)
    for form in dict.fromkeys(form for form, _ in pairs):
        describe(form, timings[form])
        for other in (other for own, other in pairs if own == form):
            compare(timings[form], f'"{other}"', timings[other], same_table=other != NOTHING_LATE)


def _bare_with_history(logs: Arrivals) -> BareDuckDB:
    bare = BareDuckDB(logs.folder)
    for hour in logs.history[-WINDOW:]:
        bare.add_hour(hour, [logs.searches(hour)], [logs.outcomes(hour)])
    return bare


def _bare_hour(bare: BareDuckDB, hour: int, delivery: Delivery) -> dict[str, int]:
    bare.add_hour(hour, *delivery)
    return bare.table([], hour + 1)
