"""Means per search, with each query's usual outcome taken out, and errors by user.

Much of the chance in a mean per user is in how often people search and for what. Neither is an
effect of the load, as long as the load does not change how much people search.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_TOTALS = ("searches", "adjusted_conversions", "adjusted_revenue")
_PRODUCTS = (
    ("searches_squared", "searches_times_adjusted_conversions", "searches_times_adjusted_revenue"),
    (
        "searches_times_adjusted_conversions",
        "adjusted_conversions_squared",
        "adjusted_conversions_times_revenue",
    ),
    (
        "searches_times_adjusted_revenue",
        "adjusted_conversions_times_revenue",
        "adjusted_revenue_squared",
    ),
)


def _whole(row: Mapping[str, Any], column: str) -> float:
    """Adds the products of the largest amounts, which the model sums apart."""
    return float(row[column] + row.get(f"large_{column}", 0))


class Level(NamedTuple):
    """A cohort's outcome, and the variance of that figure."""

    value: float
    variance: float


@dataclass(frozen=True)
class SearchSums:
    """Each array is by searches, adjusted conversions and adjusted revenue."""

    users: int
    totals: NDArray[np.float64]
    products: NDArray[np.float64]
    """Of one user's totals, summed over users."""
    taken_out: NDArray[np.float64]
    """What the adjustment took from a search, on average over all cohorts."""

    @classmethod
    def by_cohort(cls, rows: Iterable[Mapping[str, Any]]) -> dict[str, Self]:
        """From `fct_verdict_cohorts`."""
        listed = list(rows)
        taken = [sum(r[o] - r[f"adjusted_{o}"] for r in listed) for o in ("conversions", "revenue")]
        taken_out = np.array([0, *taken], float) / max(sum(row["searches"] for row in listed), 1)
        return {
            row["cohort"]: cls(
                row["users"],
                np.array([row[column] for column in _TOTALS], float),
                np.array([[_whole(row, column) for column in line] for line in _PRODUCTS]),
                taken_out,
            )
            for row in listed
        }

    def level(self, outcome: str, revenue_weight: float) -> Level:
        """A ratio of two sums over users, with its variance by the delta method."""
        mixes = {"conversion": (0, 1, 0), "revenue": (0, 0, 1), "reward": (0, 1, revenue_weight)}
        mix, searches = np.array(mixes[outcome], float), self.totals[0]
        mean = mix @ self.totals / searches
        residual = mix - (mean, 0, 0)
        scatter = max(residual @ self.products @ residual, 0) * self.users / (self.users - 1)
        return Level(float(mean + mix @ self.taken_out), float(scatter / searches**2))
