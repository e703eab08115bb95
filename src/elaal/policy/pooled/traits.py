"""What makes queries similar: their levels of revenue and of conversion, and their volume."""

import numpy as np

from elaal.policy.pooled.history import Floats
from elaal.policy.pooled.levels import Levels

_STEPS = 4


def describe_queries(searches: Floats, levels: list[Levels], of: Levels) -> Floats:
    """By trait and query, for the curve of the outcome whose levels are `of`."""
    # Large queries count for more, but not so much that a few of them set the scale.
    weights = np.sqrt(searches) / np.sqrt(searches).sum()
    traits = [np.tanh(_standardised(np.log1p(searches)[None], weights, np.log1p(searches)) / 2)]
    for outcome in levels:
        membership = outcome.membership
        if outcome is of:
            # Where a query's kind is in doubt, its curve matters most if it is of a high one.
            membership = membership * outcome.kinds[:, None]
            membership /= membership.sum(axis=0)
        place = _standardised(np.log(outcome.kinds), weights, np.log(outcome.now))
        if outcome is levels[-1]:
            steps = np.tanh(1.5 * (place - np.linspace(-1, 2.5, _STEPS)[:, None])) / 2
            traits.append(steps @ membership)
        else:
            traits.append(np.tanh(place / 2)[None] @ membership)
    stacked = np.concatenate(traits)
    return np.concatenate([np.ones((1, len(searches))), stacked - (stacked @ weights)[:, None]])


def _standardised(values: Floats, weights: Floats, population: Floats) -> Floats:
    mean = weights @ population
    # Queries within a tenth of each other are alike, however small the differences among them.
    return np.asarray((values - mean) / np.sqrt(weights @ (population - mean) ** 2 + 0.01))
