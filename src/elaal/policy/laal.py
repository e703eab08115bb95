"""`policy.name: laal`: the paper's policy (Algorithm 1), to the letter.

If a query has 100 searches in the window and each static cohort holds 1% of users, most loads are
judged on about one search. So for all but the busiest queries it often picks a load by chance.

Where outcomes follow their searches by hours, the newest searches look poor, and most of them had
the load that is being served. `settle_hours` ends the window earlier to avoid that, and makes the
policy as much slower to follow a change.
"""

from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.policy.base import Choice, Policy
from elaal.policy.bounds import Bounds, or_else_all
from elaal.policy.counts import UNDECIDED, ArmCounts, scores
from elaal.policy.inputs import Inputs
from elaal.settings import PolicySettings

# Scores this close may be in the wrong order through rounding alone.
_ROUNDING = 1e-12


class Laal(Policy[ArmCounts]):
    """Gives each query the load with the best score over its own searches in the window."""

    follows_the_paper = True

    def fit(self, inputs: Inputs) -> tuple[pd.Index, ArmCounts]:
        return inputs.window_counts(self.settings)

    def choose(self, model: ArmCounts, bounds: Bounds | None = None) -> Choice:
        loads = choose(model, self.settings, bounds and bounds.allow(model.arms))
        return self.choice_within(loads, bounds)


def choose(
    counts: ArmCounts, policy: PolicySettings, allowed: NDArray[np.bool_] | None = None
) -> NDArray[np.int64]:
    """Returns each query's load, or UNDECIDED with too few searches.

    `allowed` is by arm and query.
    """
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
    reward = sum(
        _as_written(weight) * Fraction(f"{counts.totals[metric][query, arm]:.6f}")
        for metric, weight in policy.weights.items()
    )
    return reward / (searches + _as_written(policy.smoothing)) - penalty


def _as_written(setting: float) -> Fraction:
    return Fraction(repr(setting))
