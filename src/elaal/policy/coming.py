"""Forecasts each query's searches from its past ones, in the manner of Good and Turing."""

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import ratio


def coming_searches(
    searches: NDArray[np.float64], rest: float, fewest: float = 1, *, lists_all: bool = False
) -> NDArray[np.float64]:
    """Returns the searches of each listed query, and then of the rest, in a window like the last.

    It leaves one search out: a query that made the list with the `fewest` searches was lucky, and
    the next searches will bring new queries in its place. Unless it `lists_all` such queries, the
    rest is taken to hold more of them.
    """
    is_least, is_above = searches == fewest, searches > fewest
    least = searches[is_least].sum()
    one_more = searches[searches == fewest + 1].sum()
    coming = searches - is_above * ratio(one_more, is_above.sum())
    listed = 1 if lists_all else float(ratio(least, least + rest))
    coming[is_least] = ratio(listed * one_more, is_least.sum())
    return np.append(coming, rest + searches.sum() - coming.sum())
