"""How each value of a dimension changes a metric's level, its curve and the size of its events.

It is a log-linear model with one random effect for each value, fitted by backfitting.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import Metric
from elaal.policy.pooled.algebra import apply, outer, ratio, sums_by
from elaal.policy.pooled.context.sample import Mix, Sample
from elaal.policy.pooled.history import Floats
from elaal.policy.pooled.likelihood import CurveLikelihood
from elaal.policy.pooled.prior import curve_shapes
from elaal.policy.pooled.random_effects import normal_update

_ROUNDS = 4
"""The number of rounds of backfitting over the dimensions that are used."""
_LOG_BAYES_FACTOR = 8
"""A dimension is used once one of its effects has this much evidence."""
_PRIOR_SCALES = np.geomspace(1e-3, 10, 9)
"""The prior variances of a dimension's effects, over which the posterior is averaged."""
_CURVE_MIX = (1, 0.1, 0.001)
"""The weights of a tilt, a bend and bumps in the prior of a value's curve."""
_MARKET_VARIANCES = ((0.1, 1), (1e-4, 3e-3, 0.1), (1e-6, 1e-4, 1e-2))
"""The variances of a tilt, a bend and bumps in the market's curve. Each combination is tried."""
_FREE_VARIANCE = 100.0
"""A prior variance so wide that it leaves a term free, such as the market's level."""
_MOST_CURVE_EFFECT = 3
"""The bound on a value's curve, in the logarithm."""
_EVENTS_OF_A_LEVEL = 4
"""A query's own level varies as much as chance does in this many of its events.

So that is about the most that one query can weigh in the level of a value that it settles.
"""
_EVENTS_OF_A_CURVE = 100
"""The same for a query's own curve, which varies far less."""
_OUTLIER_MULTIPLE = 20
"""An amount counts for at most this many of its context's usual ones."""
_LEAST_VARIATION = 0.01
"""The least relative variance of an amount, which keeps equal amounts from seeming certain."""


@dataclass(frozen=True)
class Effects:
    """One metric's mean per search is `level` times `curve` times a factor for each dimension."""

    level: float
    curve: Floats
    frequency: Mapping[int, Floats]
    """For each dimension that matters, its factor on how often events happen, by arm and value."""
    size: Mapping[int, Floats]
    """Likewise its factor on the amount of an event, by value."""

    def of(self, dimension: int) -> Floats:
        return self.frequency[dimension] * self.size[dimension]


@dataclass(frozen=True)
class ContextModel:
    values: list[list[str]]
    mixes: list[Mix]
    used: list[int]
    """The dimensions that matter."""
    metrics: Mapping[Metric, Effects]
    is_tried: NDArray[np.bool_]
    """For each arm, whether a static cohort had a search at it."""

    def times(self, curves: Mapping[Metric, Floats]) -> Self:
        """Multiplies the market's curves of some metrics by these."""
        metrics = {m: replace(e, curve=e.curve * curves.get(m, 1)) for m, e in self.metrics.items()}
        return replace(self, metrics=metrics)

    def of_queries(self, metric: Metric) -> tuple[Floats, Floats]:
        """Returns the factors that each query has from its usual contexts.

        They are on the frequency, by arm and query, and on the size, by query.
        """
        effects = self.metrics[metric]
        frequency, whole = effects.curve[:, None], effects.curve[:, None]
        for dimension in self.used:
            shares = self.mixes[dimension].shares[:, :-1]
            frequency = frequency * (effects.frequency[dimension] @ shares)
            whole = whole * (effects.of(dimension) @ shares)
        return frequency, whole.sum(axis=0) / frequency.sum(axis=0)

    def of_the_rest(self, metric: Metric) -> Floats:
        """Returns the mean by arm of the queries that the history lacks, over all contexts."""
        effects = self.metrics[metric]
        factors = [effects.of(own) @ self.mixes[own].shares[:, -1] for own in self.used]
        return np.asarray(effects.level * effects.curve * np.prod(factors, axis=0))


def learn_contexts(
    sample: Sample, arms: tuple[int, ...], arrived: Mapping[Metric, float]
) -> ContextModel | None:
    """Returns the effects of the dimensions, or None unless the logs bear any of them out.

    `arrived` is the share of each metric's outcomes that the sample has.
    """
    fits = {m: _Fit(sample, m, arms) for m, sums in sample.metrics.items() if sums.events.any()}
    is_tried = np.bincount(sample.arm, minlength=len(arms)) > 0
    if not fits or is_tried.sum() < 2:
        return None
    mixes = [Mix.of(sample, dimension) for dimension in range(len(sample.values))]
    evidence = np.max([fit.improve(enumerate(mixes)) for fit in fits.values()], axis=0)
    used = np.flatnonzero(evidence > _LOG_BAYES_FACTOR).tolist()
    if not used:
        return None
    effects = {}
    for metric in fits:
        fit = _Fit(sample, metric, arms)
        for _ in range(_ROUNDS):
            fit.improve((dimension, mixes[dimension]) for dimension in used)
        effects[metric] = fit.effects(used, arrived[metric])
    return ContextModel(sample.values, mixes, used, effects, is_tried)


