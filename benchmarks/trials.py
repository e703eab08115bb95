"""Many randomised trials on the simulated market's searches, judged by the report's own code.

The simulator gives the same users the same luck under any table. So a population is drawn once for
each table, which makes the truth known, and only the assignment to cohorts is drawn again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from elaal.evidence.design import Design
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.market import MarketShape, paper
from elaal.market.chance import Integers
from elaal.market.searches import draw_searches
from elaal.market.truth import Market, Rates
from elaal.settings import PolicySettings, Settings

HOLD_OUT_LOAD = 4
WEIGHT = PolicySettings().revenue_weight
_PRIOR_SEARCHES, _FEWEST_SEARCHES = 50, 10
_ALL_ADAPTIVE = Settings.model_validate(
    {
        "cohorts": {
            "static": {f"T{load}": {"ad_load": load, "share": 0} for load in paper.LOADS},
            "adaptive": {"share": 1},
        }
    }
)


class Log(NamedTuple):
    """One entry for each search. Users, halves, queries and cohorts are small whole numbers."""

    user: Integers
    half: Integers
    query: Integers
    cohort: Integers
    conversions: NDArray[np.float64]
    revenue: NDArray[np.float64]


def verdict_rows(log: Log, names: list[str]) -> list[dict[str, Any]]:
    """What `fct_verdict_cohorts` would hold, which a test checks. A user is in one cohort."""
    cell = 2 * log.query + log.half
    size = (int(cell.max()) | 1) + 1
    searches, others = np.bincount(cell, minlength=size), np.arange(size) ^ 1
    totals = {"searches": np.bincount(log.user)}
    for outcome, values in (("conversions", log.conversions), ("revenue", log.revenue)):
        surplus = np.bincount(cell, values, size) - values.mean() * searches
        offset = surplus / (searches + _PRIOR_SEARCHES) * (searches >= _FEWEST_SEARCHES)
        totals[outcome] = np.bincount(log.user, values)
        totals[f"adjusted_{outcome}"] = np.bincount(log.user, values - offset[others][cell])
    cohort = np.full(len(totals["searches"]), -1)
    cohort[log.user] = log.cohort
    return [
        {"cohort": name, "users": len(members)} | _sums({k: v[members] for k, v in totals.items()})
        for index, name in enumerate(names)
        if len(members := np.flatnonzero(cohort == index))
    ]


def _sums(users: Mapping[str, NDArray[Any]]) -> dict[str, Decimal | int]:
    sums = {name: values.sum() for name, values in users.items()}
    sums |= {f"{name}_squared": values @ values for name, values in users.items()}
    sums["large_revenue_squared"] = 0
    for kind in ("", "adjusted_"):
        sums[f"{kind}conversions_times_revenue"] = (
            users[f"{kind}conversions"] @ users[f"{kind}revenue"]
        )
    for name in ("adjusted_conversions", "adjusted_revenue"):
        sums[f"searches_times_{name}"] = users["searches"] @ users[name]
    # Fractions mix with whole numbers, and not with decimals.
    is_whole = ("searches", "searches_squared", "conversions", "conversions_squared")
    return {k: int(v) if k in is_whole else Decimal(float(v)) for k, v in sums.items()}


class DailyMarket(Market):
    """Its rates change once a day, which spares most of the work."""

    def __init__(self, shape: MarketShape) -> None:
        super().__init__(shape)
        self._rates_on = cache(super().rates)

    def rates(self, hour: int) -> Rates:
        return self._rates_on(hour // 24 * 24)

    def best_table(self) -> Integers:
        """Each query's best load on the first day."""
        return np.array(self.arms)[self.rates(0).reward(PolicySettings().weights).argmax(axis=1)]

    def fixed_table(self, load: int) -> Integers:
        return np.full(self.size, load)

    def true_reward(self, table: Integers, days: int) -> float:
        """Per search."""
        chosen = np.arange(self.size), np.searchsorted(self.arms, table)
        daily = [
            self.rates(24 * day).reward(PolicySettings().weights)[chosen] for day in range(days)
        ]
        return float(np.mean(daily, axis=0) @ self.catalogue.search_share)


@dataclass(frozen=True)
class Population:
    """Every search that each user would make in each cohort, in the order of days."""

    design: Design
    log: Log
    day: Integers

    @classmethod
    def draw(
        cls, market: Market, tables: Mapping[str, Integers], design: Design, days: int
    ) -> Self:
        parts = [
            (
                s.user,
                s.query,
                np.full((len(s.user), 2), (index, hour // 24)),
                s.converted,
                s.revenue,
            )
            for hour in range(24 * days)
            for index, name in enumerate(design.shares)
            for s in [draw_searches(market, _ALL_ADAPTIVE, hour, tables[name])]
        ]
        user, query, places, converted, revenue = map(np.concatenate, zip(*parts, strict=True))
        user, query = (np.unique(ids, return_inverse=True)[1] for ids in (user, query))
        log = Log(user, user % 2, query, places[:, 0], converted.astype(float), revenue)
        return cls(design, log, places[:, 1])

    def truth(self, cohort: str, days: int) -> dict[str, float]:
        """Means per search over the first days, had all users been in the cohort."""
        own = (self.log.cohort == list(self.design.shares).index(cohort)) & (self.day < days)
        conversion, revenue = self.log.conversions[own].mean(), self.log.revenue[own].mean()
        return {
            "conversion": conversion,
            "revenue": revenue,
            "reward": conversion + WEIGHT * revenue,
        }

    def trial(self, seed: int, first_day: int = 1) -> Iterator[tuple[int, Verdict]]:
        """The report's verdict after each day, under one assignment of the users."""
        shares = self.design.shares
        random = np.random.default_rng(seed)
        assigned = random.choice(len(shares), self.log.user.max() + 1, p=list(shares.values()))
        made = np.flatnonzero(assigned[self.log.user] == self.log.cohort)
        log, ends = (
            Log(*(column[made] for column in self.log)),
            np.bincount(self.day[made]).cumsum(),
        )
        for days, end in enumerate(ends[first_day - 1 :], start=first_day):
            rows = verdict_rows(Log(*(column[:end] for column in log)), list(shares))
            comparisons = Comparisons.of(rows, self.design, by_totals=False)
            yield days, Verdict.reach(comparisons, Comparability(), end / ends[0])


def design_with(static: Mapping[int, float]) -> Design:
    """These loads' shares, and the other users split between a policy and a hold-out."""
    half = (1 - sum(static.values())) / 2
    return Design(
        shares={f"T{load}": share for load, share in static.items()} | {"LAAL": half, "HOLD": half},
        loads={f"T{load}": load for load in static},
        control=f"T{next(iter(static))}",
        adaptive="LAAL",
        policy=PolicySettings(),
        challenger="HOLD",
        challenger_policy=PolicySettings(name="fixed", default_ad_load=HOLD_OUT_LOAD),
    )


def tables_for(design: Design, market: DailyMarket, policy: Integers) -> dict[str, Integers]:
    loads = {**design.loads, "HOLD": HOLD_OUT_LOAD}
    return {"LAAL": policy} | {name: market.fixed_table(load) for name, load in loads.items()}
