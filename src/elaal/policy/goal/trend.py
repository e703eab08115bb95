"""What each further ad costs the whole market in conversions, which a goal falls back on.

The prior of `pooled` draws curves toward flat. That suits a ranking of loads, but it understates a
loss, and a goal then spends most on whatever chance made look harmless.

The trend is a Poisson regression of the static cohorts' conversions on the load, given each query's
and each block's level. Its *fall* is the drop in the logarithm of conversions from the lowest load
to the highest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from elaal.metrics import CONVERSION, Metric
from elaal.policy.pooled import History, Posteriors
from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats, eras

_LEVEL_PRIOR_EVENTS = 20
"""Draws a query's level in the regression toward the market's, by this many events."""
_PRIOR_FALL = 1
"""The mean of the fall's exponential prior. A higher one assumes that ads cost more."""
_FALL_RANGE = (1e-5, 10)
"""The ends of the grid on which the fall's posterior is integrated."""
_FALL_STEPS = 4_000
"""The number of points on that grid, which are evenly spaced in the logarithm."""
_DEVIATION_ALLOWANCES = 4
"""A curve within this many allowances of the trend differs by chance, and is put on it."""
_SAME_EVENTS = 0.9
"""A metric comes with conversions, and is shrunk with them, if they share this part of events."""


@dataclass(frozen=True)
class Trend:
    """A straight line through the logarithm of conversions, over the ad load."""

    loss_per_ad: float = 0
    std_error: float = 0
    metrics: Sequence[Metric] = ()
    """Conversions, and the declared metrics that come with them, such as an order's value."""

    @classmethod
    def of(cls, posteriors: Posteriors, listed: History, rest: History) -> Self:
        """Fits the line to the static cohorts, whose loads are random."""
        if not (conversion := posteriors.metrics.get(CONVERSION)):
            return cls()
        blocks = eras(listed.window_hours)[conversion.prior.eras_kept - 1].stop
        # Rules give the arms different queries, and changes of share give them different hours.
        own = listed.metrics[CONVERSION].total.sum(axis=(0, 1))
        searches_per_event = listed.searches.sum() / own.sum()
        exposure, events = np.zeros((2, blocks, len(listed.arms)))
        for history in (listed, rest):
            exposure += history.static_searches[:blocks] @ _levels(history, searches_per_event)
            events += history.metrics[CONVERSION].static_total[:blocks].sum(axis=2)
        expected = ratio(events.sum(axis=1), exposure.sum(axis=1)) @ exposure
        dispersion = np.average(conversion.levels.dispersion, weights=own)
        slope, std_error = _slope(listed.arms, events.sum(axis=0) / dispersion, expected)
        return cls(slope, std_error, _with_conversions(listed))

    def shrink(
        self, means: Mapping[Metric, Floats], more_ads: Floats, allowance: float
    ) -> dict[Metric, Floats]:
        """Draws each query's curve toward the line, as far as the two could differ by chance.

        `more_ads` is each arm's load less the control's, with as many axes as the means have.

        The deviations are shrunk by the non-negative garrotte.
        """
        estimated = means[CONVERSION]
        control = estimated[np.abs(more_ads).argmin()]
        on_line = control * np.exp(-self.loss_per_ad * more_ads)
        is_known = (estimated > 0) & (on_line > 0)
        deviation = np.log(np.where(is_known, ratio(estimated, on_line), 1))
        by_chance = np.minimum(ratio((_DEVIATION_ALLOWANCES * allowance) ** 2, deviation**2), 1)
        factor = np.exp(-by_chance * deviation)
        return {m: own * factor if m in self.metrics else own for m, own in means.items()}

    def margin(self, conversions: Floats, more_ads: Floats) -> Floats:
        """Returns the conversions that go besides, if the line is one standard error worse."""
        return np.asarray(conversions * -np.expm1(-self.std_error * np.abs(more_ads)))


def _levels(history: History, searches_per_event: float) -> Floats:
    """Returns each query's conversions per search. Only a busy one's lie far from the market's."""
    conversions = history.metrics[CONVERSION].total.sum(axis=(0, 1)) + _LEVEL_PRIOR_EVENTS
    searches = history.searches.sum(axis=(0, 1)) + _LEVEL_PRIOR_EVENTS * searches_per_event
    return np.asarray(conversions / searches)


def _slope(arms: Sequence[int], events: Floats, expected: Floats) -> tuple[float, float]:
    """Returns the posterior mean and standard deviation of the fall in the logarithm for each ad.

    Its prior is exponential: ads may cost any share of conversions, but on the whole add none.
    """
    falls, span = np.geomspace(*_FALL_RANGE, _FALL_STEPS), arms[-1] - arms[0]
    place = (np.array(arms) - arms[0]) / span
    total = np.exp(-np.outer(falls, place)) @ expected
    log_likelihood = -falls * (events @ place) - events.sum() * np.log(np.where(total, total, 1))
    log_density = log_likelihood - falls / _PRIOR_FALL
    weights = np.exp(log_density - log_density.max()) * falls  # the steps widen as the falls grow
    mean = np.average(falls, weights=weights)
    return float(mean / span), float(np.average((falls - mean) ** 2, weights=weights) ** 0.5 / span)


def _with_conversions(history: History) -> tuple[Metric, ...]:
    """Returns the metrics whose events are nearly all conversions, and nearly all of those."""
    conversions = history.metrics[CONVERSION].events
    return tuple(
        metric
        for metric, own in history.metrics.items()
        if (metric.is_declared or metric == CONVERSION)
        and np.minimum(own.events, conversions).sum()
        >= _SAME_EVENTS * np.maximum(own.events, conversions).sum()
    )
