"""Step 1 of docs/pooled.md: conversions and revenue in one form, as counts of events of a size."""

from dataclasses import dataclass

import numpy as np

from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats, History

_SIZE_PRIOR_EVENTS = 3
_CAP_MULTIPLE = 5


@dataclass(frozen=True)
class Measure:
    """Conversions or revenue. The model is fitted to each by itself."""

    totals: Floats
    """The totals by block, arm and query. `static_totals` is the static cohorts' part of them."""
    static_totals: Floats
    event_size: Floats
    """For each query, E[y²] / E[y]: 1 for single installs, about one payment for revenue."""


def conversions_of(history: History) -> Measure:
    sums, squares = history.conversions.sum((0, 1)), history.conversions_squared.sum((0, 1))
    event_size = _event_size(sums, squares, counts=sums)
    return Measure(history.conversions, history.static_conversions, event_size)


def revenue_of(history: History) -> Measure:
    """Returns revenue with outliers spread over the market, since they say little of their arm."""
    totals, static_totals = np.zeros((2, *history.revenue.shape))
    queries = totals.shape[-1]
    # Few cells have a payment, so the arrays below hold only those that do.
    cells = np.flatnonzero(history.paid_searches > 0)
    if not len(cells):
        return Measure(totals, static_totals, np.ones(queries))
    query = cells % queries
    paid, revenue = history.paid_searches.ravel()[cells], history.revenue.ravel()[cells]
    squares, static = history.revenue_squared.ravel()[cells], history.static_revenue.ravel()[cells]

    def by_query(values: Floats) -> Floats:
        return np.bincount(query, values, queries).astype(np.float64)

    # Geometric means, which one payment cannot move far.
    log_price, payments = np.log(revenue / paid), by_query(paid)
    market_log_price = np.average(log_price, weights=paid)
    query_log_price = (by_query(paid * log_price) + _SIZE_PRIOR_EVENTS * market_log_price) / (
        payments + _SIZE_PRIOR_EVENTS
    )
    # The more payments a query has, the larger the one that it can be expected to show.
    cap = (np.exp(query_log_price) * (_CAP_MULTIPLE + np.sqrt(payments)))[query]
    market_cap = np.exp(market_log_price) * (_CAP_MULTIPLE + np.sqrt(paid.sum()))

    # squares / revenue is at most the cell's largest payment, and close to it where that dominates.
    excess = np.maximum(np.minimum(squares / revenue, revenue) - cap, 0)
    capped = revenue - excess
    markup = 1 + np.minimum(excess, market_cap).sum() / capped.sum()
    totals.ravel()[cells] = markup * capped
    static_totals.ravel()[cells] = markup * np.where(static >= excess, static - excess, static)

    if_all_equal = capped**2 / paid
    capped_squares = np.clip(squares, if_all_equal, np.maximum(capped * cap, if_all_equal))
    event_size = markup * _event_size(by_query(capped), by_query(capped_squares), counts=payments)
    return Measure(totals, static_totals, event_size)


def _event_size(sums: Floats, squares: Floats, counts: Floats) -> Floats:
    """Returns `squares / sums` for each query, drawn toward that of the average query."""
    if not sums.any():
        return np.ones(len(sums))
    mean, mean_square = ratio(sums, counts), ratio(squares, counts)
    # Each query counts once, so that the few largest do not set what the many small ones borrow.
    borrowed = _SIZE_PRIOR_EVENTS / np.count_nonzero(counts)
    return np.asarray((squares + borrowed * mean_square.sum()) / (sums + borrowed * mean.sum()))
