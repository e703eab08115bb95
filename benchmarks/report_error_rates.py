"""How often the report's intervals miss the truth, in seeded simulated experiments.

Users differ in keenness and come back over 28 days, and revenue is rare and skewed. A user's
outcomes are drawn once and scaled by the cohort, so that every true total and ratio is known.

There are 1,000 experiments of 12,000 users, read once at the end or on every day. Another 200 have
a real effect, and show how much longer the confidence sequence takes to find it.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.evidence.ipw import ipw_totals
from elaal.evidence.paper.users import effect_vs_control
from elaal.evidence.sums import Sums
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.headline import confidence_sequence, relative_effects
from elaal.settings import PolicySettings

DAYS, USERS = 28, 12_000
DESIGN = Design(
    shares={"C": 0.15, "T2": 0.1, "T3": 0.1, "LAAL": 0.65},
    loads={"C": 1, "T2": 2, "T3": 3},
    control="C",
    adaptive="LAAL",
    policy=PolicySettings(),
)
NO_EFFECT = dict.fromkeys(DESIGN.shares, 1.0)
MORE_REVENUE = {"C": 1.0, "T2": 1.15, "T3": 1.25, "LAAL": 1.4}
_MEAN_VISITS, _CONVERSION_RATE, _PAID_RATE = 0.08, 0.6, 0.09
_LOG_PRICE, _PRICE_SPREAD = 4.5, 0.8


class Experiment:
    """Searches in the order of their days."""

    def __init__(self, seed: int, revenue_factors: dict[str, float]) -> None:
        random = np.random.default_rng(seed)
        searches = random.poisson(random.exponential(DAYS * _MEAN_VISITS, USERS))
        self.user = random.permutation(np.repeat(np.arange(USERS), searches))
        count = len(self.user)
        self.searches_by_day = random.multinomial(count, [1 / DAYS] * DAYS).cumsum()
        luck = random.random(count)
        self.conversions = luck < _CONVERSION_RATE
        self.revenue = (luck < _PAID_RATE) * random.lognormal(_LOG_PRICE, _PRICE_SPREAD, count)
        cohort = random.choice(len(DESIGN.shares), USERS, p=list(DESIGN.shares.values()))
        self.members = {name: np.flatnonzero(cohort == i) for i, name in enumerate(DESIGN.shares)}
        self.factors = revenue_factors

    def sums(self, day: int) -> dict[str, Sums]:
        end = self.searches_by_day[day]
        searches, conversions, revenue = (
            np.bincount(self.user[:end], weights, USERS)
            for weights in (None, self.conversions[:end], self.revenue[:end])
        )
        sums = {}
        for name, members in self.members.items():
            c, r = conversions[members], revenue[members] * self.factors[name]
            row = {
                "users": int(np.count_nonzero(searches[members])),
                "conversions": float(c.sum()),
                "conversions_squared": float(c @ c),
                "revenue": float(r.sum()),
                "revenue_squared": float(r @ r),
                "conversions_times_revenue": float(c @ r),
            }
            sums[name] = Sums.of([row], "users")
        return sums

    def true_total(self, outcome: str, cohort: str) -> float:
        return _outcome(outcome, self.conversions.sum(), self.revenue.sum() * self.factors[cohort])

    def true_difference(self, outcome: str, cohort: str) -> float:
        """From the control, per user who searches, in the population that users are drawn from."""
        visits = DAYS * _MEAN_VISITS
        searches = visits / (1 - 1 / (1 + visits))
        revenue = searches * _PAID_RATE * np.exp(_LOG_PRICE + _PRICE_SPREAD**2 / 2)
        return _outcome(outcome, 0, revenue * (self.factors[cohort] - self.factors["C"]))


def fixed_horizon(experiments: int, revenue_factors: dict[str, float]) -> dict[str, float]:
    """The share of 95% intervals that miss, by analysis and outcome, on the last day."""
    misses, trials = Counter[str](), Counter[str]()
    for seed in range(experiments):
        for estimate, truth in _with_truths(Experiment(seed, revenue_factors)):
            key = f"{estimate.analysis} {estimate.outcome}"
            trials[key] += 1
            misses[key] += estimate.side_of(truth) != 0
    return {key: misses[key] / count for key, count in trials.items()}


def daily_looks(
    experiments: int, revenue_factors: dict[str, float], by_totals: bool
) -> dict[str, float]:
    """The share of experiments in which a headline interval for reward excludes 0 on some day."""
    alarms = Counter[str]()
    for seed in range(experiments):
        experiment, raised = Experiment(seed, revenue_factors), {}
        for day in range(DAYS):
            comparisons = Comparisons.among(experiment.sums(day), DESIGN, by_totals=by_totals)
            traffic = experiment.searches_by_day[day] / experiment.searches_by_day[0]
            for effect in (
                *relative_effects(comparisons),
                *confidence_sequence(comparisons, traffic),
            ):
                if isinstance(effect, Estimate) and effect.outcome == "reward":
                    key = f"{effect.analysis} vs {'control' if effect.group == 'C' else 'best'}"
                    raised[key] = raised.get(key, False) or effect.side_of(0) != 0
        alarms.update({key: int(is_raised) for key, is_raised in raised.items()})
    return {key: count / experiments for key, count in sorted(alarms.items())}


def _with_truths(experiment: Experiment) -> Iterator[tuple[Estimate, float]]:
    sums = experiment.sums(DAYS - 1)
    for total in ipw_totals(sums, DESIGN):
        if total.term in DESIGN.shares:
            yield total, experiment.true_total(total.outcome, total.term)
    rows = [{"cohort": name, **mart_row(own)} for name, own in sums.items()]
    for effect in effect_vs_control(rows, DESIGN):
        if effect.term != "C" and effect.outcome != "searches":
            yield effect, experiment.true_difference(effect.outcome, effect.term)


def mart_row(sums: Sums) -> dict[str, object]:
    """Returns the sums as a row of a dbt model, whose users made no searches."""
    return {**sums.rows[0], "searches": 0, "searches_squared": 0}


def _outcome(name: str, conversions: float, revenue: float) -> float:
    reward = conversions + DESIGN.policy.revenue_weight * revenue
    return {"revenue": revenue, "conversion": conversions, "reward": reward}[name]


if __name__ == "__main__":
    for title, rates in {
        "Fixed horizon, real effects: misses": fixed_horizon(1000, MORE_REVENUE),
        "Daily looks, no effect: false alarms": daily_looks(1000, NO_EFFECT, by_totals=False),
        "Daily looks, real effects: found": daily_looks(200, MORE_REVENUE, by_totals=False),
    }.items():
        print(f"{title} (simulated)", *(f"  {k}: {v:.1%}" for k, v in rates.items()), sep="\n")
