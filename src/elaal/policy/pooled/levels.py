"""Step 2: each query's level, how it has moved, and where it is today."""

from dataclasses import dataclass

import numpy as np

from elaal.policy.pooled.algebra import mixture_weights, ratio
from elaal.policy.pooled.drift import estimate_drift
from elaal.policy.pooled.history import Floats, History, block_edges
from elaal.policy.pooled.measures import Measure

_FLAT_CURVE_EVENTS = 10
_AVERAGE_PRIOR_EVENTS = 0.5
_MOST_DISPERSION_FALL = 20
_BLOCK_PRIOR_EVENTS = 2
_COMPONENTS = 16
_COMPONENT_SHAPE = 8
_COMPONENT_MARGIN = 2


@dataclass(frozen=True)
class Levels:
    """Each query's level over time: its mean per search at an arm whose `market_curve` is 1."""

    market_curve: Floats
    """The market's multiplier of the level, by arm."""
    dispersion: Floats
    """For each query, one search's variance over its mean."""
    block_levels: Floats
    """The level in each block, by block and query."""
    drift: Floats
    """The variance per hour of the log level, between each block and the next older one."""
    gaps: Floats
    """The hours between the middles of those blocks."""
    recency: Floats
    """The weight of a block's searches in the level of today, by block and query."""
    today: Floats
    """For each query, the posterior mean of its level."""
    today_variance: Floats
    component_means: Floats
    """The prior of a level is a mixture of gammas with these means."""
    membership: Floats
    """By component and query: the chance that the query's level is from that component."""
    unit: Floats | float = 1
    """For each query, what its levels must be multiplied by, where searches were weighted."""


def estimate_levels(
    history: History,
    measure: Measure,
    market_curve: Floats | None = None,
    dispersion: Floats | None = None,
) -> Levels:
    """Estimates each query's levels, and `market_curve` and `dispersion` unless they are given."""
    if market_curve is None:
        market_curve = _market_curve(history, measure)
    totals, exposure = measure.totals.sum(axis=1), market_curve @ history.searches
    average = _average_level(totals, exposure, measure.event_size)
    if dispersion is None:
        # Kept from 0 where nearly every search has the same value.
        least = measure.event_size / _MOST_DISPERSION_FALL
        dispersion = np.maximum(measure.event_size - average, least)
    # So scaled, events have the mean and variance of a Poisson count with mean level * trials.
    events, trials = totals / dispersion, exposure / dispersion
    block_levels = (events + _BLOCK_PRIOR_EVENTS) / (trials + _BLOCK_PRIOR_EVENTS / average)

    edges = np.array(block_edges(history.window_hours), dtype=np.float64)
    gaps = np.diff(edges[1:] + edges[:-1])[:, None] / 2
    drift = estimate_drift(events, trials, gaps)
    recency = _recency(events, trials, drift * gaps)
    today = _level_today((recency * events).sum(axis=0), (recency * trials).sum(axis=0))
    return Levels(market_curve, dispersion, block_levels, drift, gaps, recency, *today)


def _market_curve(history: History, measure: Measure) -> Floats:
    """Returns a first guess at each load's effect, from the static cohorts, where it is random."""
    totals, searches = measure.static_totals.sum(axis=2), history.static_searches.sum(axis=2)
    expected = ratio(totals.sum(axis=1), searches.sum(axis=1)) @ searches
    borrowed = _FLAT_CURVE_EVENTS * measure.event_size.mean()
    return np.asarray((totals.sum(axis=0) + borrowed) / (expected + borrowed))


def _average_level(totals: Floats, exposure: Floats, event_size: Floats) -> Floats:
    """Returns each query's level over all blocks. One without any event gets a small one, not 0."""
    market = totals.sum() / exposure.sum()
    borrowed = np.minimum(event_size * _AVERAGE_PRIOR_EVENTS / market, exposure.sum(axis=0) + 1)
    return np.asarray((totals.sum(axis=0) + borrowed * market) / (exposure.sum(axis=0) + borrowed))


def _recency(events: Floats, trials: Floats, link_variances: Floats) -> Floats:
    """Returns the weight of each block in today's level, by block and query.

    It filters from the oldest block on, forgetting as much as the level may have moved.
    """
    recency, past_events, past_trials = np.ones(events.shape), events[-1], trials[-1]
    for block in reversed(range(len(link_variances))):
        level = np.maximum(
            ratio(past_events, past_trials),
            ratio(past_events + events[block], past_trials + trials[block]),
        )
        discount = 1 / (1 + level * past_trials * link_variances[block])
        recency[block + 1 :] *= discount
        past_events = discount * past_events + events[block]
        past_trials = discount * past_trials + trials[block]
    return recency


def _level_today(events: Floats, trials: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Shrinks today's levels by Gamma-Poisson, under a mixture of gammas fitted to all queries.

    Returns the fields of `Levels` from `today` to `membership`.
    """
    component_means, membership, shape, rate = gamma_mixture(events, trials)
    means = shape / rate
    today = (membership * means).sum(axis=0)
    variance = (membership * (means / rate + (means - today) ** 2)).sum(axis=0)
    return today, variance, component_means, membership


def gamma_mixture(events: Floats, trials: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Fits a mixture of gammas to the queries' rates of events, and returns each one's posterior.

    That is the components' prior means, then by component and query its chance, shape and rate.
    """
    market = events.sum() / trials.sum()
    rough_levels = (events + 1) / (trials + 1 / market)
    component_means = np.geomspace(
        rough_levels.min() / _COMPONENT_MARGIN, rough_levels.max() * _COMPONENT_MARGIN, _COMPONENTS
    )
    prior_rate = _COMPONENT_SHAPE / component_means[:, None]
    shape, rate = _COMPONENT_SHAPE + events, prior_rate + trials
    log_likelihood = _COMPONENT_SHAPE * np.log(prior_rate) - shape * np.log(rate)
    membership = mixture_weights(log_likelihood, np.full(_COMPONENTS, 1 / _COMPONENTS))
    return component_means, membership, shape, rate
