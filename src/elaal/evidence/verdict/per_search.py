"""Means per search, with each query's usual outcome taken out, and errors by user.

Much of the chance in a mean per user is in how often people search and for what. Neither is an
effect of the load, as long as the load does not change how much people search.

The gain is greatest for conversions, whose variance fell to 0.3 of that per user on the demo's
simulated logs. Revenue gains little, since its noise lies in rare payments.
"""

from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from elaal.evidence.sums import Sums
from elaal.metrics import Weights, scatter_by_user, total_of

_ADJUSTED = "adjusted_"


class Level(NamedTuple):
    """A cohort's outcome, and the variance of that figure."""

    value: float
    variance: float


def level_per_search(own: Sums, everyone: Collection[Sums], weights: Weights) -> Level:
    """Returns a cohort's mean per search, with its variance by the delta method.

    The mean is a ratio of two sums over users, from rows of `fct_verdict_cohorts`. What the
    adjustment took from a search, on average over `everyone`, is put back.
    """

    def taken_out(column: str) -> Fraction:
        return sum((s.total(column) - s.total(_ADJUSTED + column) for s in everyone), Fraction())

    searches, scatter = own.total("searches"), scatter_by_user(weights, own.total, _ADJUSTED)
    mean = own.moments(weights, _ADJUSTED).total / searches
    variance = max(scatter, 0) * own.count / (own.count - 1) / searches**2
    put_back = total_of(weights, taken_out) / sum(sums.total("searches") for sums in everyone)
    return Level(float(mean + put_back), float(variance))
