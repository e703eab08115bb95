"""How each query departs from its peers, averaged over stories about it.

A query is ordinary or exceptional, and its curve has stood for all the memory or changed between
two eras. Its own searches weigh the stories, and all the queries together say how common each is.
"""

import numpy as np

from elaal.policy.pooled.algebra import apply, invert, mixture_weights, outer
from elaal.policy.pooled.evidence import Evidence, total
from elaal.policy.pooled.history import Floats

_EXCEPTIONAL = np.array([0.1, 0.03, 0.01])
# How common the stories are taken to be before any query is seen, in queries.
_STEADY, _CHANGED, _EXCEPTION_ODDS = 4.0, 1.0, 0.1


def estimate_departures(
    evidence: list[Evidence], spread: Floats, shapes: Floats
) -> tuple[Floats, Floats]:
    """The posterior mean and covariance of each query's departure today."""
    wide = 4 * spread + np.tensordot(_EXCEPTIONAL, shapes, 1)
    means, covariances, log_likelihoods, prior_counts = [], [], [], []
    for kept in range(1, len(evidence) + 1):
        recent, earlier = total(evidence[:kept]), evidence[kept:]
        before = _posterior(total(earlier), spread)[2] if earlier else -np.inf
        if earlier:
            exceptional = _posterior(total(earlier), wide)[2] + np.log(_EXCEPTION_ODDS)
            before = np.logaddexp(before, exceptional) - np.log1p(_EXCEPTION_ODDS)
        for prior, odds in ((spread, 1), (wide, _EXCEPTION_ODDS)):
            mean, covariance, log_likelihood = _posterior(recent, prior)
            means.append(mean)
            covariances.append(covariance)
            log_likelihoods.append(log_likelihood + (before if earlier else 0))
            prior_counts.append(odds * (_CHANGED if earlier else _STEADY))
    weights = mixture_weights(np.array(log_likelihoods), np.array(prior_counts))
    mean = np.einsum("sq,saq->aq", weights, means)
    covariance = np.zeros(covariances[0].shape)
    for weight, story_mean, story_covariance in zip(weights, means, covariances, strict=True):
        covariance += weight * (story_covariance + outer(story_mean - mean, story_mean - mean))
    return mean, covariance


def _posterior(evidence: Evidence, prior: Floats) -> tuple[Floats, Floats, Floats]:
    covariance, log_determinant = invert(evidence.information + np.linalg.inv(prior)[..., None])
    mean = apply(covariance, evidence.score)
    fit = (mean * evidence.score).sum(axis=0)
    return mean, covariance, (fit - log_determinant - np.linalg.slogdet(prior).logabsdet) / 2
