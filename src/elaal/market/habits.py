"""Users who make a comparison hard: heavy ones, and ones whom ads drive away.

Each draws from a stream of its own, so that a market without them stays as it is.
"""

import numpy as np
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers, stream, uniform_of
from elaal.market.shape import MarketShape

_OWN_QUERY_SHARE = 0.5


def with_heavy_users(visitors: Integers, shape: MarketShape, hour: int) -> Integers:
    random = stream(shape.seed, "heavy users", hour)
    is_heavy = random.random(len(visitors)) < shape.heavy_share
    return np.where(is_heavy, random.integers(0, _heavy_users(shape), len(visitors)), visitors)


def with_own_queries(
    rows: Integers, user: Integers, search_share: Floats, shape: MarketShape, hour: int
) -> Integers:
    """Returns the searches' rows of the catalogue, with heavy users often repeating their own."""
    if not shape.heavy_share:
        return rows
    repeats = stream(shape.seed, "own queries", hour).random(len(rows)) < _OWN_QUERY_SHARE
    own = np.searchsorted(np.cumsum(search_share[:-1]), uniform_of(-user))
    return np.where(repeats & (user < _heavy_users(shape)), own, rows)


def stays(visit: Integers, ad_load: Integers, shape: MarketShape, hour: int) -> NDArray[np.bool_]:
    """Returns which searches are made.

    `visit` is in order, and ads may end one after any search.
    """
    leaves = stream(shape.seed, "leaving", hour).random(len(visit)) < shape.ad_aversion * ad_load
    left_before: Integers = np.cumsum(leaves) - leaves
    return np.asarray(left_before == left_before[np.searchsorted(visit, visit)])


def _heavy_users(shape: MarketShape) -> int:
    return max(int(shape.searches_per_hour), 1)
