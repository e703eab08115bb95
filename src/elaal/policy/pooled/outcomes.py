"""Conversions and revenue in one form, each with a measure of how lumpy it is."""

from dataclasses import dataclass

import numpy as np

from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats, History

# A query's typical amount starts from the market's, with the weight of this many of its own.
_BORROWED_EVENTS = 3
_OUTLIER_MULTIPLE = 5


@dataclass(frozen=True)
class Outcome:
    totals: Floats
    """By block, arm and query, as is the static cohorts' part of them."""
    static_totals: Floats
    lump: Floats
    """For each query, E[y²] / E[y]: 1 for single installs, about one payment for revenue."""


def conversions_of(history: History) -> Outcome:
    sums, squares = history.conversions.sum((0, 1)), history.conversions_squared.sum((0, 1))
    return Outcome(history.conversions, history.static_conversions, _lump(sums, squares, sums))


def revenue_of(history: History) -> Outcome:
    """Revenue with freak payments spread over the market, since they say little of their arm."""
    totals, static_totals = np.zeros((2, *history.revenue.shape))
    size = totals.shape[-1]
    cells = np.flatnonzero(history.paid_searches > 0)
    if not len(cells):
        return Outcome(totals, static_totals, np.ones(size))
    query = cells % size
    paid, sums = history.paid_searches.ravel()[cells], history.revenue.ravel()[cells]
    squares = history.revenue_squared.ravel()[cells]

    def by_query(values: Floats) -> Floats:
        return np.bincount(query, values, size).astype(np.float64)

    # Geometric means, which one payment cannot move far.
    log_price, events = np.log(sums / paid), by_query(paid)
    usual = np.average(log_price, weights=paid)
    own = (by_query(paid * log_price) + _BORROWED_EVENTS * usual) / (events + _BORROWED_EVENTS)
    # The more payments a query has, the larger the one that it can be expected to show.
    limit = (np.exp(own) * (_OUTLIER_MULTIPLE + np.sqrt(events)))[query]
    # squares / sums is at most the cell's largest payment, and close to it where that dominates.
    excess = np.maximum(np.minimum(squares / sums, sums) - limit, 0)
    kept = sums - excess
    market_limit = np.exp(usual) * (_OUTLIER_MULTIPLE + np.sqrt(paid.sum()))
    spread = 1 + np.minimum(excess, market_limit).sum() / kept.sum()
    totals.ravel()[cells] = spread * kept
    static = history.static_revenue.ravel()[cells]
    static_totals.ravel()[cells] = spread * np.where(static >= excess, static - excess, static)
    kept_squares = np.clip(squares, kept**2 / paid, np.maximum(kept * limit, kept**2 / paid))
    return Outcome(
        totals, static_totals, spread * _lump(by_query(kept), by_query(kept_squares), events)
    )


def _lump(sums: Floats, squares: Floats, events: Floats) -> Floats:
    if not sums.any():
        return np.ones(len(sums))
    mean, mean_square = ratio(sums, events), ratio(squares, events)
    # Each query counts once, so that the few largest do not set what the many small ones borrow.
    borrowed = _BORROWED_EVENTS / np.count_nonzero(events)
    return np.asarray((squares + borrowed * mean_square.sum()) / (sums + borrowed * mean.sum()))
