"""How often `gain_total` covers the truth on every one of 60 days, in simulated trials.

Users differ in keenness, and come back. The truth is what the policy's users would have been
expected to earn less under the baseline, over the searches that they made.

Each of eight cases has 400 trials: against a hold-out and against the control, with four
distributions of baskets, heavy tails among them.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from elaal.evidence.design import Design
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.gains import gain_total
from elaal.metrics import CONVERSION, REVENUE, Metric, product_column
from elaal.settings import Settings

ORDER_VALUE = Metric("order_value")
_SETTINGS = {
    "metrics": {"order_value": {}},
    "policy": {"reward": {"revenue": 1, "order_value": 0.12}},
}
_HOLD_OUT = {"name": "HOLDOUT", "share": 0.45, "policy": {"name": "fixed"}}
DESIGNS = {
    "a hold-out": Design.on(date.max, Settings(**_SETTINGS, cohorts={"challenger": _HOLD_OUT})),
    "the control": Design.on(date.max, Settings(**_SETTINGS)),
}
Baskets = Callable[[np.random.Generator, int], np.ndarray]
BASKETS: dict[str, Baskets] = {
    "log-normal, spread 0.5": lambda random, size: random.lognormal(-(0.5**2) / 2, 0.5, size),
    "log-normal, spread 1.5": lambda random, size: random.lognormal(-(1.5**2) / 2, 1.5, size),
    "log-normal, spread 2": lambda random, size: random.lognormal(-2, 2, size),
    "Pareto, index 1.5": lambda random, size: (1 + random.pareto(1.5, size)) / 3,
}
"""Order values with a mean of 1."""
_SEARCHES_A_DAY, _USERS, _BASKET, _CLICK_PRICE = 5_000, 30_000, 60, 0.4


class Rates(NamedTuple):
    orders: float
    clicks: float

    @property
    def means(self) -> dict[str, float]:
        revenue, value = self.clicks * _CLICK_PRICE, self.orders * _BASKET
        own = {"conversion": self.orders, "revenue": revenue, "order_value": value}
        return own | {"reward": revenue + 0.12 * value}


UNDER_THE_POLICY, OTHERWISE = Rates(0.038, 0.14), Rates(0.04, 0.1)


def misses(seed: int, design: Design, baskets: Baskets, days: int, by: str = "search") -> set[str]:
    """Returns the outcomes whose interval left out the truth on some day."""
    missed = set()
    for day, (rows, keenness) in enumerate(_trial(seed, design, baskets, days), start=1):
        comparisons = Comparisons.of(rows, design, by_totals=by == "totals")
        verdict = Verdict.reach(comparisons, Comparability(), day)
        if by != "search":
            verdict = replace(verdict, per_search=False)
        for gain in gain_total(verdict):
            truth = keenness * (
                UNDER_THE_POLICY.means[gain.outcome] - OTHERWISE.means[gain.outcome]
            )
            missed |= {gain.outcome} if gain.side_of(truth) else set()
    return missed


def _trial(
    seed: int, design: Design, baskets: Baskets, days: int
) -> Iterator[tuple[list[dict], float]]:
    """Yields each day's rows of `fct_verdict_cohorts`, and the policy's searches by keenness."""
    random, names = np.random.default_rng(seed), list(design.shares)
    cohort = np.sort(random.choice(len(names), _USERS, p=list(design.shares.values())))
    activity, keenness = random.exponential(1, _USERS), random.uniform(0.2, 1.8, _USERS)
    is_served = cohort == names.index(design.adaptive)
    orders, clicks = (
        keenness * np.where(is_served, *pair)
        for pair in zip(UNDER_THE_POLICY, OTHERWISE, strict=True)
    )
    searches = np.zeros(_USERS)
    totals = {m: np.zeros(_USERS) for m in (CONVERSION, REVENUE, ORDER_VALUE)}
    edges = np.searchsorted(cohort, range(len(names) + 1))
    for _ in range(days):
        user = np.repeat(np.arange(_USERS), random.poisson(activity * _SEARCHES_A_DAY / _USERS))
        buyer, clicker = (user[random.random(len(user)) < rate[user]] for rate in (orders, clicks))
        np.add.at(searches, user, 1)
        np.add.at(totals[CONVERSION], buyer, 1)
        np.add.at(totals[ORDER_VALUE], buyer, _BASKET * baskets(random, len(buyer)))
        np.add.at(totals[REVENUE], clicker, _CLICK_PRICE)
        parts = zip(names, map(slice, edges, edges[1:]), strict=True)
        rows = [
            _row(name, searches[at], {m: own[at] for m, own in totals.items()})
            for name, at in parts
        ]
        yield rows, float((searches * keenness)[is_served].sum())


def _row(cohort: str, searches: np.ndarray, totals: dict[Metric, np.ndarray]) -> dict:
    """Returns a cohort's row, in a market of one query, where there is nothing to adjust for."""
    sums = {metric.column: own.sum() for metric, own in totals.items()}
    sums |= {product_column(a, b): totals[a] @ totals[b] for a in totals for b in totals}
    sums |= {f"adjusted_{column}": value for column, value in sums.items()}
    sums |= {f"searches_times_adjusted_{m.column}": searches @ own for m, own in totals.items()}
    sums |= {"searches": searches.sum(), "searches_squared": searches @ searches}
    return {"cohort": cohort, "users": int(np.count_nonzero(searches))} | sums


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=1000, help="lower ones are for tuning")
    parser.add_argument("--by", choices=["search", "user", "totals"], default="search")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.trials)
    for against, chosen in DESIGNS.items():
        for title, drawn in BASKETS.items():
            counts = Counter(
                name for seed in seeds for name in misses(seed, chosen, drawn, 60, options.by)
            )
            covered = (f"{name} {1 - counts[name] / len(seeds):.1%}" for name in chosen.outcomes)
            print(f"Against {against}, {title} (simulated): {', '.join(covered)}", flush=True)
