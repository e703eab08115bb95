"""How often is a sound source called silent, and how soon is a silent one? Seeded simulations.

Each rhythm plays hour by hour through the check that runs use. The first run comes after ten days
of logs, whose files' times tell nothing, as with a database.

Each is then played seven times for six weeks, and stopped. A false gap is one that a report would
note. The hours to warn are a median. They run from the first hour that is not sent, so they include
nights, weekends and the usual delay.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from elaal.quality.freshness.activity import Activity
from elaal.quality.freshness.deliveries import Files
from elaal.quality.freshness.watch import Feed, Watch

MONDAY = 20_458 * 24
HISTORY = 10 * 24


def all_day(hour: int) -> float:
    return 1 + 0.6 * float(np.sin((hour % 24 - 9) / 24 * 2 * np.pi))


def by_day(hour: int) -> float:
    return 1.5 * (7 <= hour % 24 < 23)


def office_hours(hour: int) -> float:
    return 2.4 * (8 <= hour % 24 < 18 and (hour - MONDAY) // 24 % 7 < 5)


def weekdays(hour: int) -> float:
    return all_day(hour) * ((hour - MONDAY) // 24 % 7 < 5)


@dataclass(frozen=True)
class Rhythm:
    rows_a_day: float
    shape: Callable[[int], float] = all_day
    file_hours: int = 1
    delay: tuple[int, int] = (0, 0)
    """The least and the most hours from the end of a file's hours to its arrival."""
    sends_every: int | None = None
    """The hours between deliveries, where each brings several files."""


RHYTHMS = {
    "Hourly files": Rhythm(5_000),
    "Hourly files, up to 3 hours late": Rhythm(5_000, delay=(0, 3)),
    "Hourly files, 6 hours late": Rhythm(5_000, delay=(6, 6)),
    "Quiet nights": Rhythm(1_000, by_day),
    "Weekdays only": Rhythm(1_000, weekdays),
    "Office hours": Rhythm(200, office_hours),
    "Daily export, next afternoon": Rhythm(5_000, file_hours=24, delay=(12, 18)),
    "Hourly files, sent once a day": Rhythm(5_000, delay=(3, 5), sends_every=24),
    "30 orders a day": Rhythm(30),
    "5 orders a day": Rhythm(5),
    "5 orders each weekday": Rhythm(5, office_hours),
    "5 orders a day, exported daily": Rhythm(5, file_hours=24, delay=(12, 18)),
    "2 orders a day": Rhythm(2),
}


def files_of(rhythm: Rhythm, seed: int, stop: int) -> Iterator[tuple[int, dict[int, int]]]:
    """Yields the hour at which each file arrives, and its rows by hour, up to the hour `stop`."""
    random, every, arrives = np.random.default_rng(seed), rhythm.sends_every, 0
    for first in range(first_run_of(seed) - HISTORY, stop, rhythm.file_hours):
        if first % 24 == 0:
            level = random.lognormal(0, 0.2) * rhythm.rows_a_day / 24
        if not every or first % every == 0:
            end = first + (every or rhythm.file_hours)
            arrives = max(arrives, end + int(random.integers(*rhythm.delay, endpoint=True)))
        own = (hour for hour in range(first, first + rhythm.file_hours) if hour < stop)
        if file := {h: n for h in own if (n := int(random.poisson(level * rhythm.shape(h))))}:
            yield arrives, file


def first_run_of(seed: int) -> int:
    return MONDAY + 24 * (seed % 7) + HISTORY


def false_gaps(rhythm: Rhythm, seed: int, days: int) -> int:
    """Counts the gaps that a report would note in a source that never failed."""
    stop = first_run_of(seed) + 24 * days
    rows = {hour: n for _, file in files_of(rhythm, seed, stop) for hour, n in file.items()}
    return len([*Activity(rows).closed_gaps(range(stop))])


def play(rhythm: Rhythm, seed: int, days: int, stops_after: int) -> Iterator[bool]:
    """Yields whether each hourly run finds the source silent. It stops after that many hours."""
    first_run = first_run_of(seed)
    waiting = [*files_of(rhythm, seed, first_run + stops_after)]
    rows, files, watch = dict[int, int](), list[Files](), Watch()
    activity = Activity(rows)
    for now in range(first_run, first_run + 24 * days):
        if waiting and waiting[0][0] <= now:
            while waiting and waiting[0][0] <= now:
                rows |= (file := waiting.pop(0)[1])
                files.append(Files(0, min(file), max(file)))
            activity = Activity(dict(rows))
        is_only_history = max(rows, default=0) < first_run
        watch = watch.at(now, Feed(activity, files[-3:]), is_exempt=is_only_history)
        yield watch.silent_since is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=7)
    seeds, days = range(parser.parse_args().seeds), 42
    played = len(seeds) * days
    print(f"| Rhythm | False alarms in {played} days | False gaps | Hours to warn | At most |")
    print("|---|---|---|---|---|")
    for name, rhythm in RHYTHMS.items():
        alarms, delays = 0, []
        for seed in seeds:
            stops = 24 * days + seed * 7 % 24
            found = list(play(rhythm, seed, days + 10, stops))
            alarms += int((np.diff([0, *found[:stops]]) > 0).sum())
            delays.append(found[stops:].index(True) if found[-1] else np.inf)
        gaps = sum(false_gaps(rhythm, seed, days) for seed in seeds)
        print(f"| {name} | {alarms} | {gaps} | {median(delays):g} | {max(delays):g} |", flush=True)


if __name__ == "__main__":
    main()
