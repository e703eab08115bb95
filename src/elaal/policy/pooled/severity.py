"""Declared metrics: how much a search has, given that it has any.

A basket's size is mostly chance, so a metric such as the value of orders is far noisier than their
number. As in an insurer's frequency-severity model, the two are learned apart and multiplied.

The frequency is the share of searches that have any, and goes through steps 2 to 7. The severity,
which is learned here, is the amount of such a search. It has these limits:

- It does not drift, so it follows a change of prices only over the whole history.
- Ads change it alike for all queries. A metric that nearly every search has, such as time on the
  page, therefore gets about one curve for the whole market.
- A cell's second outlier is not taken out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import ratio, sums_by
from elaal.policy.pooled.history import Amounts, Floats
from elaal.policy.pooled.levels import gamma_mixture
from elaal.policy.pooled.measures import usual_amounts
from elaal.policy.pooled.prior import arm_places

_OUTLIER_MULTIPLE = 20
"""The least outlier, in usual amounts of its query."""
_OUTLIER_GROWTH = 2
"""Raises that by so much times the root of a cell's events, as their bound grows by chance."""
_OUTLIERS_CUT = 3
"""This many of the market's largest outliers are given back only up to the size of the next.

More would steady the markup, and understate a heavy tail more.
"""
_VARIATION_PRIOR_EVENTS = 10
"""Draws the squared coefficient of variation of an amount toward 1, by this many events."""
_LEAST_VARIATION = 0.01
"""The least that it may be, which keeps equal amounts from seeming certain."""
_TILT_DEVIATIONS = 2
"""The number of standard errors that it takes to show that ads change the amount."""
_MOST_TILT = 1.5
"""The bound on that change from the lowest load to the highest, in the logarithm."""


@dataclass(frozen=True)
class Severity:
    """The posterior of the amount of a search that has any."""

    level: Floats
    """The mean, by query."""
    relative_variance: Floats
    """The variance of `level` over its square."""
    curve: Floats
    """The whole market's multiplier of the level, by arm."""

    @property
    def mean(self) -> Floats:
        return np.outer(self.curve, self.level)


class _Cells(NamedTuple):
    """The cells that have any event, less their outliers."""

    arm: NDArray[np.intp]
    query: NDArray[np.intp]
    events: Floats
    total: Floats
    squares: Floats
    static_events: Floats
    static_total: Floats


def estimate_severity(
    amounts: Amounts, arms: tuple[int, ...], curve: Floats | None = None
) -> Severity:
    """Estimates each query's amount per event, and the `curve` unless it is given.

    Some cell must have an event.
    """
    queries = amounts.total.shape[-1]
    cells, markup = _without_outliers(amounts)

    def by_query(values: Floats) -> Floats:
        return sums_by(cells.query, values, queries)

    events, total = by_query(cells.events), by_query(cells.total)
    variation = _variation(events, total, by_query(cells.squares))
    if curve is None:
        curve = _curve(cells, ratio(total, events), variation, arms)
    # An amount is taken to be gamma, whose rate has a gamma prior just as a Poisson count's has.
    at_level = by_query(cells.total / curve[cells.arm])
    # Queries without events say nothing of the prior, and a long tail of them would stall its fit.
    has_events = events > 0
    known = events[has_events] / variation, at_level[has_events] / variation
    _, membership, shape, rate = gamma_mixture(*known)

    def moment(by_component: Floats) -> Floats:
        own = (membership * by_component).sum(axis=0)
        of_all = np.full(queries, own.mean())
        of_all[has_events] = own
        return of_all

    level = moment(rate / (shape - 1))
    square = moment(rate**2 / ((shape - 1) * (shape - 2)))
    return Severity(markup * level, square / level**2 - 1, curve)


def _without_outliers(amounts: Amounts) -> tuple[_Cells, float]:
    """Takes each cell's largest event out if it is an outlier for its query.

    It also returns the markup that spreads them over the market, which no single one can move far.
    """
    assert amounts.static_events is not None
    _, arm, query = place = np.nonzero(amounts.events > 0)
    static_events = amounts.static_events[place]
    events, total, squares, static_total = (own[place] for own in amounts[:4])
    usual = usual_amounts(query, events, total, amounts.total.shape[-1])[1][query]
    # Samuelson's bound on the largest of these events, which one that dwarfs the others reaches.
    scatter = np.maximum(squares - total**2 / events, 0)
    largest = total / events + np.sqrt(scatter * (events - 1) / events)
    is_outlier = largest > usual * (_OUTLIER_MULTIPLE + _OUTLIER_GROWTH * np.sqrt(events))
    excess = np.where(is_outlier, largest - usual, 0)
    kept = total - excess
    cells = _Cells(
        arm,
        query,
        events,
        kept,
        np.where(is_outlier, kept**2 / events, squares),
        static_events,
        # The bound overshoots a little, so half of it shows that the outlier was a static one.
        np.where(2 * static_total >= excess, np.maximum(static_total - excess, 0), static_total),
    )
    cut = np.sort(np.append(excess[is_outlier], np.zeros(_OUTLIERS_CUT + 1)))[-_OUTLIERS_CUT - 1]
    return cells, 1 + np.minimum(excess, cut).sum() / kept.sum()


def _variation(events: Floats, total: Floats, squares: Floats) -> float:
    """Returns the variance of one event's amount over the square of its query's mean."""
    # Where a query has few events, their own mean would hide much of their scatter.
    pairs = np.maximum(events - 1, 0)
    products = ratio(total**2 - squares, pairs)
    weights = ratio(pairs, total**2 / np.maximum(events, 1))
    borrowed = _VARIATION_PRIOR_EVENTS
    moments = (weights @ squares + 2 * borrowed) / (weights @ products + borrowed)
    return max(float(moments) - 1, _LEAST_VARIATION)


def _curve(cells: _Cells, means: Floats, variation: float, arms: tuple[int, ...]) -> Floats:
    """Returns how the amount differs by load: not at all, unless the static cohorts show a tilt.

    The tilt is one slope for the whole market, fitted within queries, and shrunk by the
    non-negative garrotte.
    """
    places = arm_places(arms)
    place, query, events = places[cells.arm], cells.query, cells.static_events
    by_query = (np.bincount(query, own, len(means)) for own in (events * place, events))
    apart = place - ratio(*by_query)[query]
    information = float(events @ apart**2)
    tilt = float(ratio(apart @ (cells.static_total / means[query]), information))
    kept = max(1 - float(ratio(_TILT_DEVIATIONS**2 * variation, information * tilt**2)), 0)
    return np.asarray(np.exp(np.clip(kept * tilt, -_MOST_TILT, _MOST_TILT) * places))
