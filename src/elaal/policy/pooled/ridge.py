"""Part of step 5: the regression of queries' curves on their covariates.

It is a Bayesian ridge regression. Nobody chooses the penalty: conjugate normal posteriors are
averaged over a grid of priors, each weighted by its Bayes factor. Each prior has mean 0 and the
covariance

    scale · diag(multiple, 1, …, 1) ⊗ Σ mix[k] · shapes[k]

so curves are drawn toward a flat one.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from elaal.policy.pooled.algebra import outer
from elaal.policy.pooled.history import Floats
from elaal.policy.pooled.likelihood import CurveLikelihood

_RIDGE_SCALES = np.geomspace(1e-5, 1, 11)
"""The prior variances of the coefficients that are tried."""
_INTERCEPT_MULTIPLES = (1, 30)
"""Factors on the intercept's variance, since the market's curve may dwarf the other effects."""
_SHAPE_MIXES = ((1, 0.1, 0.001), (1, 0.3, 0.1))
"""The weights of a tilt, a bend and bumps in the prior: one smooth mix and one rough."""


class CoefficientLikelihood(NamedTuple):
    """A quadratic log likelihood, like `CurveLikelihood`, of the coefficients by covariate."""

    information: Floats
    gradient: Floats


class RidgeFit(NamedTuple):
    coefficients: Floats
    """The posterior mean of the coefficients, by covariate and arm."""
    covariance: Floats
    """The coefficients' covariance, by covariate, arm, covariate and arm."""
    log_bayes_factor: float
    """The log Bayes factor of the fit against all the coefficients being 0."""


def coefficient_likelihood(marginal: CurveLikelihood, covariates: Floats) -> CoefficientLikelihood:
    """Adds up the queries' marginal likelihoods into one for the coefficients, as a vector.

    With `x` a query's covariates, that is `Σ (x xᵀ) ⊗ information` and `Σ x ⊗ gradient`.
    """
    information = np.tensordot(outer(covariates, covariates), marginal.information, (2, 2))
    gradient = (covariates @ marginal.gradient.T).ravel()
    size = len(gradient)
    return CoefficientLikelihood(information.transpose(0, 2, 1, 3).reshape(size, size), gradient)


def fit_ridge(likelihood: CoefficientLikelihood, shapes: Floats) -> RidgeFit:
    """Returns the posterior, averaged over a grid of normal priors, equally likely at first."""
    information, gradient = likelihood
    arms = shapes.shape[1]
    covariates = len(gradient) // arms
    means, covariance_roots, log_factors = [], [], []
    for multiple, mix in product(_INTERCEPT_MULTIPLES, _SHAPE_MIXES):
        prior_root = np.kron(
            np.diag(np.sqrt([multiple, *[1] * (covariates - 1)])),
            np.linalg.cholesky(np.tensordot(mix, shapes, 1)),
        )
        # In this basis prior and likelihood are both diagonal, so it serves all the scales at once.
        eigenvalues, eigenvectors = np.linalg.eigh(prior_root.T @ information @ prior_root)
        basis = prior_root @ eigenvectors
        shrinkage = 1 + _RIDGE_SCALES[:, None] * np.maximum(eigenvalues, 0)
        variances, rotated = _RIDGE_SCALES[:, None] / shrinkage, gradient @ basis
        means.append(variances * rotated @ basis.T)
        covariance_roots.append(basis * np.sqrt(variances)[:, None])
        log_factors.append((variances * rotated**2 - np.log(shrinkage)).sum(axis=1) / 2)

    log_factor, roots = np.concatenate(log_factors), np.concatenate(covariance_roots)
    relative_factors = np.exp(log_factor - log_factor.max())
    weights = relative_factors / relative_factors.sum()
    mean = weights @ np.concatenate(means)
    apart = np.concatenate(means) - mean
    covariance = np.tensordot(weights, roots @ roots.mT, 1) + apart.T * weights @ apart
    return RidgeFit(
        mean.reshape(covariates, arms),
        covariance.reshape(covariates, arms, covariates, arms),
        log_factor.max() + np.log(relative_factors.mean()),
    )
