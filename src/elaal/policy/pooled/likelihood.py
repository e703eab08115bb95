"""Step 4: what a query's own searches say about its curve.

A curve is the logarithm of the measure's mean at each arm, up to a constant. The adaptive cohort
piles its searches on one arm at a time, so a plain mean by arm would credit that arm with whatever
the level did meanwhile. Here the level is a random walk over the blocks, and is integrated out.

Both likelihoods are quadratic expansions at the market's curve, and are not expanded again at each
query's own. So they are least accurate for a query whose curve is far from the market's. Adding a
constant to a curve changes neither, since the level absorbs it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import apply, outer, ratio
from elaal.policy.pooled.history import Floats, History, eras
from elaal.policy.pooled.levels import Levels
from elaal.policy.pooled.measures import Measure

_JUMP_INFLATION = 4
"""A jump in the middle of a block shows as half of itself on each link, a quarter in square."""


@dataclass(frozen=True)
class CurveLikelihood:
    """The log likelihood of each query's curve `c` is `gradient · c - c · information · c / 2`."""

    information: Floats
    """The information matrices, by arm, arm and query."""
    gradient: Floats
    """The gradient at a curve of 0, by arm and query."""

    def __add__(self, other: Self) -> Self:
        return type(self)(self.information + other.information, self.gradient + other.gradient)

    def around(self, curves: Floats) -> Self:
        """Returns the likelihood of each query's random effect, its deviation from `curves`."""
        return type(self)(self.information, self.gradient - apply(self.information, curves))


def joint(by_era: list[CurveLikelihood]) -> CurveLikelihood:
    """Returns the likelihood of one curve that held through all of these eras."""
    return sum(by_era[1:], by_era[0])


def full_likelihoods(
    history: History,
    measure: Measure,
    levels: Levels,
    first_guess: Floats,
    queries: NDArray[np.intp],
) -> list[CurveLikelihood]:
    """Returns each era's likelihood from all cohorts, newest first, linearised at `first_guess`.

    `response` and `weight` are the working response and weights of a quasi-Poisson generalised
    linear model with a log link. A cell without searches has a weight of 0.
    """
    searches, ages = history.searches.take(queries, 2), history.search_ages.take(queries, 2)
    level, drift = levels.block_levels.take(queries, 1)[:, None], levels.drift.take(queries, 1)
    totals = measure.totals.take(queries, 2)
    expected = searches * level * levels.market_curve[:, None]
    response = ratio(totals, expected) - 1 + first_guess[:, None] + np.log(level)
    weight = expected / levels.dispersion[queries]

    # An arm served early or late in a block met another level than the others did.
    block_age = ratio(ages.sum(axis=1, keepdims=True), searches.sum(axis=1, keepdims=True))
    hours_apart = np.abs(ratio(ages, searches) - block_age)
    weight /= 1 + weight * hours_apart * _drift_within_blocks(drift)[:, None]

    link_precisions = 1 / (drift * levels.gaps)
    return [
        _integrate_out_levels(weight, response, link_precisions, era)
        for era in eras(history.window_hours)
    ]


def _drift_within_blocks(drift: Floats) -> Floats:
    """Returns the drift by block and query, from that on the links at the block's two ends."""
    steady = np.median(drift, axis=0)
    above_steady = np.pad(np.maximum(drift - steady, 0), ((1, 1), (0, 0)), mode="edge")
    return np.asarray(steady + _JUMP_INFLATION * (above_steady[1:] + above_steady[:-1]))


def _integrate_out_levels(
    weight: Floats, response: Floats, link_precisions: Floats, era: range
) -> CurveLikelihood:
    """Returns the era's likelihood, by Gaussian elimination of its log levels, block by block.

    This is the local level model. With `u` the log levels and `c` the curve, -2 times the log
    likelihood is

        Σ weight[b,a] · (response[b,a] - u[b] - c[a])²  +  Σ link_precision[b] · (u[b] - u[b+1])²

    over the era's cells and the links inside it. Integrating over `u` takes a Schur complement. The
    precision of `u` is tridiagonal, so it is never formed.
    """
    _, arms, queries = weight.shape
    information, gradient = np.zeros((arms, arms, queries)), np.zeros((arms, queries))
    # What joins the block's log level to the curve, and that level's own gradient.
    coupling, level_gradient = np.zeros((arms, queries)), np.zeros(queries)
    for block in era:
        weighted = weight[block] * response[block]
        information[range(arms), range(arms)] += weight[block]
        gradient += weighted
        coupling, level_gradient = coupling + weight[block], level_gradient + weighted.sum(axis=0)
        link = link_precisions[block] if block + 1 in era else 0
        level_variance = ratio(1, coupling.sum(axis=0) + link)
        information -= outer(coupling, coupling * level_variance)
        gradient -= coupling * level_variance * level_gradient
        coupling = coupling * level_variance * link
        level_gradient = level_gradient * level_variance * link
    return CurveLikelihood(information, gradient)


def static_likelihoods(
    history: History,
    measure: Measure,
    levels: Levels,
    first_guess: Floats,
    queries: NDArray[np.intp],
) -> list[CurveLikelihood]:
    """Returns each era's likelihood from how a query's static total split among the arms.

    The adaptive cohort's loads follow each query's luck. That misleads a little about one query,
    but in the same direction for thousands, so what queries share is learned from this.

    Poisson counts are multinomial given their total, which removes the level. Pooling an era's
    blocks assumes that the static cohorts kept their shares relative to each other, or that the
    level stood still. Otherwise a move of the level is partly taken for an effect of the load,
    until the change of shares is older than the history.
    """
    exposure = history.static_searches.take(queries, 2) * levels.market_curve[:, None]
    totals = measure.static_totals.take(queries, 2)
    dispersion = levels.dispersion[queries]
    likelihoods = []
    for era in eras(history.window_hours):
        era_exposure, events = exposure[era].sum(axis=0), totals[era].sum(axis=0) / dispersion
        share = ratio(era_exposure, era_exposure.sum(axis=0))
        expected = share * events.sum(axis=0)
        information = np.eye(len(first_guess))[..., None] * expected - outer(expected, share)
        gradient = events - expected + first_guess @ information
        likelihoods.append(CurveLikelihood(information, gradient))
    return likelihoods
