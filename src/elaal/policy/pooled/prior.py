"""Step 5: the curve of similar queries, and how far queries deviate from it.

This is a multivariate random-effects meta-regression, in which each query is one study, with
variance components by Fisher scoring. The coefficients are learned from the static cohorts alone,
and the heterogeneity from all cohorts. Step 6 then uses the static searches a second time, as part
of each query's full likelihood.
"""

from dataclasses import dataclass

import numpy as np

from elaal.policy.pooled.algebra import apply, invert, ratio, sandwich, solve_non_negative
from elaal.policy.pooled.history import Floats
from elaal.policy.pooled.likelihood import CurveLikelihood, joint
from elaal.policy.pooled.ridge import (
    CoefficientLikelihood,
    RidgeFit,
    coefficient_likelihood,
    fit_ridge,
)

_BEND_DECAY = 2
"""How fast a bend's correlation falls between loads. A larger value allows tighter bends."""
_OUTLIER_DEVIATIONS = 4
"""A query this many standard deviations out is drawn in, lest it widen the heterogeneity."""
_STARTING_VARIANCES = np.array([0.1, 0.03, 0.01])
"""The variances of a tilt, a bend and bumps at which the search starts.

They are also the prior mean, and weigh as much as one well-measured query.
"""
_SCORING_ROUNDS = 4
"""The number of steps of Fisher scoring that fit those variances."""
_LEAST_VARIANCE = 1e-6
"""The least that each of them may be, which keeps the heterogeneity invertible."""
_CHANGE_LOG_BAYES_FACTOR = 8
"""The evidence needed to drop old eras for all queries. More would follow a real change later."""


@dataclass(frozen=True)
class CurvePrior:
    coefficients: Floats
    """The coefficients, by covariate and arm.

    A query's prior curve is its covariates times them.
    """
    coefficient_covariance: Floats
    """The coefficients' covariance, by covariate, arm, covariate and arm."""
    heterogeneity: Floats
    """The covariance of a query's random effect: its deviation from its prior curve."""
    eras_kept: int
    """The number of newest eras used. Older ones are dropped once the market's curves change."""


def arm_places(arms: tuple[int, ...]) -> Floats:
    """Returns where each arm lies along a tilt, from -0.5 to 0.5."""
    # Halfway between straight and logarithmic: each further ad tends to matter less.
    place = np.sqrt(arms)
    return np.asarray((place - place[0]) / (place[-1] - place[0]) - 0.5)


def curve_shapes(arms: tuple[int, ...]) -> Floats:
    """Returns the covariances of a tilt, of a bend that is smooth across loads, and of bumps.

    These are the linear, squared exponential and white noise kernels of Gaussian process
    regression. The heterogeneity is a weighted sum of them. The weights are estimated, so a market
    with rough curves is not smoothed over.
    """
    place = arm_places(arms)
    bend = np.exp(-_BEND_DECAY * np.subtract.outer(place, place) ** 2)
    return np.array([np.outer(place, place), bend, np.eye(len(arms))])


def starting_heterogeneity(shapes: Floats) -> Floats:
    return np.tensordot(_STARTING_VARIANCES, shapes, 1)


def learn_prior(
    full: list[CurveLikelihood], static: list[CurveLikelihood], covariates: Floats, shapes: Floats
) -> CurvePrior:
    """Fits the prior of the queries' curves to their likelihoods, which are by era.

    `covariates` is by covariate and query, and starts with ones.

    A first regression gives the curves around which the variances are fitted. If the whole market
    has changed, the fit starts again without the older eras. Otherwise a second regression, with
    the fitted variances, gives the result.
    """
    all_full, all_static = joint(full), joint(static)

    def regress(heterogeneity: Floats) -> RidgeFit:
        marginal = marginal_of(all_static, heterogeneity)
        return fit_ridge(coefficient_likelihood(marginal, covariates), shapes)

    variances, heterogeneity = _STARTING_VARIANCES, starting_heterogeneity(shapes)
    first_curves = regress(heterogeneity).coefficients.T @ covariates

    random_effects = all_full.around(first_curves)
    for _ in range(_SCORING_ROUNDS):
        variances = _scoring_step(
            _robust_marginal(random_effects, heterogeneity), shapes, variances
        )
        heterogeneity = np.tensordot(variances, shapes, 1)

    static_random_effects = [era.around(first_curves) for era in static]
    eras_kept = _eras_since_change(static_random_effects, covariates, shapes, heterogeneity)
    if eras_kept < len(full):
        return learn_prior(full[:eras_kept], static[:eras_kept], covariates, shapes)

    fit = regress(heterogeneity)
    return CurvePrior(fit.coefficients, fit.covariance, heterogeneity, eras_kept)


