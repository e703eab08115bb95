"""`policy.name: pooled`: empirical Bayes, in which queries share what they learn about loads.

docs/pooled.md states the model in formulas, under the names used here. Each module is a step of it,
but for `policy`, which makes a policy of the whole.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from elaal.policy.bounds import or_else_all
from elaal.policy.counts import UNDECIDED
from elaal.policy.delay import Arrived
from elaal.policy.pooled.covariates import describe_queries
from elaal.policy.pooled.guidance import Guidance, expected_history, learn_guidance
from elaal.policy.pooled.history import Floats, History, block_edges, history_of
from elaal.policy.pooled.levels import Levels, estimate_levels
from elaal.policy.pooled.maturity import matured
from elaal.policy.pooled.measures import Measure, conversions_of, revenue_of
from elaal.policy.pooled.posterior import Posterior, estimate_posterior
from elaal.policy.pooled.rest import mean_of_rest
from elaal.settings import PolicySettings

__all__ = [
    "History",
    "Posteriors",
    "ages",
    "block_edges",
    "choose",
    "estimate",
    "estimate_rest",
    "history_of",
]

_SCORE_ROUNDING = 1e-9


@dataclass(frozen=True)
class Posteriors:
    """Step 8: the two measures joined into a reward. Arrays are indexed by arm and query."""

    arms: tuple[int, ...]
    is_tried: NDArray[np.bool_]
    """For each arm, whether any query had a search at it."""
    is_searched: NDArray[np.bool_]
    """For each query, whether it had any search."""
    conversion: Posterior | None
    """The posterior of conversions, or None where no search had any. `revenue` is alike."""
    revenue: Posterior | None
    guidance: Guidance | None = None
    """The guidance from expected revenue, if it has earned any trust. `revenue` includes it."""

    def mean(self, conversion_weight: float, revenue_weight: float) -> Floats:
        mean = np.zeros((len(self.arms), len(self.is_searched)))
        for weight, part in ((conversion_weight, self.conversion), (revenue_weight, self.revenue)):
            mean += weight * part.mean if part else 0
        return mean

    def covariance(self, conversion_weight: float, revenue_weight: float) -> Floats:
        covariance = np.zeros((len(self.arms), len(self.arms), len(self.is_searched)))
        for weight, part in ((conversion_weight, self.conversion), (revenue_weight, self.revenue)):
            covariance += weight**2 * part.covariance() if part else 0
        return covariance

    def scores(self, policy: PolicySettings) -> Floats:
        return self.mean(1, policy.revenue_weight) - policy.tie_break * np.array(self.arms)[:, None]

    def choose(
        self, policy: PolicySettings, allowed: NDArray[np.bool_] | None = None
    ) -> NDArray[np.int64]:
        """Returns each query's best load of those tried, or UNDECIDED with nothing to compare.

        `allowed` is by arm and query.
        """
        if self.is_tried.sum() < 2:
            return np.full(len(self.is_searched), UNDECIDED)
        scores = self.scores(policy)[self.is_tried]
        margin = _SCORE_ROUNDING * np.abs(scores).max(axis=0)
        if allowed is not None:
            scores[~or_else_all(allowed[self.is_tried])] = -np.inf
        best = scores >= scores.max(axis=0) - margin
        fewest_ads = np.array(self.arms)[self.is_tried][best.argmax(axis=0)]
        return np.where(self.is_searched, fewest_ads, UNDECIDED)


def estimate(history: History, arrived: Arrived | None = None) -> Posteriors:
    """Returns the posterior of every query's conversions and revenue. It needs no setting.

    `arrived` is for a home whose outcomes follow their searches. It covers the history's ages.
    """
    searches = history.searches.sum(axis=0)
    volume = searches.sum(axis=0)
    measures = {"conversion": conversions_of(history), "revenue": revenue_of(history)}
    histories = dict(zip(measures, _for_each_measure(history, arrived), strict=True))
    levels = {
        name: estimate_levels(histories[name], measure)
        for name, measure in measures.items()
        if measure.totals.any()
    }
    guidance = _guidance(history, histories["revenue"], measures["revenue"], levels)
    if guidance:
        histories["revenue"] = guidance.applied_to(histories["revenue"])
        dispersion = levels["revenue"].dispersion
        guided = estimate_levels(histories["revenue"], measures["revenue"], dispersion=dispersion)
        levels["revenue"] = replace(guided, unit=guidance.level)
    posteriors = {}
    for name, fitted in levels.items():
        covariates = describe_queries(volume, list(levels.values()), fitted)
        posteriors[name] = estimate_posterior(histories[name], measures[name], fitted, covariates)
    if guidance:
        posteriors["revenue"] = posteriors["revenue"].times(guidance.level * guidance.curve)
    return Posteriors(
        arms=history.arms,
        is_tried=searches.any(axis=1),
        is_searched=volume > 0,
        conversion=posteriors.get("conversion"),
        revenue=posteriors.get("revenue"),
        guidance=guidance,
    )


def _guidance(
    history: History, for_revenue: History, revenue: Measure, levels: dict[str, Levels]
) -> Guidance | None:
    if "revenue" not in levels or not (expected := expected_history(history)):
        return None
    measure = revenue_of(expected)
    fitted = estimate_levels(expected, measure)
    described = [*(own for name, own in levels.items() if name != "revenue"), fitted]
    covariates = describe_queries(history.searches.sum(axis=(0, 1)), described, fitted)
    posterior = estimate_posterior(expected, measure, fitted, covariates)
    return learn_guidance(for_revenue, revenue, levels["revenue"], (expected, measure, posterior))


def estimate_rest(
    posteriors: Posteriors, rest: History, arrived: Arrived | None = None
) -> tuple[Floats, Floats]:
    """Returns conversions and revenue per search, by arm, of the query that sums all the others."""
    for_conversions, for_revenue = _for_each_measure(rest, arrived)
    return (
        mean_of_rest(posteriors.conversion, for_conversions, conversions_of(rest)),
        mean_of_rest(posteriors.revenue, for_revenue, revenue_of(rest)),
    )


def _for_each_measure(history: History, arrived: Arrived | None) -> tuple[History, History]:
    if not arrived:
        return history, history
    return (
        matured(history, arrived.conversions, arrived.searches),
        matured(history, arrived.revenue, arrived.searches),
    )


def choose(
    history: History, policy: PolicySettings, arrived: Arrived | None = None
) -> NDArray[np.int64]:
    return estimate(history, arrived).choose(policy)


def ages(policy: PolicySettings) -> range:
    """Returns the ages that the history covers, counted from the hour that a table is for."""
    return range(policy.settle_hours, policy.settle_hours + block_edges(policy.window_hours)[-1])
