"""How often `effect_by_dimension` names a losing country, and how often anything by chance.

The sums are simulated, and read every day by the report's own code. Each user searches once, some
searches order, and the reward is the orders' log-normal value.

There are 300,000 searches a day in four dimensions. One country has a tenth of them, and loses 10%
of its reward under the policy. The baseline is a control of 5% or a hold-out of 45%. The manual's
figures are from 100 trials with `--seed 1000 --days 28`.
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.by_dimension import effect_by_dimension
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.settings import Settings

SEARCHES_PER_DAY = 300_000
_BY_RANK = 1 / np.arange(1, 201)
VALUE_SHARES = {
    "country": np.full(10, 0.1),
    "platform": np.array([0.5, 0.3, 0.2]),
    "page": np.full(8, 0.125),
    "category": _BY_RANK / _BY_RANK.sum(),
}
LOSER = "country=0"
COHORT_SHARES = {"control": {"LAAL": 0.9, "C": 0.05}, "hold-out": {"LAAL": 0.45, "HOLD": 0.45}}


class RewardOnly(Design):
    @property
    def outcomes(self) -> tuple[str, ...]:
        return ("reward",)


@dataclass(frozen=True)
class Trial:
    baseline: str
    order_rate: float
    spread: float
    """That of the logarithm of an order's value."""
    loss: float
    """The part of its orders that the first country loses under the policy."""

    def findings(self, seed: int, days: int) -> Iterator[list[Estimate]]:
        """Yields each day's clear effects. Under a loss, only the countries are looked at."""
        random, design = np.random.default_rng(seed), self._design()
        shares = COHORT_SHARES[self.baseline]
        sums = {
            (dimension, cohort): np.zeros((3, len(VALUE_SHARES[dimension])))
            for dimension in (["country"] if self.loss else VALUE_SHARES)
            for cohort in shares
        }
        for day in range(1, days + 1):
            for cohort, share in shares.items():
                self._add_day(random, sums, cohort, round(share * SEARCHES_PER_DAY))
            rows = [
                _row(cohort, *own) | {"dimension": dimension, "value": str(value)}
                for (dimension, cohort), values in sums.items()
                for value, own in enumerate(values.T)
            ]
            whole = [_row(cohort, *sums["country", cohort].sum(axis=1)) for cohort in shares]
            verdict = Verdict(Comparisons.of(whole, design, by_totals=False), day, per_search=True)
            found = effect_by_dimension(verdict, rows)
            yield [effect for effect in found if isinstance(effect, Estimate) and effect.side_of(0)]

    def _design(self) -> Design:
        hold_out = {"name": "HOLD", "share": 0.45, "policy": {"name": "fixed"}}
        settings = {
            "dimensions": list(VALUE_SHARES),
            "policy": {"reward": {"revenue": 1}},
            "cohorts": {"challenger": hold_out} if self.baseline == "hold-out" else {},
        }
        return RewardOnly.on(date(2026, 1, 1), Settings.model_validate(settings))

    def _add_day(
        self,
        random: np.random.Generator,
        sums: Mapping[tuple[str, str], NDArray[np.float64]],
        cohort: str,
        searches: int,
    ) -> None:
        orders = random.lognormal(0, self.spread, random.binomial(searches, self.order_rate))
        for dimension in (name for name, own in sums if own == cohort):
            shares = VALUE_SHARES[dimension]
            values = random.choice(len(shares), len(orders), p=shares)
            is_lost = (values == 0) & (random.random(len(orders)) < self.loss) & (cohort == "LAAL")
            paid = orders * ~is_lost
            sums[dimension, cohort][:] += [
                np.bincount(values, minlength=len(shares))
                + random.multinomial(searches - len(orders), shares),
                np.bincount(values, paid, len(shares)),
                np.bincount(values, paid**2, len(shares)),
            ]


def _row(cohort: str, searches: float, total: float, squares: float) -> dict[str, Any]:
    counts = dict.fromkeys(("users", "searches", "searches_squared"), int(searches))
    totals = dict.fromkeys(
        ("revenue", "adjusted_revenue", "searches_times_adjusted_revenue"), total
    )
    squared = dict.fromkeys(("revenue_squared", "adjusted_revenue_squared"), squares)
    return {"cohort": cohort} | counts | totals | squared


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", choices=COHORT_SHARES)
    parser.add_argument("--loss", type=float, default=0.1, help="0 counts false findings")
    parser.add_argument("--order-rate", type=float, default=0.03)
    parser.add_argument("--spread", type=float, default=1.2, help="0 makes all orders alike")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="that of the first trial")
    asked = parser.parse_args()
    trial = Trial(asked.baseline, asked.order_rate, asked.spread, asked.loss)

    def counts(effect: Estimate) -> bool:
        return not asked.loss or (effect.group == LOSER and effect.estimate < 0)

    first_days = []
    for seed in range(asked.seed, asked.seed + asked.trials):
        days = enumerate(trial.findings(seed, asked.days), start=1)
        first_days.append(next((day for day, found in days if any(map(counts, found))), np.inf))
    for day in range(7, asked.days + 1, 7):
        named = sum(first <= day for first in first_days)
        print(f"Simulated: a finding by day {day} in {named} of {asked.trials} trials")


if __name__ == "__main__":
    main()