def marginal_of(likelihood: CurveLikelihood, heterogeneity: Floats) -> CurveLikelihood:
    """Returns the likelihood of the prior curve, with the query's random effect integrated out."""
    precision = np.linalg.inv(heterogeneity).astype(np.float64)
    covariance, _ = invert(likelihood.information + precision[..., None])
    return CurveLikelihood(
        information=precision[..., None] - sandwich(precision, covariance),
        gradient=precision @ apply(covariance, likelihood.gradient),
    )


def _robust_marginal(likelihood: CurveLikelihood, heterogeneity: Floats) -> CurveLikelihood:
    """Returns `marginal_of` with outliers drawn in, since a few odd queries are not the market."""
    marginal = marginal_of(likelihood, heterogeneity)
    distance = (marginal.gradient * (heterogeneity @ marginal.gradient)).sum(axis=0)
    # The mean and the standard deviation that `distance` has under the model follow from this.
    reliability = np.tensordot(heterogeneity, marginal.information, 1)
    deviation = np.sqrt(np.maximum(2 * np.einsum("abq,baq->q", reliability, reliability), 0))
    limit = np.trace(reliability) + _OUTLIER_DEVIATIONS * deviation
    scale = np.sqrt(np.clip(ratio(limit, distance), 0, 1))
    return CurveLikelihood(marginal.information, marginal.gradient * scale)


def _scoring_step(marginal: CurveLikelihood, shapes: Floats, variances: Floats) -> Floats:
    """Takes one step of Fisher scoring for the variances of the shapes, kept positive.

    `slope` and `fisher` are both twice their textbook values. The terms in `_STARTING_VARIANCES`
    add one observation of each variance, with that mean and with twice its square as the variance.
    """
    information, gradient = marginal.information, marginal.gradient
    products = np.tensordot(information, information, (2, 2))
    fisher = np.einsum("abcd,kbc,lda->kl", products, shapes, shapes, optimize=True)
    slope = np.tensordot(shapes, gradient @ gradient.T - information.sum(axis=2), 2)
    target = slope + fisher @ variances + 1 / _STARTING_VARIANCES
    solution = solve_non_negative(fisher + np.diag(_STARTING_VARIANCES**-2.0), target)
    return np.maximum(solution, _LEAST_VARIANCE)


def _eras_since_change(
    random_effects: list[CurveLikelihood], covariates: Floats, shapes: Floats, heterogeneity: Floats
) -> int:
    """Returns how many of the newest eras share coefficients: all, unless a change is plain.

    For each number of newest eras, a Bayes factor says whether they need a shift in the
    coefficients of their own. A shift that all eras share has a standard normal prior.
    """
    by_era = [
        coefficient_likelihood(_robust_marginal(era, heterogeneity), covariates)
        for era in random_effects
    ]
    information = sum(era.information for era in by_era)
    gradient = sum(era.gradient for era in by_era)
    # The covariance of a shift in the coefficients that all eras share, which is integrated out.
    shared_covariance = np.linalg.inv(information + np.eye(len(by_era[0].gradient)))
    log_bayes_factors = {len(by_era): float(_CHANGE_LOG_BAYES_FACTOR)}
    for kept in range(1, len(by_era)):
        recent = np.sum([era.information for era in by_era[:kept]], axis=0)
        recent_gradient = np.sum([era.gradient for era in by_era[:kept]], axis=0)
        change = CoefficientLikelihood(
            information=recent - recent @ shared_covariance @ recent,
            gradient=recent_gradient - recent @ shared_covariance @ gradient,
        )
        log_bayes_factors[kept] = fit_ridge(change, shapes).log_bayes_factor
    return max(log_bayes_factors, key=log_bayes_factors.__getitem__)