class _Fit:
    """The current estimates for one metric. Effects are logarithms, and arrays by row."""

    def __init__(self, sample: Sample, metric: Metric, arms: tuple[int, ...]) -> None:
        self._sample, self._metric, self._arms = sample, metric, arms
        self._shapes = curve_shapes(arms)
        self._levels = [np.zeros(len(values)) for values in sample.values]
        self._sizes = [np.zeros(len(values)) for values in sample.values]
        self._curves = [np.zeros((len(arms), len(values))) for values in sample.values]
        sums = sample.metrics[metric]
        self._paid = np.flatnonzero(sums.events > 0)
        self._events, self._total, self._squares = (own[self._paid] for own in sums)
        searches = sums_by(sample.query, sample.searches, sample.queries + 1)
        searches[-1] = 0  # the rest are so many queries that none of them counts for much
        self._querys_events = searches[sample.query] * sums.events.sum() / sample.searches.sum()
        self._mean_size = self._total.sum() / self._events.sum()
        self._size = np.full(len(self._paid), self._mean_size)
        self._level, self._curve = 1.0, np.ones(len(arms))
        self._expected = sample.searches.copy()

    def improve(self, mixes: Iterable[tuple[int, Mix]]) -> list[float]:
        """Fits these dimensions once more, and returns the greatest log Bayes factor of each."""
        own = dict(mixes)
        of_sizes = [0 if self._metric.is_whole else self._fit_size(*entry) for entry in own.items()]
        observed, dispersion = self._observed()
        self._fit_market(observed, dispersion)
        evidence = []
        for (dimension, mix), of_size in zip(own.items(), of_sizes, strict=True):
            weights = self._weights(mix.association, _EVENTS_OF_A_LEVEL) / dispersion
            of_level = self._fit_level(dimension, observed, weights)
            weights = self._weights(mix.association, _EVENTS_OF_A_CURVE) / dispersion
            evidence.append(max(of_size, of_level, self._fit_curve(dimension, observed, weights)))
        self._fit_market(observed, dispersion)
        return evidence

    def effects(self, used: list[int], arrived: float) -> Effects:
        return Effects(
            self._level * self._mean_size / arrived,
            self._curve,
            {own: np.exp(self._levels[own] + self._curves[own]) for own in used},
            {own: np.exp(self._sizes[own]) for own in used},
        )

    def _weights(self, association: float, events: float) -> Floats:
        """Returns one over each row's design effect, or one busy query would pass for its value."""
        return ratio(events, events + association * self._querys_events)

    def _amounts(self) -> tuple[Floats, float]:
        """Returns each row's amount in usual events, with outliers cut, and one's variance."""
        total, squares = self._total / self._size, self._squares / self._size**2
        # squares / total is at most a row's largest event, and close to it where that dominates.
        excess = np.maximum(np.minimum(squares / total, total) - _OUTLIER_MULTIPLE, 0)
        kept, events = total - excess, self._events.sum()
        mean_square = np.minimum(squares, kept * _OUTLIER_MULTIPLE).sum() / events
        return kept, max(mean_square / (kept.sum() / events) ** 2 - 1, _LEAST_VARIATION)

    def _observed(self) -> tuple[Floats, float]:
        """Returns what the curves are fitted to, by row, and its variance over its mean."""
        sums = self._sample.metrics[self._metric]
        if self._metric.is_whole:
            return sums.events, float(sums.squares.sum() / sums.total.sum())
        if self._metric.is_declared:
            return sums.events, 1
        observed = np.zeros(len(sums.events))
        observed[self._paid], variation = self._amounts()
        return observed, 1 + variation

    def _fit_size(self, dimension: int, mix: Mix) -> float:
        value, before = self._sample.context[dimension][self._paid], self._sizes[dimension]
        amounts, variation = self._amounts()
        weights = self._weights(mix.association, _EVENTS_OF_A_LEVEL * variation)[self._paid]
        total, events = (
            sums_by(value, own * weights / variation, len(before))
            for own in (amounts, self._events)
        )
        self._sizes[dimension], evidence = _shrunk_ratios(total, events, before)
        self._size *= np.exp(self._sizes[dimension] - before)[value]
        weights = self._weights(1, _EVENTS_OF_A_LEVEL * variation)[self._paid]
        step = (weights @ self._amounts()[0]) / (weights @ self._events)
        self._size, self._mean_size = self._size * step, self._mean_size * step
        return evidence

    def _fit_market(self, observed: Floats, dispersion: float) -> None:
        weights, arm, arms = self._weights(1, _EVENTS_OF_A_CURVE), self._sample.arm, len(self._arms)
        events, expected = (sums_by(arm, weights * x, arms) for x in (observed, self._expected))
        expected *= events.sum() / expected.sum()
        response = np.log(self._curve * (events + 0.5) / (expected + 0.5))
        information = (events + expected) / 2 / dispersion
        free = np.full((arms, arms), _FREE_VARIANCE)
        free[0, 0] += _FREE_VARIANCE * (self._arms[0] == 0)  # no ads may differ by any amount
        priors = [free + np.tensordot(mix, self._shapes, 1) for mix in product(*_MARKET_VARIANCES)]
        likelihood = CurveLikelihood(
            np.diag(information)[..., None], (information * response)[:, None]
        )
        curve = np.exp(_shrunk(likelihood, priors)[0][:, 0])
        self._expected *= (curve / curve.mean() / self._curve)[arm]
        weights = self._weights(1, _EVENTS_OF_A_LEVEL)
        step = float((weights @ observed) / (weights @ self._expected))
        self._level, self._curve = self._level * step, curve / curve.mean()
        self._expected *= step

    def _fit_level(self, dimension: int, observed: Floats, weights: Floats) -> float:
        value, before = self._sample.context[dimension], self._levels[dimension]
        events, expected = (
            sums_by(value, weights * own, len(before)) for own in (observed, self._expected)
        )
        self._levels[dimension], evidence = _shrunk_ratios(events, expected, before)
        self._expected *= np.exp(self._levels[dimension] - before)[value]
        return evidence

    def _fit_curve(self, dimension: int, observed: Floats, weights: Floats) -> float:
        """Fits how each value's events split among the arms, as `static_likelihoods` does."""
        before = self._curves[dimension]
        cell = self._sample.arm * before.shape[1] + self._sample.context[dimension]
        events, exposure = (
            sums_by(cell, weights * own, before.size).reshape(before.shape)
            for own in (observed, self._expected)
        )
        exposure *= ratio(events.sum(axis=1), exposure.sum(axis=1))[:, None]
        share = ratio(exposure, exposure.sum(axis=0))
        expected = share * events.sum(axis=0)
        information = np.eye(len(before))[..., None] * expected - outer(expected, share)
        likelihood = CurveLikelihood(information, events - expected + apply(information, before))
        curves, evidence = _shrunk(likelihood, _scaled(np.tensordot(_CURVE_MIX, self._shapes, 1)))
        curves = np.clip(curves, -_MOST_CURVE_EFFECT, _MOST_CURVE_EFFECT)
        # A curve keeps its value's level.
        self._curves[dimension] = curves - (share * (curves - before)).sum(axis=0)
        self._expected *= np.exp(self._curves[dimension] - before).ravel()[cell]
        return evidence


def _shrunk_ratios(observed: Floats, expected: Floats, before: Floats) -> tuple[Floats, float]:
    """Returns each value's log effect from counts, of which `expected` allows for `before`."""
    expected = expected * observed.sum() / expected.sum()
    response = before + np.log((observed + 0.5) / (expected + 0.5))
    information = np.sqrt((observed + 0.5) * (expected + 0.5)) - 0.5
    likelihood = CurveLikelihood(information[None, None], (information * response)[None])
    effects, evidence = _shrunk(likelihood, _scaled(np.ones((1, 1))))
    return effects[0], evidence


def _scaled(shape: Floats) -> list[Floats]:
    return [scale * shape for scale in _PRIOR_SCALES]


def _shrunk(likelihood: CurveLikelihood, priors: list[Floats]) -> tuple[Floats, float]:
    """Returns the values' effects, averaged over these covariances, and a log Bayes factor."""
    updates = [normal_update(likelihood, prior) for prior in priors]
    log_factors = np.array([update.log_marginal.sum() for update in updates])
    weights = np.exp(log_factors - log_factors.max())
    mean = np.tensordot(weights / weights.sum(), [update.mean for update in updates], 1)
    return mean, float(log_factors.max() + np.log(weights.mean()))
