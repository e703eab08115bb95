"""Step 2: each query's level, how it has moved, and where it is today.

The totals are quasi-Poisson. Divided by the query's dispersion, they become `events` and the
searches become `trials`, so that one gamma-Poisson model serves counts and money alike. A filter
discounts old blocks as fast as the level drifts, and a prior that is fitted to all queries then
shrinks the result.
"""

from dataclasses import dataclass

import numpy as np

from elaal.policy.pooled.algebra import mixture_weights, ratio
from elaal.policy.pooled.drift import estimate_drift
from elaal.policy.pooled.history import Floats, History, block_edges
from elaal.policy.pooled.measures import Measure

_FLAT_CURVE_EVENTS = 10
"""Draws the market's curve toward 1, by this many events at each arm."""
_AVERAGE_PRIOR_EVENTS = 0.5
"""Draws a query's average level toward the market's, in events, so that it is never 0."""
_MOST_DISPERSION_FALL = 20
"""The dispersion is at least the event size divided by this, even if every search converts."""
_BLOCK_PRIOR_EVENTS = 2
"""Draws a block's level toward the query's average, in events. More would follow a jump less."""
_COMPONENTS = 16
"""The number of gammas in the prior of a level. Their means are evenly spaced in the logarithm."""
_COMPONENT_SHAPE = 8
"""Each gamma's shape, and so its weight in events. A larger one shrinks levels harder."""
_COMPONENT_MARGIN = 2
"""The gammas' means extend beyond the levels that were seen by this factor."""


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
    """Returns a first guess at each load's effect, from the static cohorts, where it is random.

    It divides what each arm got by what it would have got if the load had no effect. It averages
    over all blocks, even after step 5 has found that the whole market changed.
    """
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

    This is the gamma-Poisson filter with a discount factor, run from the oldest block on. The
    manual of R's `pgam` states the recursion and credits Harvey and Fernandes (1989):
    https://rdrr.io/cran/pgam/man/pgam.filter.html

    Deriving the discount from the drift is our own. A gamma with shape `k` has a log variance of
    about `1 / k`, so this discount adds the link's variance to that of the log level.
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

    That is the components' prior means, then by component and query its chance, shape and rate. The
    likelihood is negative binomial, without the factors that all components share.

    This is empirical Bayes with fixed components, whose shares are fitted by EM. R's `ashr` does
    the like for normal estimates: https://search.r-project.org/CRAN/refmans/ashr/html/ash.html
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
