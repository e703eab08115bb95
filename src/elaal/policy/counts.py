"""What a policy knows of a window, and the means and scores that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import Metric, weighted_sum
from elaal.settings import PolicySettings


@dataclass(frozen=True)
class ArmCounts:
    """Totals with a row for each query and a column for each arm, the arms ascending."""

    arms: tuple[int, ...]
    searches: NDArray[np.int64]
    totals: Mapping[Metric, NDArray[np.float64]]
    """The totals of at least the policy's `metrics`."""


UNDECIDED = -1
"""In a policy's result, marks a query that is left to the default load."""


def scores(counts: ArmCounts, policy: PolicySettings) -> NDArray[np.float64]:
    """Returns the paper's score: the smoothed mean reward, less `tie_break` for each ad."""
    reward = weighted_sum(policy.weights, counts.totals)
    return smoothed_mean(reward, counts, policy) - policy.tie_break * np.array(counts.arms)


def smoothed_mean(
    totals: NDArray[np.float64], counts: ArmCounts, policy: PolicySettings
) -> NDArray[np.float64]:
    """Returns the totals per search, which are 0 for an arm without searches."""
    means = np.zeros(totals.shape)
    np.divide(totals, counts.searches + policy.smoothing, out=means, where=counts.searches > 0)
    return means
