"""Expected revenue: it guides the model of revenue as far as it predicts it.

The same model is fitted to expected revenue. Its result gives four hints about each query, and real
revenue says how much to trust each. Revenue is then fitted per search times the trusted hints, so
that what it learns of levels and curves is their bias. With no trust, nothing changes.

The hints are thus an offset, as in a generalised linear model. They describe today, so a column
that has turned to nonsense loses its trust as soon as its own fit follows the change. Trust is one
number for all queries, so a column that is false for only some of them lowers it for all. The
standard errors take the hints as exact, and are then too small.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from elaal.metrics import REVENUE
from elaal.policy.pooled.algebra import apply, ratio
from elaal.policy.pooled.history import Amounts, Floats, History
from elaal.policy.pooled.levels import Levels
from elaal.policy.pooled.likelihood import full_likelihoods, joint
from elaal.policy.pooled.measures import Measure
from elaal.policy.pooled.posterior import Posterior, first_guess_of, own_queries_of
from elaal.policy.pooled.prior import curve_shapes, marginal_of, starting_heterogeneity

_MOST_CURVE_HINT = 1.5
"""The bound on a hinted curve, in the logarithm. A higher one follows wilder errors too."""
_PAST_PRIOR_EVENTS = 10
"""Draws a block's hinted level toward today's, by this many events."""
_LEVEL_BIAS_SHAPE = 4
"""The most that one query or block weighs in a slope, in events: a negative binomial's shape."""
_TRUST_ROUNDS = 8
"""The number of Newton steps that fit a slope."""
_TRUST_DEVIATIONS = 2
"""The number of standard errors that it takes to overturn the trust that was presumed."""
_MOST_TRUST = 1.5
"""The highest power of a hint. Above 1, it stretches a forecast that is too timid."""

_Slope = tuple[float, float]
"""The slope of real revenue on a hint, with its variance."""


class Trust(NamedTuple):
    """The power to which each hint is raised: 0 if it says nothing, 1 if it can be taken as is."""

    level: float = 0
    shared_curve: float = 0
    own_curve: float = 0
    past: float = 0


@dataclass(frozen=True)
class Guidance:
    """Multipliers of revenue per search."""

    trust: Trust
    level: Floats
    """The multiplier of each query's level."""
    curve: Floats
    """The multiplier of each query's curve, by arm and query."""
    past: Floats
    """The multiplier of the past level against today's, by block and query."""

    def applied_to(self, history: History) -> History:
        return history.weighted(self.level * self.curve * self.past[:, None])


def expected_history(history: History) -> History | None:
    """Returns a history whose only metric is expected revenue, or None without any.

    Every block is brought to the same mean, so that a change of units has no effect.
    """
    if (expected := history.expected) is None or not expected.total.any():
        return None
    by_block = ratio(expected.total.sum(axis=(1, 2)), history.searches.sum(axis=(1, 2)))
    scale = ratio(1, by_block)[:, None, None]
    scaled = Amounts(
        events=expected.events * (expected.total > 0),
        total=expected.total * scale,
        squares=expected.squares * scale**2,
        static_total=expected.static_total * scale,
    )
    return replace(history.weighted(np.sign(scale)), metrics={REVENUE: scaled})


def learn_guidance(
    history: History,
    revenue: Measure,
    levels: Levels,
    of_expected: tuple[History, Measure, Posterior],
) -> Guidance | None:
    """Learns how far to trust each hint, and returns the multipliers, or None with no trust.

    `history`, `revenue` and `levels` are of real revenue.
    """
    level, curves, past = _hints(*of_expected)
    exposure = history.searches * levels.market_curve[:, None] / levels.dispersion
    events = revenue.totals.sum(axis=1) / levels.dispersion

    recent_events = (levels.recency * events).sum(axis=0)
    recent_trials = np.einsum("bq,baq->q", levels.recency, exposure)
    level_trust = _proven(*_slope_of_level(recent_events, recent_trials, level), presumed=0)
    # Curves take far more data to check, so they are presumed to be as sound as the levels.
    shared_trust, own_trust = (
        _proven(slope, variance, presumed=min(level_trust, 1))
        for slope, variance in _slopes_of_curves(history, revenue, levels, curves)
    )
    curve = np.exp(shared_trust * curves[0] + own_trust * curves[1])
    past_trust = _proven(*_slope_of_past(events, (exposure * curve).sum(axis=1), past), presumed=0)

    trust = Trust(level_trust, shared_trust, own_trust, past_trust)
    if not any(trust):
        return None
    return Guidance(trust, np.exp(level_trust * level), curve, np.exp(past_trust * past))


