"""Step 3: what makes queries similar, namely their volume and their levels.

A level is uncertain, so each function of it is averaged over the components of its posterior. Every
covariate is bounded, and all but the intercept are centred. They come from the same totals as the
curves that they predict, so those data are used twice.
"""

import numpy as np

from elaal.policy.pooled.history import Floats
from elaal.policy.pooled.levels import Levels

_SQUASH_DEVIATIONS = 2
"""A smooth covariate levels off at about this many standard deviations from the mean."""
_STEP_CENTRES = np.linspace(-1, 2.5, 4)
"""The places, in standard deviations, of the soft steps that describe the last log level.

They lean to the high side, which tells high earners apart better than low ones.
"""
_STEP_STEEPNESS = 1.5
"""How sharp those steps are. Sharper ones let curves differ more between neighbouring levels."""
_COVARIATE_VARIANCE_FLOOR = 0.01
"""Keeps tiny differences from being scaled up: queries within a tenth of each other are alike."""


def describe_queries(volume: Floats, all_levels: list[Levels], fitted: Levels) -> Floats:
    """Returns the covariates, by covariate and query, for the measure whose levels are `fitted`.

    The last of `all_levels`, which is revenue's if there is any, is described most finely.
    """
    # Large queries count for more, but not so much that a few of them set the scale.
    weights = np.sqrt(volume) / np.sqrt(volume).sum()
    log_volume = np.log1p(volume)
    covariates = [
        np.tanh(_standardised(log_volume[None], weights, log_volume) / _SQUASH_DEVIATIONS)
    ]
    for levels in all_levels:
        membership = levels.membership
        if levels is fitted:
            # Where a query's level is in doubt, its curve matters most if the level is high.
            membership = membership * levels.component_means[:, None]
            membership /= membership.sum(axis=0)
        # By component, and by query only where their units differ.
        means, today = levels.component_means[:, None] * levels.unit, levels.today * levels.unit
        position = _standardised(np.log(means), weights, np.log(today))
        if levels is all_levels[-1]:
            steps = np.tanh(_STEP_STEEPNESS * (position - _STEP_CENTRES[:, None, None])) / 2
        else:
            steps = np.tanh(position / _SQUASH_DEVIATIONS)[None]
        covariates.append(np.einsum("tkq,kq->tq", steps, membership))
    stacked = np.concatenate(covariates)
    return np.concatenate([np.ones((1, len(volume))), stacked - (stacked @ weights)[:, None]])


def _standardised(values: Floats, weights: Floats, population: Floats) -> Floats:
    mean = weights @ population
    variance = weights @ (population - mean) ** 2
    return np.asarray((values - mean) / np.sqrt(variance + _COVARIATE_VARIANCE_FLOOR))
