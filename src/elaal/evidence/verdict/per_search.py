"""Means per search, with each query's usual outcome taken out, and errors by user.

Much of the chance in a mean per user is in how often people search and for what. Neither is an
effect of the load, as long as the load does not change how much people search.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import METRICS

_COLUMNS = [metric.total_column for metric in METRICS]
_TOTALS = ["searches", *(f"adjusted_{column}" for column in _COLUMNS)]


def _product(row: Mapping[str, Any], first: str, second: str) -> float:
    """Returns a sum of products over users, or 0 for a pair of metrics that no outcome mixes."""
    first, second = sorted((first, second), key=_TOTALS.index)
    if first == second:
        return _whole(row, f"{first}_squared")
    if first == "searches":
        return _whole(row, f"searches_times_{second}")
    is_of_reward = (first, second) == ("adjusted_conversions", "adjusted_revenue")
    return _whole(row, "adjusted_conversions_times_revenue") if is_of_reward else 0


def _whole(row: Mapping[str, Any], column: str) -> float:
    """Adds the products of the largest amounts, which the model sums apart."""
    return float(row[column] + row.get(f"large_{column}", 0))


class Level(NamedTuple):
    """A cohort's outcome, and the variance of that figure."""

    value: float
    variance: float


@dataclass(frozen=True)
class SearchSums:
    """A cohort's sums for means per search. Arrays are by searches, then each adjusted metric."""

    users: int
    totals: NDArray[np.float64]
    products: NDArray[np.float64]
    """The products of each user's totals with each other, summed over users."""
    taken_out: NDArray[np.float64]
    """What the adjustment took from a search, on average over all cohorts."""

    @classmethod
    def by_cohort(cls, rows: Iterable[Mapping[str, Any]]) -> dict[str, Self]:
        """Returns each cohort's sums, from the rows of `fct_verdict_cohorts`."""
        listed = list(rows)
        taken = [sum(r[o] - r[f"adjusted_{o}"] for r in listed) for o in _COLUMNS]
        taken_out = np.array([0, *taken], float) / max(sum(row["searches"] for row in listed), 1)
        return {
            row["cohort"]: cls(
                row["users"],
                np.array([row[column] for column in _TOTALS], float),
                np.array(
                    [[_product(row, first, second) for second in _TOTALS] for first in _TOTALS]
                ),
                taken_out,
            )
            for row in listed
        }

    def level(self, outcome: str, revenue_weight: float) -> Level:
        """Returns the mean per search, with its variance by the delta method.

        The mean is a ratio of two sums over users.
        """
        weights = (
            {"conversion": 1, "revenue": revenue_weight} if outcome == "reward" else {outcome: 1}
        )
        mix = np.array([0, *(weights.get(metric.name, 0) for metric in METRICS)], float)
        searches = self.totals[0]
        mean = mix @ self.totals / searches
        residual = np.array([-mean, *mix[1:]])
        scatter = max(residual @ self.products @ residual, 0) * self.users / (self.users - 1)
        return Level(float(mean + mix @ self.taken_out), float(scatter / searches**2))
