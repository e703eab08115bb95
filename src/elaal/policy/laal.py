"""The paper's rule (Algorithm 1), to the letter."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from elaal.policy.bounds import or_else_all
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.settings import PolicySettings

# Scores this close may be in the wrong order through rounding alone.
_ROUNDING = 1e-12


def scores(counts: ArmCounts, policy: PolicySettings) -> NDArray[np.float64]:
    reward = policy.revenue_weight * counts.revenue + counts.conversions
    return smoothed_mean(reward, counts, policy) - policy.tie_break * np.array(counts.arms)


def smoothed_mean(
    totals: NDArray[np.float64], counts: ArmCounts, policy: PolicySettings
) -> NDArray[np.float64]:
    means = np.zeros(totals.shape)
    np.divide(totals, counts.searches + policy.smoothing, out=means, where=counts.searches > 0)
    return means


def choose(
    counts: ArmCounts, policy: PolicySettings, allowed: NDArray[np.bool_] | None = None
) -> NDArray[np.int64]:
    """Each query's ad load, or UNDECIDED with too few searches. `allowed` is by arm and query."""
    score = scores(counts, policy)
    is_decided = counts.searches.sum(axis=1) >= max(policy.min_searches, 1)
    margin = _ROUNDING * (np.abs(score).max(axis=1) + policy.tie_break * counts.arms[-1])
    if allowed is not None:
        score[~or_else_all(allowed).T] = -np.inf
    best = score.argmax(axis=1)
    contenders = score >= (score.max(axis=1) - margin)[:, None]
    for query in np.flatnonzero(is_decided & (contenders.sum(axis=1) > 1) & (margin > 0)):
        # max keeps the first of equals, which is the arm with fewer ads.
        best[query] = max(
            np.flatnonzero(contenders[query]),
            key=lambda arm, query=query: _exact_score(counts, query, arm, policy),  # type: ignore[misc]
        )
    return np.where(is_decided, np.array(counts.arms)[best], UNDECIDED)


def _exact_score(counts: ArmCounts, query: int, arm: int, policy: PolicySettings) -> Fraction:
    penalty = _as_written(policy.tie_break) * counts.arms[arm]
    searches = int(counts.searches[query, arm])
    if not searches:
        return -penalty
    revenue = Fraction(f"{counts.revenue[query, arm]:.6f}")
    reward = _as_written(policy.revenue_weight) * revenue + int(counts.conversions[query, arm])
    return reward / (searches + _as_written(policy.smoothing)) - penalty


def _as_written(setting: float) -> Fraction:
    return Fraction(repr(setting))
