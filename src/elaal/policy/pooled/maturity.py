"""Outcomes still to come: a young search counts as a part of one.

Young searches look poor merely because their outcomes have not happened yet, and that would count
against the load that is being served now. With the searches scaled down, steps 2 and 4 to 7
estimate what a search will earn in the end. The volume of step 3 still counts whole searches.
`elaal.policy.delay` learns the shares.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats, History, block_edges

_LEAST_ARRIVED = 0.01
"""The least part that a search counts as, so that a query searched only just now has some."""


def matured(history: History, arrived: Floats, traffic: Floats) -> History:
    """Scales each cell's searches by the share of their outcomes that has `arrived`.

    That and `traffic`, which counts the whole market's searches, are by age.

    Within each block, the share is fitted by weighted least squares as a line in the age, and read
    at each cell's mean age. The static searches have no ages, so they get the block's mean share.
    """
    own, static = np.ones(history.searches.shape), np.ones((len(history.searches), 1, 1))
    for block, (start, stop) in enumerate(pairwise(block_edges(history.window_hours))):
        ages = start + np.flatnonzero(traffic[start:stop])
        if not len(ages):
            continue
        weights, shares = traffic[ages], np.maximum(arrived[ages], _LEAST_ARRIVED)
        mean_age, mean_share = (np.average(values, weights=weights) for values in (ages, shares))
        # A cell keeps only its searches' mean age, which is all that the mean of a line needs.
        apart = ages - mean_age
        slope = ratio((weights * apart) @ (shares - mean_share), (weights * apart) @ apart)
        cell_ages = ratio(history.search_ages[block], history.searches[block])
        line = mean_share + slope * (cell_ages - mean_age)
        own[block], static[block] = np.clip(line, shares.min(), shares.max()), mean_share
    return replace(
        history,
        searches=history.searches * own,
        search_ages=history.search_ages * own,
        static_searches=history.static_searches * static,
    )
