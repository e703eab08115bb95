"""Forecasts each query's searches from its past ones, in the manner of Good and Turing."""

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import ratio


def coming_searches(
    searches: NDArray[np.float64], rest: float, fewest: float = 1
) -> NDArray[np.float64]:
    """Returns the searches of each listed query, and then of the rest, in a window like the last.

    It leaves one search out: a query that made the list with the `fewest` searches was lucky, and
    the next searches will bring new queries in its place.
    """
    is_least, is_above = searches == fewest, searches > fewest
    least = searches[is_least].sum()
    one_more = searches[searches == fewest + 1].sum()
    coming = searches - is_above * ratio(one_more, is_above.sum())
    coming[is_least] = ratio(float(ratio(least, least + rest)) * one_more, is_least.sum())
    return np.append(coming, rest + searches.sum() - coming.sum())
