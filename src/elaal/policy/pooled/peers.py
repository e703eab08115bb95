"""The prior, learned from the logs: the curve of similar queries, and how far queries stray."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from elaal.policy.pooled.algebra import apply, between, invert, outer, ratio, solve_non_negative
from elaal.policy.pooled.evidence import Evidence, total
from elaal.policy.pooled.history import Floats

# Variances of a tilt, a bend and bumps, as shares of the level. They are where the search starts,
# and weigh as much as one well-measured query.
_VAGUE = np.array([0.1, 0.03, 0.01])
_LEAST_VARIANCE = 1e-6
_OUTLIER_DEVIATIONS = 4
_SIZES = np.geomspace(1e-5, 1, 11)
_MARKET_TO_TRAITS = (1, 30)
_LOG_ODDS_OF_A_CHANGE = 8


@dataclass(frozen=True)
class Peers:
    coefficients: Floats
    """By trait and arm: a query's prior curve is its traits times these."""
    uncertainty: Floats
    """Their covariance, by trait, arm, trait and arm."""
    spread: Floats
    """The covariance of a query's departure from its prior curve."""
    eras_kept: int
    """Older eras are dropped when the whole market's curves have changed since."""


class _Regression(NamedTuple):
    information: Floats
    score: Floats


def curve_shapes(arms: tuple[int, ...]) -> Floats:
    """The covariances of a tilt, of a bend that is smooth across loads, and of bumps."""
    # Halfway between straight and logarithmic: each further ad tends to matter less.
    place = np.sqrt(arms)
    place = (place - place[0]) / (place[-1] - place[0]) - 0.5
    bend = np.exp(-2 * np.subtract.outer(place, place) ** 2)
    return np.array([np.outer(place, place), bend, np.eye(len(arms))])


def learn_peers(
    evidence: list[Evidence], static_evidence: list[Evidence], traits: Floats, shapes: Floats
) -> Peers:
    """`traits` is indexed by trait and query, and its first row is all ones."""
    everything, static, variances = total(evidence), total(static_evidence), _VAGUE
    spread = np.tensordot(variances, shapes, 1)
    coefficients, _, _ = _fit(_regression(*_marginal(static, spread), traits), shapes)
    for _ in range(4):
        residuals = _tempered(everything.beyond(coefficients.T @ traits), spread)
        variances = _score_variances(*residuals, shapes, variances)
        spread = np.tensordot(variances, shapes, 1)
    by_era = [era.beyond(coefficients.T @ traits) for era in static_evidence]
    kept = _eras_since_change(by_era, traits, shapes, spread)
    if kept < len(evidence):
        return learn_peers(evidence[:kept], static_evidence[:kept], traits, shapes)
    coefficients, uncertainty, _ = _fit(_regression(*_marginal(static, spread), traits), shapes)
    return Peers(coefficients, uncertainty.reshape(coefficients.shape * 2), spread, kept)


def _marginal(evidence: Evidence, spread: Floats) -> tuple[Floats, Floats]:
    """The evidence about the prior curve, when the query may stray from it by `spread`."""
    tightness = np.linalg.inv(spread).astype(np.float64)
    covariance, _ = invert(evidence.information + tightness[..., None])
    precision = tightness[..., None] - between(tightness, covariance)
    return precision, tightness @ apply(covariance, evidence.score)


def _tempered(evidence: Evidence, spread: Floats) -> tuple[Floats, Floats]:
    """As `_marginal`, with outliers drawn in: a few exceptional queries are not the market."""
    precision, pull = _marginal(evidence, spread)
    known = np.tensordot(spread, precision, 1)
    deviation = np.sqrt(np.maximum(2 * np.einsum("abq,baq->q", known, known), 0))
    limit = np.trace(known) + _OUTLIER_DEVIATIONS * deviation
    straying = (pull * (spread @ pull)).sum(axis=0)
    return precision, pull * np.sqrt(np.clip(ratio(limit, straying), 0, 1))


def _regression(precision: Floats, pull: Floats, traits: Floats) -> _Regression:
    information = np.tensordot(outer(traits, traits), precision, (2, 2)).transpose(0, 2, 1, 3)
    score = (traits @ pull.T).ravel()
    return _Regression(information.reshape(len(score), len(score)), score)


def _fit(regression: _Regression, shapes: Floats) -> tuple[Floats, Floats, float]:
    """Ridge regression, averaged over sizes of the market's curve and of the traits' effects.

    Returns the coefficients, their covariance, and the log odds against their being all 0.
    """
    information, score = regression
    arms = shapes.shape[1]
    count = len(score) // arms
    smooth, rough = (np.tensordot(mix, shapes, 1) for mix in ([1, 0.1, 0.001], [1, 0.3, 0.1]))
    means, factors, log_odds_of = [], [], []
    for common, shape in product(_MARKET_TO_TRAITS, (smooth, rough)):
        root = np.kron(np.diag(np.sqrt([common, *[1] * (count - 1)])), np.linalg.cholesky(shape))
        strengths, axes = np.linalg.eigh(root.T @ information @ root)
        basis = root @ axes
        inflation = 1 + _SIZES[:, None] * np.maximum(strengths, 0)
        variances, pull = _SIZES[:, None] / inflation, score @ basis
        means.append(variances * pull @ basis.T)
        factors.append(basis * np.sqrt(variances)[:, None])
        log_odds_of.append((variances * pull**2 - np.log(inflation)).sum(axis=1) / 2)
    log_odds = np.concatenate(log_odds_of)
    odds = np.exp(log_odds - log_odds.max())
    weights = odds / odds.sum()
    mean = weights @ np.concatenate(means)
    apart, roots = np.concatenate(means) - mean, np.concatenate(factors)
    covariance = np.tensordot(weights, roots @ roots.mT, 1) + apart.T * weights @ apart
    return mean.reshape(count, arms), covariance, log_odds.max() + np.log(odds.mean())


def _score_variances(precision: Floats, pull: Floats, shapes: Floats, current: Floats) -> Floats:
    """One step of Fisher scoring on the marginal likelihood, kept positive."""
    products = np.tensordot(precision, precision, (2, 2))
    fisher = np.einsum("abcd,kbc,lda->kl", products, shapes, shapes, optimize=True)
    slope = np.tensordot(shapes, pull @ pull.T - precision.sum(axis=2), 2)
    target = slope + fisher @ current + 1 / _VAGUE
    return np.maximum(solve_non_negative(fisher + np.diag(_VAGUE**-2.0), target), _LEAST_VARIANCE)


def _eras_since_change(
    evidence: list[Evidence], traits: Floats, shapes: Floats, spread: Floats
) -> int:
    by_era = [_regression(*_tempered(era, spread), traits) for era in evidence]
    information, score = sum(era[0] for era in by_era), sum(era[1] for era in by_era)
    common = np.linalg.inv(information + np.eye(len(by_era[0].score)))
    log_odds = {len(evidence): float(_LOG_ODDS_OF_A_CHANGE)}
    for kept in range(1, len(evidence)):
        recent = np.sum([era.information for era in by_era[:kept]], axis=0)
        recent_score = np.sum([era.score for era in by_era[:kept]], axis=0)
        change = _Regression(
            recent - recent @ common @ recent, recent_score - recent @ common @ score
        )
        log_odds[kept] = _fit(change, shapes)[2]
    return max(log_odds, key=log_odds.__getitem__)
