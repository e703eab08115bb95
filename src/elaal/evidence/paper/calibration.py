"""Settings that the static cohorts suggest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import hypot, sqrt
from statistics import NormalDist
from typing import Self

import numpy as np

from elaal.evidence.design import Design
from elaal.evidence.estimate import ERROR_RATE, Estimate, Gap, Results, UnsupportedError, require
from elaal.evidence.marts import Rows
from elaal.evidence.paper.regression import Floats
from elaal.evidence.sums import Sums
from elaal.evidence.verdict.comparability import Comparability
from elaal.metrics import CONVERSION, Weights
from elaal.settings.policy import PAPERS_WEIGHT

_CONVERSIONS = {CONVERSION: 1}


@dataclass(frozen=True)
class Recommendation:
    """A revenue weight and a default load that go together."""

    revenue_weight: float | None
    """The suggested weight, or else today's. It is None beside a stated reward."""
    default_ad_load: int
    group: str
    """The `group` of the estimates of `default_ad_load` that rest on this weight."""
    lacks_a_weight: bool
    """Whether the weight is still the paper's, on which no choice of a load should rest."""

    @classmethod
    def of(cls, results: Results, design: Design) -> Self:
        """Keeps today's load unless another clearly earns more at the weight.

        The suggested weight is the one at which loads tie, so the mere leader is often luck.
        """
        policy, suggested = design.policy, suggested_weight(results)
        weight = None if policy.reward else suggested or policy.revenue_weight
        group = "suggested" if suggested else "current"
        has_revenue = any(e.estimate for e in results.select("default_ad_load", outcome="revenue"))
        lacks_a_weight = has_revenue and not suggested and weight == PAPERS_WEIGHT
        means = results.select("default_ad_load", outcome="reward", group=group)
        rewards = {design.loads[mean.term]: mean for mean in means}
        load = policy.default_ad_load
        if load in rewards and not lacks_a_weight:
            today, others = rewards[load], len(rewards) - 1
            better = [own for own in rewards if _is_ahead(rewards[own], today, others)]
            load = max(better, key=lambda own: rewards[own].estimate, default=load)
        return cls(weight, load, group, lacks_a_weight)

    def to_document(self) -> dict[str, float]:
        """Returns the keys of `policy` in elaal.yaml."""
        weight = {} if self.revenue_weight is None else {"revenue_weight": self.revenue_weight}
        return weight | {"default_ad_load": self.default_ad_load}


def _is_ahead(mean: Estimate, other: Estimate, comparisons: int) -> bool:
    """Returns whether the mean is clearly the greater, where so many such comparisons are made."""
    if mean.std_error is None or other.std_error is None:
        return False
    errors = NormalDist().inv_cdf(1 - ERROR_RATE / 2 / comparisons)
    return mean.estimate - other.estimate > errors * hypot(mean.std_error, other.std_error)


def calibrate(results: Results, cohorts: Mapping[str, Sums], volumes: Rows, design: Design) -> None:
    results.collect("revenue_weight", revenue_weight(cohorts, design))
    designs = {"current": design}
    if (suggested := suggested_weight(results)) is not None:
        policy = design.policy.model_copy(update={"revenue_weight": suggested})
        designs["suggested"] = replace(design, policy=policy)
    results.collect("default_ad_load", default_ad_load(volumes, designs, design))


def suggestions(results: Results, comparability: Comparability) -> dict[str, float | None]:
    """Returns the suggested settings, with None where the data suggest nothing.

    The best load depends on the revenue weight, so it is given at both weights.
    """
    if comparability.fault:
        results = Results()
    current, suggested = (
        results.find("default_ad_load", outcome="ad_load", group=weight)
        for weight in ("current", "suggested")
    )
    return {
        "revenue_weight": suggested_weight(results),
        "default_ad_load": current.estimate if current else None,
        "default_ad_load_at_suggested_weight": suggested.estimate if suggested else None,
    }


def suggested_weight(results: Results) -> float | None:
    """Returns the suggested revenue weight to two digits, more than its interval usually bears."""
    weight = results.find("revenue_weight")
    return float(f"{weight.estimate:.2g}") if weight else None


