"""Step 1: every metric in one form, as counts of events of a size.

A metric that is 0 in every cell skips steps 2 to 7, and its mean and covariance are 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import Metric
from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Amounts, Floats

_SIZE_PRIOR_EVENTS = 3
"""The weight of the market, in events, in a query's event size and in its usual amount."""
_CAP_MULTIPLE = 5
"""The lowest cap on a payment, in usual payments. A higher one lets an outlier sway its arm."""


@dataclass(frozen=True)
class Measure:
    """What the model is fitted to, for each metric by itself."""

    totals: Floats
    """The totals by block, arm and query. `static_totals` is the static cohorts' part of them."""
    static_totals: Floats
    event_size: Floats
    """For each query, E[y²] / E[y]: 1 for single installs, about one payment for revenue."""


def measure_of(metric: Metric, amounts: Amounts) -> Measure:
    """Returns the metric's measure.

    That of a declared metric only counts the searches that have any. `severity` has their amounts.
    """
    if amounts.static_events is not None:
        return Measure(amounts.events, amounts.static_events, np.ones(amounts.events.shape[-1]))
    return conversions_of(amounts) if metric.is_whole else revenue_of(amounts)


def conversions_of(amounts: Amounts) -> Measure:
    sums, squares = amounts.total.sum((0, 1)), amounts.squares.sum((0, 1))
    return Measure(amounts.total, amounts.static_total, _event_size(sums, squares, counts=sums))


def revenue_of(amounts: Amounts) -> Measure:
    """Returns revenue with outliers spread over the market, since they say little of their arm.

    Single payments are not stored, so only a cell's largest is capped, and its size is inferred
    from the squares. What is cut off comes back as a `markup` on every cell. Capping thus moves
    revenue between queries: one with a few real, very large payments is understated. An excess
    beyond `market_cap` is not given back at all.
    """
    totals, static_totals = np.zeros((2, *amounts.total.shape))
    queries = totals.shape[-1]
    # Few cells have a payment, so the arrays below hold only those that do.
    cells = np.flatnonzero(amounts.events > 0)
    if not len(cells):
        return Measure(totals, static_totals, np.ones(queries))
    query = cells % queries
    paid, revenue = amounts.events.ravel()[cells], amounts.total.ravel()[cells]
    squares, static = amounts.squares.ravel()[cells], amounts.static_total.ravel()[cells]

    def by_query(values: Floats) -> Floats:
        return np.bincount(query, values, queries).astype(np.float64)

    payments = by_query(paid)
    market_price, query_price = usual_amounts(query, paid, revenue, queries)
    # The more payments a query has, the larger the one that it can be expected to show.
    cap = (query_price * (_CAP_MULTIPLE + np.sqrt(payments)))[query]
    market_cap = market_price * (_CAP_MULTIPLE + np.sqrt(paid.sum()))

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


def usual_amounts(
    query: NDArray[np.intp], events: Floats, total: Floats, queries: int
) -> tuple[float, Floats]:
    """Returns the usual amount of an event, in the market and by query, from cells with any.

    They are geometric means, which one event cannot move far.
    """
    log_amount = np.log(total / events)
    of_market = np.average(log_amount, weights=events)
    sums, counts = (np.bincount(query, own, queries) for own in (events * log_amount, events))
    of_queries = (sums + _SIZE_PRIOR_EVENTS * of_market) / (counts + _SIZE_PRIOR_EVENTS)
    return float(np.exp(of_market)), np.exp(of_queries)


def _event_size(sums: Floats, squares: Floats, counts: Floats) -> Floats:
    """Returns `squares / sums` for each query, drawn toward that of the average query."""
    if not sums.any():
        return np.ones(len(sums))
    mean, mean_square = ratio(sums, counts), ratio(squares, counts)
    # Each query counts once, so that the few largest do not set what the many small ones borrow.
    borrowed = _SIZE_PRIOR_EVENTS / np.count_nonzero(counts)
    return np.asarray((squares + borrowed * mean_square.sum()) / (sums + borrowed * mean.sum()))
