"""The production policy functions, fed a simulated market's hourly counts."""

from collections import deque
from typing import NamedTuple

import numpy as np

from elaal.market.catalogue import Floats
from elaal.market.searches import Integers, Searches
from elaal.market.truth import Market
from elaal.policy import laal, pooled
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.settings import CohortSettings, PolicySettings


class Cells(NamedTuple):
    """An hour's sums by arm and recurring query. A search converts once at most."""

    searches: Floats
    conversions: Floats
    paid_searches: Floats
    revenue: Floats
    revenue_squared: Floats
    static_searches: Floats
    static_conversions: Floats
    static_revenue: Floats


def cells_of(searches: Searches, market: Market, cohorts: CohortSettings) -> Cells:
    recurring = market.size - 1
    seen = searches.where((searches.query < recurring) & (searches.cohort < len(cohorts.shares)))
    cell = np.searchsorted(market.arms, seen.ad_load) * recurring + seen.query
    is_static = seen.cohort < len(cohorts.static)
    values = (np.ones(len(cell)), seen.converted, seen.revenue > 0, seen.revenue, seen.revenue**2)
    static = (is_static, is_static & seen.converted, is_static * seen.revenue)
    sums = [np.bincount(cell, value, len(market.arms) * recurring) for value in (*values, *static)]
    return Cells(*np.array(sums, dtype=np.float64).reshape(len(sums), -1, recurring))


class Learner:
    """Rare queries are not counted, and get the default load: they hardly ever come again."""

    def __init__(self, market: Market, policy: PolicySettings) -> None:
        self._arms, self._policy = market.arms, policy
        is_pooled = policy.name == "pooled"
        self._edges = (
            pooled.block_edges(policy.window_hours) if is_pooled else [0, policy.window_hours]
        )
        # For each edge, the sums of all the hours that have passed it, and the hours yet to.
        shape = (len(Cells._fields) + 1, len(self._edges), len(market.arms), market.size - 1)
        self._passed = np.zeros(shape)
        self._coming: list[deque[tuple[int, Integers, Floats]]] = [deque() for _ in self._edges]

    def observe(self, hour: int, cells: Cells) -> None:
        sums = np.array([*cells, hour * cells.searches]).ravel()
        filled, block = np.flatnonzero(sums != 0), cells.searches.size
        # Where they go at the first edge; each further edge lies one block on.
        entry = (hour, filled + filled // block * block * (len(self._edges) - 1), sums[filled])
        for coming in self._coming:
            coming.append(entry)

    def table(self, hour: int) -> Integers:
        """The load for each row of the catalogue, from the hours before `hour`."""
        for index, (edge, coming) in enumerate(zip(self._edges, self._coming, strict=True)):
            while coming and coming[0][0] < hour - edge:
                _, places, sums = coming.popleft()
                np.add.at(self._passed.ravel()[index * self._passed[0, 0].size :], places, sums)
        policy, searches = self._policy, self._passed[0]
        window = searches[0] - searches[self._edges.index(policy.window_hours)]
        queries = np.flatnonzero(window.any(axis=0))
        # Taking a copy is a good part of the work, so it is spared where all were searched.
        is_all = len(queries) == window.shape[1]
        passed = self._passed if is_all else self._passed.take(queries, axis=-1)
        blocks = passed[:, :-1] - passed[:, 1:]
        loads = np.full(window.shape[1] + 1, UNDECIDED)
        loads[queries] = self._choose(Cells(*blocks[:-1]), (hour - 1) * blocks[0] - blocks[-1])
        return np.where(loads == UNDECIDED, policy.default_ad_load, loads)

    def _choose(self, blocks: Cells, ages: Floats) -> Integers:
        policy = self._policy
        if policy.name == "laal":
            searches, conversions = (counts[0].T.astype(np.int64) for counts in blocks[:2])
            window = ArmCounts(self._arms, searches, conversions, blocks.revenue[0].T)
            return laal.choose(window, policy)
        history = pooled.History(
            arms=self._arms,
            window_hours=policy.window_hours,
            search_ages=ages,
            conversions_squared=blocks.conversions,
            **blocks._asdict(),
        )
        return pooled.choose(history, policy)
