"""Can lost logs pass for a load that changes who comes back? Seeded simulated experiments.

Users differ in keenness. Some were there before the logs began, and more join every day. Each case
harms the static cohorts in one way, and the report's own checks then judge the last 14 of 28 days.

The static cohorts hold 40% of users. Of 200 experiments of each size, it counts those that were
reported as an effect on who comes back, those that got no verdict, and those that passed both
checks.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.evidence.period import Span, date_of
from elaal.evidence.verdict.comparability import comparability
from elaal.evidence.verdict.newcomers import Arrivals, effect_on_returning

DAYS, FIRST_DAY = 28, 14
SHARES = {"C": 0.2, "T2": 0.1, "T3": 0.1, "LAAL": 0.6}
_ADAPTIVE = len(SHARES) - 1
_SEARCHES_A_DAY = 0.25

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Log:
    """One entry for each search, by user and then by day."""

    random: np.random.Generator
    user: NDArray[np.int64]
    day: NDArray[np.int64]
    cohort: NDArray[np.int64]

    @classmethod
    def draw(cls, seed: int, users: int) -> "Log":
        """Each seed has its own spread of keenness, and its own share of users who join late."""
        random = np.random.default_rng(seed)
        shape, joining = random.uniform(0.2, 1.5), random.uniform(0.2, 0.8)
        keenness = random.gamma(shape, _SEARCHES_A_DAY / shape, users)
        joins = random.integers(0, DAYS, users) * (random.random(users) < joining)
        user = np.repeat(np.arange(users), random.poisson(keenness * (DAYS - joins)))
        user, day = np.divmod(np.sort(user * DAYS + random.integers(joins[user], DAYS)), DAYS)
        cohort = random.choice(len(SHARES), users, p=list(SHARES.values()))
        return cls(random, user, day, cohort[user])

    def some_rows(self, share: float) -> Mask:
        return self.random.random(len(self.user)) < share

    def some_users(self, share: float) -> Mask:
        return (self.random.random(self.user.max() + 1) < share)[self.user]

    @property
    def is_return(self) -> Mask:
        """On a later day than the user's first."""
        is_first = np.diff(self.user, prepend=-1) > 0
        return self.day > self.day[is_first][is_first.cumsum() - 1]


REAL_EFFECT = "A fifth never come back"
CASES: dict[str, Callable[[Log], Mask]] = {
    "Nothing is wrong": lambda log: log.some_rows(0),
    REAL_EFFECT: lambda log: log.is_return & log.some_users(0.2),
    "15% of users are lost": lambda log: log.some_users(0.15),
    "15% of users are lost, and a fifth never come back": lambda log: (
        log.some_users(0.15) | (log.is_return & log.some_users(0.2))
    ),
    "One day is lost": lambda log: log.day == 20,
    "Half of the rows of 5 days are lost": lambda log: (log.day >= 23) & log.some_rows(0.5),
    "30% of rows are lost throughout": lambda log: log.some_rows(0.3),
    "30% of rows are lost from day 7": lambda log: (log.day >= 7) & log.some_rows(0.3),
    "30% of rows are lost in the period": lambda log: (log.day >= FIRST_DAY) & log.some_rows(0.3),
}


def judge(log: Log, is_gone: Mask) -> str:
    """What the report would say without those of the static cohorts' searches."""
    kept = ~is_gone | (log.cohort == _ADAPTIVE)
    user, day, cohort = log.user[kept], log.day[kept], log.cohort[kept]

    def by_day(rows: Mask) -> pd.DataFrame:
        counts = np.bincount(day[rows] * len(SHARES) + cohort[rows], minlength=DAYS * len(SHARES))
        return pd.DataFrame(counts.reshape(DAYS, -1), columns=list(SHARES))

    in_period, is_first = day >= FIRST_DAY, np.diff(user, prepend=-1) > 0
    is_last = np.roll(is_first, -1)
    users = by_day(in_period & is_last).sum().to_dict()
    arrivals = Arrivals(by_day(is_first), pd.DataFrame([SHARES] * DAYS))
    searches = by_day(in_period)[FIRST_DAY:].rename(lambda number: 24 * number)
    traffic = searches.rename_axis(index="search_hour", columns="cohort").stack().rename("searches")
    days = Span(date_of(FIRST_DAY), date_of(DAYS - 1))
    found = comparability(
        users,
        SHARES,
        traffic.reset_index().assign(conversions=0, paid_searches=0),
        lambda: effect_on_returning(users, SHARES, arrivals, days),
    )
    return "no verdict" if found.fault else "who comes back" if found.returning else "verdict"


def judgements(experiments: int, users: int) -> dict[str, Counter[str]]:
    counts = {case: Counter[str]() for case in CASES}
    for seed in range(experiments):
        log = Log.draw(seed, users)
        for case, harm in CASES.items():
            counts[case][judge(log, harm(log))] += 1
    return counts


if __name__ == "__main__":
    for size in (10_000, 100_000):
        print(f"200 simulated experiments of {size:,} users")
        for name, counted in judgements(200, size).items():
            print(f"  {name}: {dict(sorted(counted.items()))}")
