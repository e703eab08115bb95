"""Step 7, which calls steps 4 to 6: each query's level times its curve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import outer, ratio
from elaal.policy.pooled.history import Floats, History
from elaal.policy.pooled.levels import Levels
from elaal.policy.pooled.likelihood import full_likelihoods, static_likelihoods
from elaal.policy.pooled.measures import Measure
from elaal.policy.pooled.prior import CurvePrior, curve_shapes, learn_prior
from elaal.policy.pooled.random_effects import estimate_random_effects

_MOST_OWN_CURVES = 4_000
"""This many queries, those with the most events, teach the prior and get a random effect.

The others get their prior curve. A higher number costs time.
"""
_RANK_ROUNDING = 1e-9
"""A query this close to the last of those, in relative terms, ties with it."""


@dataclass(frozen=True)
class Posterior:
    """The posterior of one measure's mean per search, today."""

    mean: Floats
    """The posterior mean, by arm and query. `arm_shares` is laid out alike."""
    levels: Levels
    covariates: Floats
    prior: CurvePrior
    arm_shares: Floats
    """Each arm's part in the exposure from which today's level was measured."""
    own_queries: NDArray[np.intp]
    """The queries with a curve of their own, for which there is a `random_effect_covariance`."""
    random_effect_covariance: Floats
    factor: Floats | float = 1
    """The factor, by arm and query, that `mean` has been multiplied by since it was fitted."""

    def times(self, factor: Floats, relative_variance: Floats | float = 0) -> Self:
        """Multiplies by an independent factor, which may be uncertain by so much for each query."""
        today, variance = self.levels.today, self.levels.today_variance
        wider = variance + (today**2 + variance) * relative_variance
        levels = replace(self.levels, today_variance=wider)
        return replace(self, mean=self.mean * factor, factor=self.factor * factor, levels=levels)

    def covariance(self) -> Floats:
        """Returns the posterior covariance, by arm, arm and query.

        It is the delta method at the market's curve, and takes a query's level and curve as
        independent. It leaves out the uncertainty of the dispersion, the drift, the covariates and
        the heterogeneity. It is computed on demand, because only `elaal explain` and the tab need
        it.
        """
        prior, levels, arms = self.prior, self.levels, len(self.mean)
        # Until the last line the query is the first axis, as `@` needs.
        of_prior_curve = np.tensordot(
            outer(self.covariates, self.covariates), prior.coefficient_covariance, ((0, 1), (0, 2))
        )
        of_random_effect = np.repeat(prior.heterogeneity[None], len(of_prior_curve), axis=0)
        of_random_effect[self.own_queries] = self.random_effect_covariance.transpose(2, 0, 1)
        # The better a query's own curve is known, the less an error in its prior curve matters.
        reliance = of_random_effect @ np.linalg.inv(prior.heterogeneity)
        reliance /= np.maximum(np.trace(reliance, axis1=1, axis2=2) / arms, 1)[:, None, None]
        of_curve = of_random_effect + reliance @ of_prior_curve @ reliance.mT

        scale = (levels.today * levels.market_curve[:, None] * self.factor).T[..., None]
        jacobian = scale * (np.eye(arms) - self.arm_shares.T[:, None])
        per_level = ratio(self.mean, levels.today)
        from_level = levels.today_variance * outer(per_level, per_level)
        return np.asarray((jacobian @ of_curve @ jacobian.mT).transpose(1, 2, 0) + from_level)


def estimate_posterior(
    history: History,
    measure: Measure,
    levels: Levels,
    covariates: Floats,
    *,
    by_context: bool = False,
) -> Posterior:
    """Carries out steps 4 to 7 for one measure. `by_context` says that a dimension is in use."""
    first_guess, own = first_guess_of(history, levels), own_queries_of(history, levels)
    static = static_likelihoods(history, measure, levels, first_guess, own)
    # Where a query's load depends on the context, its adaptive searches confound the two.
    full = static if by_context else full_likelihoods(history, measure, levels, first_guess, own)

    shapes = curve_shapes(history.arms)
    prior = learn_prior(full, static, covariates.take(own, 1), shapes)
    curves = prior.coefficients.T @ covariates

    by_era = [era.around(curves.take(own, 1)) for era in full[: prior.eras_kept]]
    random_effects, random_effect_covariance = estimate_random_effects(
        by_era, prior.heterogeneity, shapes
    )
    curves[:, own] += random_effects

    arm_shares = arm_shares_of(history, levels)
    multipliers = _multipliers(curves, prior.coefficients[0], first_guess, arm_shares)
    mean = levels.today * levels.market_curve[:, None] * multipliers
    return Posterior(mean, levels, covariates, prior, arm_shares, own, random_effect_covariance)


def first_guess_of(history: History, levels: Levels) -> Floats:
    """Returns the market's log curve, at which the likelihoods are linearised.

    Curves are drawn toward a flat one, except that no ads at all may differ by any amount. A load
    of 0 gets the next arm's guess, which leaves the market's step from no ads to some as an offset
    that no prior shrinks.
    """
    first_guess = np.log(levels.market_curve)
    if history.arms[0] == 0:
        first_guess[0] = first_guess[1]
    return first_guess


def own_queries_of(history: History, levels: Levels) -> NDArray[np.intp]:
    """Returns the queries with the most expected events, which get a curve of their own.

    All that tie with the last one kept are kept, so that order and rounding play no part.
    """
    expected_events = history.searches.sum(axis=(0, 1)) * levels.today / levels.dispersion
    if len(expected_events) <= _MOST_OWN_CURVES:
        return np.arange(len(expected_events))
    last_kept = np.partition(expected_events, -_MOST_OWN_CURVES)[-_MOST_OWN_CURVES]
    return np.flatnonzero(expected_events >= last_kept * (1 - _RANK_ROUNDING))


def arm_shares_of(history: History, levels: Levels) -> Floats:
    """Returns the mix of arms on which today's level was measured, by arm and query."""
    recent_searches = np.einsum("baq,bq->aq", history.searches, levels.recency)
    exposure = recent_searches * levels.market_curve[:, None]
    return ratio(exposure, exposure.sum(axis=0))


def _multipliers(
    curves: Floats, intercept: Floats, first_guess: Floats, arm_shares: Floats
) -> Floats:
    """Returns what each query's curve does to the market's.

    It averages 1 over `arm_shares`, the mix on which the level was measured, and so keeps the
    level.
    """
    # The likelihood is linear around the first guess, so what is the query's own adds. The
    # market's correction to that guess comes from the prior as well, and multiplies.
    correction = np.exp(intercept - first_guess)[:, None]
    relative = curves - intercept[:, None]
    unscaled = correction * np.maximum(1 + relative - (arm_shares * relative).sum(axis=0), 0)
    return ratio(unscaled, (arm_shares * unscaled).sum(axis=0))
