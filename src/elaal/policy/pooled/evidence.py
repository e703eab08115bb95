"""What a query's own searches say about its curve, once its moving level is allowed for.

A curve is the logarithm of the outcome's mean at each arm, up to a constant. The adaptive cohort
piles its searches on one arm at a time, so a plain mean by arm would credit that arm with whatever
the level did meanwhile. Here the level is a random walk over the blocks, and is integrated out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import apply, outer, ratio
from elaal.policy.pooled.history import Floats, History, eras
from elaal.policy.pooled.levels import Levels
from elaal.policy.pooled.outcomes import Outcome


@dataclass(frozen=True)
class Evidence:
    """The log likelihood of each query's curve `c` is `score · c - c · information · c / 2`."""

    information: Floats
    score: Floats

    def __add__(self, other: Self) -> Self:
        return type(self)(self.information + other.information, self.score + other.score)

    def beyond(self, curves: Floats) -> Self:
        """The evidence about each query's departure from `curves`."""
        return type(self)(self.information, self.score - apply(self.information, curves))


def total(parts: list[Evidence]) -> Evidence:
    return sum(parts[1:], parts[0])


def gather_evidence(
    history: History, outcome: Outcome, levels: Levels, start: Floats, queries: NDArray[np.intp]
) -> list[Evidence]:
    """One for each era, newest first, linearised where the curve is `start`."""
    searches, ages = history.searches.take(queries, 2), history.search_ages.take(queries, 2)
    past, drift = levels.past.take(queries, 1)[:, None], levels.drift.take(queries, 1)
    expected = searches * past * levels.market_curve[:, None]
    response = ratio(outcome.totals.take(queries, 2), expected) - 1 + start[:, None] + np.log(past)
    weight = expected / levels.dispersion[queries]

    # An arm served early or late in a block met another level than the others did.
    block_age = ratio(ages.sum(axis=1, keepdims=True), searches.sum(axis=1, keepdims=True))
    apart = np.abs(ratio(ages, searches) - block_age)
    # A jump in the middle of a block shows as half of itself at either end, hence the factor.
    steady = np.median(drift, axis=0)
    jumps = np.pad(np.maximum(drift - steady, 0), ((1, 1), (0, 0)), mode="edge")
    weight /= 1 + weight * apart * (steady + 4 * (jumps[1:] + jumps[:-1]))[:, None]

    ties = 1 / (drift * levels.gaps)
    return [_without_levels(weight, response, ties, era) for era in eras(history.window_hours)]


def gather_static_evidence(
    history: History, outcome: Outcome, levels: Levels, start: Floats, queries: NDArray[np.intp]
) -> list[Evidence]:
    """The same from the static cohorts alone: how each query's total split among the arms.

    The adaptive cohort's loads follow each query's luck. That misleads a little about one query,
    but in the same direction for thousands, so what queries share is learned from this.
    """
    searches = history.static_searches.take(queries, 2) * levels.market_curve[:, None]
    totals = outcome.static_totals.take(queries, 2)
    dispersion = levels.dispersion[queries]
    evidence = []
    for era in eras(history.window_hours):
        exposure, events = searches[era].sum(axis=0), totals[era].sum(axis=0) / dispersion
        share = ratio(exposure, exposure.sum(axis=0))
        expected = share * events.sum(axis=0)
        information = np.eye(len(start))[..., None] * expected - outer(expected, share)
        evidence.append(Evidence(information, events - expected + start @ information))
    return evidence


def _without_levels(weight: Floats, response: Floats, ties: Floats, era: range) -> Evidence:
    """Gaussian elimination along the chain of levels; `ties` are the precisions of its links."""
    _, arms, queries = weight.shape
    information, score = np.zeros((arms, arms, queries)), np.zeros((arms, queries))
    carried, carried_score = np.zeros((arms, queries)), np.zeros(queries)
    for block in era:
        weighted = weight[block] * response[block]
        information[range(arms), range(arms)] += weight[block]
        score += weighted
        carried, carried_score = carried + weight[block], carried_score + weighted.sum(axis=0)
        tie = ties[block] if block + 1 in era else 0
        share = ratio(1, carried.sum(axis=0) + tie)
        information -= outer(carried, carried * share)
        score -= carried * share * carried_score
        carried, carried_score = carried * share * tie, carried_score * share * tie
    return Evidence(information, score)
