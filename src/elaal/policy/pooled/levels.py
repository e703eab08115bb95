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
    curve = _market_curve(history.searches, outcome, totals)
    exposure = curve @ history.searches
    market = totals.sum() / exposure.sum()
    # Half an event, so that a query without any has a small level and not none.
    extra = np.minimum(outcome.lump / 2 / market, exposure.sum(axis=0) + 1)
    usual = (totals.sum(axis=0) + extra * market) / (exposure.sum(axis=0) + extra)
    dispersion = outcome.dispersion(usual)
    events, trials = totals / dispersion, exposure / dispersion
    past = (events + _BORROWED_EVENTS) / (trials + _BORROWED_EVENTS / usual)
    edges = np.array(block_edges(history.window_hours), dtype=np.float64)
    gaps = np.diff(edges[1:] + edges[:-1])[:, None] / 2
    drift = _drift(events, trials, gaps)
    recency = _recency(events, trials, drift * gaps)
    shrunk = _shrink((recency * events).sum(axis=0), (recency * trials).sum(axis=0))
    return Levels(curve, past, drift, gaps, recency, *shrunk)


def _market_curve(searches: Floats, outcome: Outcome, totals: Floats) -> Floats:
    """A first guess at the effect of each load, from comparisons within a query and block."""
    by_arm, borrowed = outcome.totals.sum(axis=(0, 2)), 10 * outcome.lump.mean()
    curve = np.ones(len(by_arm))
    for _ in range(4):
        level = ratio(totals, curve @ searches)
        curve = (by_arm + borrowed) / ((searches @ level[..., None]).sum(axis=(0, 2)) + borrowed)
    return curve


def _drift(events: Floats, trials: Floats, gaps: Floats) -> Floats:
    """The market's usual drift, and more where a query's level plainly jumped."""
    newer, older = trials[:-1], trials[1:]
    pooled = ratio(events[:-1] + events[1:], newer + older)
    # The events' worth of evidence for comparing two neighbouring blocks.
    precision = pooled * ratio(newer * older, newer + older)
    change = ratio(ratio(events[:-1], newer) - ratio(events[1:], older), pooled)
    surprise, reach = change**2 * precision, precision * gaps
    telling = precision >= 1
    seen, reached, usual = surprise[telling], reach[telling], 0.1 / gaps.sum()
    for _ in range(6 if telling.any() else 0):
        expected = 1 + usual * reached
        weight = reached / expected**2
        moved = np.minimum(seen, _JUMP_DEVIATIONS**2 * expected) - 1
        usual = max(weight @ moved / (weight @ reached), usual / 4)
    jump = ratio(np.maximum(surprise - _JUMP_DEVIATIONS**2 * (1 + usual * reach), 0), reach)
    return np.asarray(usual + jump)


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
