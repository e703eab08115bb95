"""Whether the adaptive cohort is losing more against fixed loads than the owner allows.

It compares means per search, hour by hour, over the newest hours. Users are what was randomised, so
errors are widened by how much one user's searches resemble each other.

A mean per search does not show users who search less because of their ads. The full report does.
Known events change nothing here, since both sides are compared in the same hours.
"""

from collections.abc import Collection, Iterable, Mapping
from itertools import combinations
from math import sqrt
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.metrics import Metric, Weights, product_column, scatter_by_user, square_of_sum, total_of

# Short spans notice a sudden loss, and long ones a small one. None exceeds the window.
_SPANS = (6, 12, 24, 48, 72)
SPANS_OF_VALUES = (*_SPANS, 120, 168, 240, 336)
"""One value of a dimension has fewer searches, so its spans go beyond the window."""
_FEWEST_SEARCHES = 300
_LARGEST_IN_PAYMENTS = 50

TO_TRIP = 3.8
"""The number of standard errors beyond the limit at which a guardrail trips.

A fixed horizon needs 1.64. This allows for a test every hour.
"""
TO_STAY_TRIPPED = 2


def to_trip(alarm_share: float) -> float:
    """Returns `TO_TRIP` for a comparison that has only this part of the false alarms."""
    normal = NormalDist()
    return TO_TRIP if alarm_share == 1 else -normal.inv_cdf(alarm_share * normal.cdf(-TO_TRIP))


class Hourly(NamedTuple):
    """A group's sums of one outcome, with an element for each hour, oldest first."""

    searches: NDArray[np.float64]
    total: NDArray[np.float64]
    squares: NDArray[np.float64]

    @classmethod
    def of(cls, traffic: pd.DataFrame, span: range, weights: Weights) -> Self:
        """Sums the outcome with these weights by hour, from rows of `fct_hourly_traffic`."""
        total, squares = total_of(weights, traffic.get), square_of_sum(weights, traffic.get)
        rows = pd.DataFrame({"searches": traffic["searches"], "total": total, "squares": squares})
        sums = rows.groupby(traffic["search_hour"]).sum().reindex(span, fill_value=0)
        return cls(*sums.to_numpy(float).T)

    @classmethod
    def by_value(cls, traffic: pd.DataFrame, span: range, weights: Weights) -> dict[str, Self]:
        """Does the same for each `label`, from rows of `fct_hourly_dimensions` within the span."""
        places, labels = pd.factorize(traffic["label"])
        cells = places * len(span) + traffic["search_hour"].to_numpy() - span.start
        total, squares = total_of(weights, traffic.get), square_of_sum(weights, traffic.get)
        sums = [
            np.bincount(cells, amount, len(labels) * len(span)).reshape(len(labels), len(span))
            for amount in (traffic["searches"], total, squares)
        ]
        return {label: cls(*own) for label, *own in zip(labels, *sums, strict=True)}

    def newest(self, hours: int) -> Self:
        return type(self)(*(sums[-hours:] for sums in self))

    @property
    def variance(self) -> float:
        searches, total, squares = (float(sums.sum()) for sums in self)
        return max(squares / searches - (total / searches) ** 2, 0) if searches else 0


def without_outliers(traffic: pd.DataFrame, metrics: Collection[Metric]) -> pd.DataFrame:
    """Caps each row's largest amounts, since one outlier would hide any loss in its noise."""
    traffic = traffic.copy()
    for column in (metric.column for metric in metrics if not metric.is_whole):
        squared, largest = f"{column}_squared", traffic[f"most_{column}"]
        sizes = (traffic[squared] / traffic[column]).where(traffic[column] > 0)
        if "label" in traffic:  # each value of a dimension has payments of its own size
            usual = sizes.groupby(traffic["label"], observed=True).transform("median")
        else:
            usual = pd.Series(sizes.median(), sizes.index)
        capped = largest.mask(largest > _LARGEST_IN_PAYMENTS * usual, _LARGEST_IN_PAYMENTS * usual)
        traffic[column] = traffic[column] - largest + capped
        traffic[squared] = (traffic[squared] - largest**2).clip(lower=0) + capped**2
    for first, second in combinations(metrics, 2):
        most = (traffic[f"{first.column}_squared"] * traffic[f"{second.column}_squared"]) ** 0.5
        products = product_column(first, second)
        traffic[products] = traffic[products].clip(upper=most)
    return traffic


