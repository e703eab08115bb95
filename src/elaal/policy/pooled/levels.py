"""Each query's level, apart from the effect of the load: how it has moved, and where it is now."""

from dataclasses import dataclass

import numpy as np

from elaal.policy.pooled.algebra import mixture_weights, ratio
from elaal.policy.pooled.history import Floats, History, block_edges
from elaal.policy.pooled.outcomes import Outcome

_BORROWED_EVENTS = 2
_JUMP_DEVIATIONS = 3
_KINDS, _KIND_SHAPE = 16, 8


@dataclass(frozen=True)
class Levels:
    """Means per search at a load whose `market_curve` is 1."""

    market_curve: Floats
    dispersion: Floats
    """For each query, one search's variance over its mean."""
    past: Floats
    """By block and query."""
    drift: Floats
    """The variance per hour of the log level, between each block and the next older one."""
    gaps: Floats
    """The hours between the middles of those blocks."""
    recency: Floats
    """By block and query: the weight of its searches in the level of today."""
    now: Floats
    variance: Floats
    kinds: Floats
    """The mean level of each kind of query."""
    membership: Floats
    """By kind and query: the chance that the query is of that kind."""


def estimate_levels(history: History, outcome: Outcome) -> Levels:
    totals = outcome.totals.sum(axis=1)
    curve = _market_curve(history, outcome)
    exposure = curve @ history.searches
    market = totals.sum() / exposure.sum()
    # Half an event, so that a query without any has a small level and not none.
    extra = np.minimum(outcome.lump / 2 / market, exposure.sum(axis=0) + 1)
    usual = (totals.sum(axis=0) + extra * market) / (exposure.sum(axis=0) + extra)
    # Kept from 0 where nearly every search has the same outcome.
    dispersion = np.maximum(outcome.lump - usual, outcome.lump / 20)
    events, trials = totals / dispersion, exposure / dispersion
    past = (events + _BORROWED_EVENTS) / (trials + _BORROWED_EVENTS / usual)
    edges = np.array(block_edges(history.window_hours), dtype=np.float64)
    gaps = np.diff(edges[1:] + edges[:-1])[:, None] / 2
    drift = _drift(events, trials, gaps)
    recency = _recency(events, trials, drift * gaps)
    shrunk = _shrink((recency * events).sum(axis=0), (recency * trials).sum(axis=0))
    return Levels(curve, dispersion, past, drift, gaps, recency, *shrunk)


def _market_curve(history: History, outcome: Outcome) -> Floats:
    """A first guess at the effect of each load, from the static cohorts, where it is random."""
    totals, searches = outcome.static_totals.sum(axis=2), history.static_searches.sum(axis=2)
    expected = ratio(totals.sum(axis=1), searches.sum(axis=1)) @ searches
    borrowed = 10 * outcome.lump.mean()
    return np.asarray((totals.sum(axis=0) + borrowed) / (expected + borrowed))


def _drift(events: Floats, trials: Floats, gaps: Floats) -> Floats:
    """The market's usual drift, and more when it was restless or a query's level jumped."""
    newer, older = trials[:-1], trials[1:]
    pooled = ratio(events[:-1] + events[1:], newer + older)
    # The events' worth of evidence for comparing two neighbouring blocks.
    precision = pooled * ratio(newer * older, newer + older)
    change = ratio(ratio(events[:-1], newer) - ratio(events[1:], older), pooled)
    surprise, reach = change**2 * precision, precision * gaps
    reach_that_tells = np.where(precision >= 1, reach, 0)
    overall = _drift_rate(surprise.reshape(1, -1), reach_that_tells.reshape(1, -1), gaps.sum())
    usual = np.maximum(overall, _drift_rate(surprise, reach_that_tells, gaps.sum()))
    jump = ratio(np.maximum(surprise - _JUMP_DEVIATIONS**2 * (1 + usual * reach), 0), reach)
    return np.asarray(usual + jump)


def _drift_rate(surprise: Floats, reach: Floats, hours: float) -> Floats:
    """For each row, the rate at which `surprise` is `1 + rate * reach` on average, jumps aside."""
    rate = np.full((len(reach), 1), 0.1 / hours)
    for _ in range(6):
        expected = 1 + rate * reach
        weight = reach / expected**2
        moved = np.minimum(surprise, _JUMP_DEVIATIONS**2 * expected) - 1
        found = ratio((weight * moved).sum(axis=1), (weight * reach).sum(axis=1))
        rate = np.maximum(found[:, None], rate / 4)
    return rate


def _recency(events: Floats, trials: Floats, moves: Floats) -> Floats:
    """Filter from the oldest block on, forgetting as much as the level may have moved."""
    recency, seen, tried = np.ones(events.shape), events[-1], trials[-1]
    for block in reversed(range(len(moves))):
        level = np.maximum(ratio(seen, tried), ratio(seen + events[block], tried + trials[block]))
        kept = 1 / (1 + level * tried * moves[block])
        recency[block + 1 :] *= kept
        seen, tried = kept * seen + events[block], kept * tried + trials[block]
    return recency


def _shrink(events: Floats, trials: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Gamma-Poisson shrinkage, under a mixture of gammas fitted to all the queries."""
    market = events.sum() / trials.sum()
    guesses = (events + 1) / (trials + 1 / market)
    kinds = np.geomspace(guesses.min() / 2, guesses.max() * 2, _KINDS)
    rate = _KIND_SHAPE / kinds[:, None]
    shape, posterior_rate = _KIND_SHAPE + events, rate + trials
    log_likelihood = _KIND_SHAPE * np.log(rate) - shape * np.log(posterior_rate)
    membership = mixture_weights(log_likelihood, np.full(_KINDS, 1 / _KINDS))
    means = shape / posterior_rate
    mean = (membership * means).sum(axis=0)
    variance = (membership * (means / posterior_rate + (means - mean) ** 2)).sum(axis=0)
    return mean, variance, kinds, membership
