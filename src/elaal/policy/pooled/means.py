"""One outcome's mean for every query and arm: the query's level times its curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.algebra import outer, ratio
from elaal.policy.pooled.departures import estimate_departures
from elaal.policy.pooled.evidence import gather_evidence, gather_static_evidence
from elaal.policy.pooled.history import Floats, History
from elaal.policy.pooled.levels import Levels
from elaal.policy.pooled.outcomes import Outcome
from elaal.policy.pooled.peers import Peers, curve_shapes, learn_peers

# The queries with the most evidence get a curve of their own; the others follow their peers.
_MOST_OWN_CURVES = 4_000


@dataclass(frozen=True)
class Means:
    values: Floats
    """By arm and query, as is `anchor`."""
    levels: Levels
    traits: Floats
    peers: Peers
    anchor: Floats
    """Each arm's part in the searches from which the level was measured."""
    own: NDArray[np.intp]
    own_covariance: Floats

    def covariance(self) -> Floats:
        """By arm, arm and query. Apart, because choosing a load does not need it."""
        peers, arms = self.peers, len(self.values)
        from_peers = np.tensordot(
            outer(self.traits, self.traits), peers.uncertainty, ((0, 1), (0, 2))
        )
        own = np.repeat(peers.spread[None], len(from_peers), axis=0)
        own[self.own] = self.own_covariance.transpose(2, 0, 1)
        # The better a query's own curve is known, the less an error in its peers' matters.
        reliance = own @ np.linalg.inv(peers.spread)
        reliance /= np.maximum(np.trace(reliance, axis1=1, axis2=2) / arms, 1)[:, None, None]
        curve = own + reliance @ from_peers @ reliance.mT
        scale = (self.levels.now[:, None] * self.levels.market_curve)[..., None]
        loading = scale * (np.eye(arms) - self.anchor.T[:, None])
        shape = ratio(self.values, self.levels.now)
        from_level = self.levels.variance * outer(shape, shape)
        return np.asarray((loading @ curve @ loading.mT).transpose(1, 2, 0) + from_level)


def estimate_means(history: History, outcome: Outcome, levels: Levels, traits: Floats) -> Means:
    # Curves are drawn toward a flat one, except that no ads at all may differ by any amount.
    start = np.log(levels.market_curve)
    if history.arms[0] == 0:
        start[0] = start[1]
    worth = history.searches.sum(axis=(0, 1)) * levels.now / levels.dispersion
    own = _largest(worth, _MOST_OWN_CURVES)
    evidence = gather_evidence(history, outcome, levels, start, own)
    static_evidence = gather_static_evidence(history, outcome, levels, start, own)
    shapes = curve_shapes(history.arms)
    peers = learn_peers(evidence, static_evidence, traits.take(own, 1), shapes)
    curves = peers.coefficients.T @ traits
    unexplained = [era.beyond(curves.take(own, 1)) for era in evidence[: peers.eras_kept]]
    departures, own_covariance = estimate_departures(unexplained, peers.spread, shapes)
    curves[:, own] += departures

    anchor = (
        np.einsum("baq,bq->aq", history.searches, levels.recency) * levels.market_curve[:, None]
    )
    anchor = ratio(anchor, anchor.sum(axis=0))
    # The evidence is linear around the first guess, so departures add. The market's own
    # correction to that guess comes from the prior as well, and multiplies.
    correction = np.exp(peers.coefficients[0] - start)[:, None]
    relative = curves - peers.coefficients[0][:, None]
    shape = correction * np.maximum(1 + relative - (anchor * relative).sum(axis=0), 0)
    values = levels.now * levels.market_curve[:, None] * ratio(shape, (anchor * shape).sum(axis=0))
    return Means(values, levels, traits, peers, anchor, own, own_covariance)


def _largest(values: Floats, count: int) -> NDArray[np.intp]:
    """All that equal the last one kept are kept, so that order and rounding play no part."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.flatnonzero(values >= np.partition(values, -count)[-count] * (1 - 1e-9))
