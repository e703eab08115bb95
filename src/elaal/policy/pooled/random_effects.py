"""Step 6: how each query deviates from its prior curve, averaged over scenarios.

A query is ordinary or exceptional, and its curve has held through all kept eras or changed between
two of them. Three eras thus give six scenarios. The eras before a change had one independent random
effect, which was itself ordinary or exceptional.

Each scenario is a conjugate normal update, and the result is their Bayesian model average. A
query's own searches weigh the scenarios, and all queries together say how common each is, by EM.
"""

from typing import NamedTuple

import numpy as np

from elaal.policy.pooled.algebra import apply, invert, mixture_weights, outer
from elaal.policy.pooled.history import Floats
from elaal.policy.pooled.likelihood import CurveLikelihood, joint

_EXCEPTIONAL_MULTIPLE = 4
"""Multiplies the heterogeneity in the prior of an exceptional query."""
_EXCEPTIONAL_VARIANCES = np.array([0.1, 0.03, 0.01])
"""The tilt, bend and bumps added to that, so that even a uniform market can have exceptions."""
_UNCHANGED_COUNT = 4.0
"""The prior count of ordinary queries whose curve has held. It matters where queries are few."""
_CHANGED_COUNT = 1.0
"""The prior count of ordinary queries whose curve changed, for each edge between eras."""
_EXCEPTIONAL_ODDS = 0.1
"""The prior odds that a query is exceptional. Higher odds let it break from the others sooner."""


class NormalUpdate(NamedTuple):
    mean: Floats
    covariance: Floats
    log_marginal: Floats


def estimate_random_effects(
    by_era: list[CurveLikelihood], heterogeneity: Floats, shapes: Floats
) -> tuple[Floats, Floats]:
    """Returns the posterior mean and covariance of each query's random effect today."""
    ordinary = heterogeneity
    exceptional = _EXCEPTIONAL_MULTIPLE * ordinary + np.tensordot(_EXCEPTIONAL_VARIANCES, shapes, 1)
    updates, log_likelihoods, prior_counts = [], [], []
    for kept in range(1, len(by_era) + 1):
        recent, earlier = joint(by_era[:kept]), by_era[kept:]
        before_change = _log_marginal(joint(earlier), ordinary, exceptional) if earlier else 0
        for prior, odds in ((ordinary, 1), (exceptional, _EXCEPTIONAL_ODDS)):
            update = normal_update(recent, prior)
            updates.append(update)
            log_likelihoods.append(update.log_marginal + before_change)
            prior_counts.append(odds * (_CHANGED_COUNT if earlier else _UNCHANGED_COUNT))

    weights = mixture_weights(np.array(log_likelihoods), np.array(prior_counts))
    mean = np.einsum("sq,saq->aq", weights, [update.mean for update in updates])
    covariance = np.zeros(updates[0].covariance.shape)
    for weight, update in zip(weights, updates, strict=True):
        covariance += weight * (update.covariance + outer(update.mean - mean, update.mean - mean))
    return mean, covariance


def normal_update(likelihood: CurveLikelihood, prior: Floats) -> NormalUpdate:
    """Returns the posterior under a normal prior with mean 0 and the covariance `prior`."""
    covariance, log_determinant = invert(likelihood.information + np.linalg.inv(prior)[..., None])
    mean = apply(covariance, likelihood.gradient)
    fit = (mean * likelihood.gradient).sum(axis=0)
    log_marginal = (fit - log_determinant - np.linalg.slogdet(prior).logabsdet) / 2
    return NormalUpdate(mean, covariance, log_marginal)


def _log_marginal(likelihood: CurveLikelihood, ordinary: Floats, exceptional: Floats) -> Floats:
    """Returns the log marginal likelihood, over an ordinary or an exceptional random effect."""
    either = np.logaddexp(
        normal_update(likelihood, ordinary).log_marginal,
        normal_update(likelihood, exceptional).log_marginal + np.log(_EXCEPTIONAL_ODDS),
    )
    return np.asarray(either - np.log1p(_EXCEPTIONAL_ODDS))