def _hints(
    history: History, measure: Measure, posterior: Posterior
) -> tuple[Floats, Floats, Floats]:
    """Returns, in logarithms, each query's level, the two parts of its curve, and its past level.

    The market's curve is left out, since its bias by load cannot be told from it.
    """
    levels, intercept = posterior.levels, posterior.prior.coefficients[0]
    market_curve = levels.market_curve * np.exp(intercept - first_guess_of(history, levels))
    relative = ratio(posterior.mean, market_curve[:, None])
    level = relative.mean(axis=0)
    # A query that was searched only in blocks without expected revenue has no estimate.
    level = np.where(level > 0, level, levels.today)
    whole = np.log(np.clip(relative / level, np.exp(-_MOST_CURVE_HINT), np.exp(_MOST_CURVE_HINT)))
    shared = posterior.prior.coefficients[1:].T @ posterior.covariates[1:]
    shared -= shared.mean(axis=0)
    curves = np.array([shared, np.where(relative.any(axis=0), whole - shared, 0)])

    predicted = (history.searches * posterior.mean).sum(axis=1) / levels.dispersion
    seen = measure.totals.sum(axis=1) / levels.dispersion
    past = np.log((seen + _PAST_PRIOR_EVENTS) / (predicted + _PAST_PRIOR_EVENTS))
    return np.log(level), curves, past


def _slopes_of_curves(
    history: History, revenue: Measure, levels: Levels, curves: Floats
) -> list[_Slope]:
    """Regresses each query's deviation from the market's curve on the two hints.

    It is generalised least squares on the marginal likelihoods, with standard normal priors.
    """
    first_guess, own = first_guess_of(history, levels), own_queries_of(history, levels)
    likelihood = joint(full_likelihoods(history, revenue, levels, first_guess, own))
    around_market = likelihood.around(np.outer(first_guess, np.ones(len(own))))
    marginal = marginal_of(around_market, starting_heterogeneity(curve_shapes(history.arms)))
    # The market's curve is known only roughly, so each arm gets a term of its own beside the hints.
    by_arm = np.broadcast_to(np.eye(len(first_guess))[..., None], marginal.information.shape)
    terms = np.concatenate([curves.take(own, 2), by_arm])
    weighted = np.array([apply(marginal.information, term) for term in terms])
    covariance = np.linalg.inv(np.tensordot(terms, weighted, ((1, 2), (1, 2))) + np.eye(len(terms)))
    slopes = covariance @ np.tensordot(terms, marginal.gradient, 2)
    return [(slopes[hint], covariance[hint, hint]) for hint in range(len(curves))]


def _slope_of_past(events: Floats, trials: Floats, hint: Floats) -> _Slope:
    """Estimates the slope on the past's hint from how each query's events fall among the blocks."""
    slope, variance = 0.0, 1.0
    for _ in range(_TRUST_ROUNDS):
        shares = trials * np.exp(slope * hint)
        shares = ratio(shares, shares.sum(axis=0))
        expected = shares * events.sum(axis=0)
        slope, variance = _newton_step(slope, events, expected, hint - (shares * hint).sum(axis=0))
    return slope, variance


def _slope_of_level(events: Floats, trials: Floats, hint: Floats) -> _Slope:
    """Estimates the slope on the level's hint from how the events fall among the queries."""
    slope, variance = 0.0, 1.0
    for _ in range(_TRUST_ROUNDS):
        expected = trials * np.exp(slope * hint)
        expected *= ratio(events.sum(), expected.sum())
        centre = ratio((_weights(expected) * expected) @ hint, _weights(expected) @ expected)
        slope, variance = _newton_step(slope, events, expected, hint - centre)
    return slope, variance


def _newton_step(slope: float, events: Floats, expected: Floats, hint: Floats) -> _Slope:
    """Returns the slope and its variance after a Newton step of a negative binomial regression.

    The slope has a standard normal prior, and `hint` must be centred.
    """
    weighted = _weights(expected) * hint
    variance = 1 / float((weighted * hint * expected).sum() + 1)
    step = variance * float((weighted * (events - expected)).sum() - slope)
    return float(np.clip(slope + np.clip(step, -0.5, 0.5), 0, _MOST_TRUST)), variance


def _weights(expected: Floats) -> Floats:
    """Returns weights that keep a busy query, with a bias of its own, from speaking for all."""
    return np.asarray(1 / (1 + expected / _LEVEL_BIAS_SHAPE))


def _proven(slope: float, variance: float, presumed: float) -> float:
    """Returns the trust in a hint: what was presumed, unless the slope is clearly another.

    This is the non-negative garrotte. Far from what was presumed, the trust is nearly the slope.
    """
    gap = slope - presumed
    kept = max(1 - float(ratio(_TRUST_DEVIATIONS**2 * variance, gap**2)), 0)
    return float(np.clip(presumed + kept * gap, 0, _MOST_TRUST))