def revenue_weight(cohorts: Mapping[str, Sums], design: Design) -> Iterator[Estimate]:
    """Yields minus the slope of conversions on revenue across the static cohorts' means.

    Its error is by the delta method.
    """
    require(
        design.policy.reward is None,
        "policy.reward states what each metric is worth, so there is no revenue weight to suggest.",
    )
    sums = [cohorts[name] for name in design.loads if name in cohorts and cohorts[name].count > 1]
    require(len(sums) > 1, "A revenue weight needs two static cohorts with two users each.")
    revenue = design.policy.counted_revenue(design.coverage)
    x, y = (np.array([s.moments(own).mean for s in sums]) for own in (revenue, _CONVERSIONS))
    require(x.any(), "There is no revenue to weigh against conversions.")
    require(
        np.ptp(x),
        "Every static cohort has the same revenue per user, so no weight can be worked out.",
    )
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    gradients = np.column_stack([y - 2 * slope * x, x]) / (x @ x)
    variance = sum(g @ _covariance(s, revenue) @ g for g, s in zip(gradients, sums, strict=True))
    weight = Estimate(
        "revenue_weight", "conversion", "slope", -slope, n=sum(s.count for s in sums)
    ).tested(sqrt(max(variance, 0)))
    if weight.side_of(0) < 0:
        raise UnsupportedError(
            "Revenue and conversions clearly rise together across the static cohorts, so the loads "
            "show no trade-off from which to take a weight. Set it to 1 over the revenue that one "
            "conversion is worth to you."
        )
    if not weight.side_of(0):
        raise UnsupportedError(
            "Conversions do not clearly fall as revenue rises across the static cohorts: the "
            f"weight would be {weight.estimate:z.2g}, with an interval from {weight.ci_low:z.2g} "
            f"to {weight.ci_high:z.2g}. Gather more days or users, or set the weight to 1 over "
            "the revenue that one conversion is worth to you."
        )
    yield weight


def default_ad_load(
    volumes: Rows, by_weight: Mapping[str, Design], design: Design
) -> Iterator[Estimate | Gap]:
    """Yields the means among low-volume searches, and the best load.

    `group` names the revenue weight.

    A search is low-volume if the static cohorts' searches for its query in the window before it,
    divided by their total share, number at most `min_searches`. Errors take searches as
    independent.
    """
    limit = design.policy.min_searches * design.static_share
    low = [row for row in volumes if row["earlier_searches"] <= limit]
    sums = {n: Sums.of((r for r in low if r["cohort"] == n), "searches") for n in design.loads}
    seen = {name: total for name, total in sums.items() if total.count}
    require(len(seen) > 1, "A default load needs searches for rare queries in two static cohorts.")
    require(
        any(s.total(metric.column) for s in seen.values() for metric in design.policy.metrics),
        "Searches for rare queries earned nothing at any load.",
    )
    yield from (Gap(n, f"{n} has no searches for rare queries.") for n in sums if n not in seen)
    for group, weighed in by_weight.items():
        for name, total in seen.items():
            for outcome in design.outcomes:
                moments = total.moments(weighed.weights(outcome))
                mean = Estimate(
                    "default_ad_load", outcome, name, moments.mean, group, n=total.count
                )
                yield mean.with_error(moments.std_error, total.count - 1)
        reward = weighed.weights("reward")
        rewards = {name: s.moments(reward).total / s.count for name, s in seen.items()}
        best = max(rewards, key=rewards.__getitem__)
        load = design.loads[best]
        yield Estimate("default_ad_load", "ad_load", best, load, group, n=seen[best].count)


def _covariance(sums: Sums, counted_revenue: Weights) -> Floats:
    """Returns the covariance matrix of a cohort's mean revenue and mean conversions."""
    revenue, conversion, both = (
        sums.moments(weights).scatter
        for weights in (counted_revenue, _CONVERSIONS, {**counted_revenue, **_CONVERSIONS})
    )
    cross = (both - revenue - conversion) / 2
    return np.array([[revenue, cross], [cross, conversion]]) / (sums.count * (sums.count - 1))