class Loss(NamedTuple):
    errors_beyond_limit: float
    share: float
    hours: int


def clearest_loss(adaptive: Hourly, fixed: Hourly, limit: float, clustering: float) -> Loss | None:
    """Returns the loss of the span in which it is most clearly beyond the limit.

    It returns None if there are too few searches.
    """
    spans = sorted({min(hours, len(fixed.searches)) for hours in _SPANS})
    losses = (_loss(adaptive.newest(h), fixed.newest(h), limit, clustering) for h in spans)
    return max(filter(None, losses), default=None)


def losses_by_value(
    adaptive: Mapping[str, Hourly],
    fixed: Mapping[str, Hourly],
    limit: float,
    clustering: float,
    window_hours: int,
) -> dict[str, Loss]:
    """Returns the clearest loss of each value that has the searches for one.

    `clustering` is the window's. Beyond that, users are taken to come back as often as within it.
    """

    def clearest(ours: Hourly, theirs: Hourly) -> Loss | None:
        losses = []
        for hours in {min(hours, len(theirs.searches)) for hours in SPANS_OF_VALUES}:
            own = theirs.newest(hours)
            windows = max(int(np.count_nonzero(own.searches)) / window_hours, 1)
            losses.append(_loss(ours.newest(hours), own, limit, 1 + (clustering - 1) * windows))
        return max(filter(None, losses), default=None)

    found = {label: clearest(adaptive[label], fixed[label]) for label in adaptive if label in fixed}
    return {label: loss for label, loss in found.items() if loss}


def clustering_of(users: Iterable[Mapping[str, Any]], fixed: Hourly, weights: Weights) -> float:
    """Returns the variance of a mean by user over that by search, and at least 1.

    `users` holds rows of `fct_window_cohorts`.
    """
    sums = pd.DataFrame(list(users))
    if sums.empty or not fixed.variance:
        return 1
    columns = sums.drop(columns="cohort").astype(float).sum()

    def total(column: str) -> float:
        return float(columns[column] + columns.get(f"large_{column}", 0))

    return max(float(scatter_by_user(weights, total) / total("searches") / fixed.variance), 1)


def _loss(adaptive: Hourly, fixed: Hourly, limit: float, clustering: float) -> Loss | None:
    shared = (adaptive.searches > 0) & (fixed.searches > 0)
    ours, theirs = adaptive.searches[shared], fixed.searches[shared]
    if min(ours.sum(), theirs.sum()) < _FEWEST_SEARCHES:
        return None
    # Both sides get the same mix of hours, so that a ramp cannot pass for a loss.
    weights = ours * theirs / (ours + theirs)
    weights /= weights.sum()
    earned, benchmark = (
        weights @ (adaptive.total[shared] / ours),
        weights @ (fixed.total[shared] / theirs),
    )
    # A small adaptive cohort may not have met a large payment yet, which makes it no steadier.
    variance = max(adaptive.variance, fixed.variance) * (weights**2 / ours).sum()
    variance += (1 - limit) ** 2 * fixed.variance * (weights**2 / theirs).sum()
    if benchmark <= 0 or not variance:
        return None
    hours = len(shared) - int(shared.argmax())
    beyond = ((1 - limit) * benchmark - earned) / sqrt(clustering * variance)
    return Loss(float(beyond), float(1 - earned / benchmark), hours)
