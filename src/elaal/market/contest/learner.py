"""The production policy functions, fed a simulated market's hourly counts."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.outcomes import Installs
from elaal.market.searches import Integers, Searches
from elaal.market.truth import Market
from elaal.policy import pooled
from elaal.policy.base import policy_of
from elaal.policy.bounds import Bounds
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.policy.delay import Arrived, Outcomes
from elaal.policy.goal import GoalFigures, Uncounted
from elaal.policy.inputs import GoalInputs, PooledHistory
from elaal.policy.pooled.history import Expected
from elaal.settings import CohortSettings, PolicySettings


class Cells(NamedTuple):
    """An hour's sums by arm and row of the catalogue. A search converts once at most."""

    searches: Floats
    conversions: Floats
    paid_searches: Floats
    revenue: Floats
    revenue_squared: Floats
    static_searches: Floats
    static_conversions: Floats
    static_revenue: Floats


_AGES = len(Cells._fields)
"""The index of the ages among a learner's sums: after `Cells`, and before any of `Expected`."""
_OUTCOME_SUMS = [
    index for index, name in enumerate(Cells._fields) if name not in ("searches", "static_searches")
]


def _learnable(
    searches: Searches, market: Market, cohorts: CohortSettings
) -> tuple[NDArray[np.bool_], Integers, NDArray[np.bool_]]:
    """Returns which searches a policy counts and, for those, their cell and if they are static."""
    kept = (searches.cohort < len(cohorts.shares)) & np.isin(searches.ad_load, market.arms)
    row = np.minimum(searches.query[kept], market.size - 1)
    cell = np.searchsorted(market.arms, searches.ad_load[kept]) * market.size + row
    own_loads = np.array([cohorts.loads.get(name, UNDECIDED) for name in cohorts.shares])
    return kept, cell, searches.ad_load[kept] == own_loads[searches.cohort[kept]]


def installs_of(
    searches: Searches, delay_hours: Integers, market: Market, cohorts: CohortSettings
) -> Installs:
    """Returns the installs that a policy counts, from the `searches` that converted."""
    kept, cell, is_static = _learnable(searches, market, cohorts)
    return Installs(cell, is_static, searches.revenue[kept], delay_hours[kept])


def cells_of(searches: Searches, market: Market, cohorts: CohortSettings) -> Cells:
    kept, cell, is_static = _learnable(searches, market, cohorts)
    seen = searches.where(kept)
    values = (np.ones(len(cell)), seen.converted, seen.revenue > 0, seen.revenue, seen.revenue**2)
    static = (is_static, is_static & seen.converted, is_static * seen.revenue)
    return Cells._make(_summed(cell, own, market) for own in (*values, *static))


def expected_of(searches: Searches, market: Market, cohorts: CohortSettings) -> Expected | None:
    if not market.shape.expected_revenue:
        return None
    kept, cell, is_static = _learnable(searches, market, cohorts)
    value = searches.expected_revenue[kept]
    values = (value > 0, value, value**2, is_static * value)
    return Expected._make(_summed(cell, own, market) for own in values)


def _summed(cell: Integers, values: NDArray[Any], market: Market) -> Floats:
    sums = np.bincount(cell, values, len(market.arms) * market.size)
    return sums.astype(np.float64).reshape(-1, market.size)


class Learner:
    """A policy with the running sums that it learns from in a simulated market.

    Rare queries are counted as one, and get the default load: they hardly ever come again.
    """

    def __init__(self, market: Market, policy: PolicySettings, control_load: int) -> None:
        self._arms, self._control_load = market.arms, control_load
        self._settings, self._policy = policy, policy_of(policy)
        self.goal: GoalFigures | None = None
        """The goal's figures for the latest table."""
        self._edges = _edges(policy)
        # For each edge, the sums of all the hours that have passed it, and the hours yet to.
        sums = _AGES + 1 + (len(Expected._fields) if market.shape.expected_revenue else 0)
        shape = (sums, len(self._edges), len(market.arms), market.size)
        self._passed = np.zeros(shape)
        # Heaps by the search's hour, since installs are heard of out of that order.
        self._coming: list[list[tuple[int, int, Integers, Floats]]] = [[] for _ in self._edges]
        self._entries = count()
        self._unheard: defaultdict[int, list[tuple[int, Installs]]] = defaultdict(list)
        self._searches: dict[int, float] = {}
        self._delays: list[tuple[int, int, int, int, float]] = []

    def observe(
        self,
        hour: int,
        cells: Cells,
        installs: Installs | None = None,
        expected: Expected | None = None,
    ) -> None:
        """Records an hour's sums.

        Where `installs` are given, the cells' outcomes become known only as those happen.
        """
        sums = np.array([*cells, hour * cells.searches, *(expected or ())])
        if installs is not None:
            sums[_OUTCOME_SUMS], self._searches[hour] = 0, cells.searches.sum()
            for delay, part in installs.by_delay().items():
                self._unheard[hour + delay].append((hour, part))
        filled = np.flatnonzero(sums != 0)
        self._enter(hour, filled, sums.ravel()[filled])

    def table(self, hour: int, bounds: Bounds | None = None) -> Integers:
        """Returns the load for each row of the catalogue, from what happened before `hour`."""
        for happened in sorted(due for due in self._unheard if due < hour):
            for searched, installs in self._unheard.pop(happened):
                self._hear(searched, happened, installs)
        end = hour - self._settings.settle_hours
        for index, (edge, coming) in enumerate(zip(self._edges, self._coming, strict=True)):
            while coming and coming[0][0] < end - edge:
                _, _, places, sums = heapq.heappop(coming)
                np.add.at(self._passed.ravel()[index * self._passed[0, 0].size :], places, sums)
        searches = self._passed[0]
        window = searches[0] - searches[self._edges.index(self._settings.window_hours)]
        is_listed = np.append(window[:, :-1].any(axis=0), False)
        blocks = self._passed[:, :-1] - self._passed[:, 1:]
        blocks[_AGES] = (end - 1) * blocks[0] - blocks[_AGES]  # they were sums of hours
        arrived = partial(self._arrived, hour)
        queries, model = self._policy.fit(
            _MarketInputs(self._arms, self._control_load, blocks, is_listed, arrived)
        )
        rows = queries.to_numpy(np.int64)
        choice = self._policy.choose(model, bounds and bounds.take(rows))
        loads, self.goal = np.full(len(is_listed), UNDECIDED), choice.goal
        loads[rows] = choice.loads
        return np.where(loads == UNDECIDED, choice.default_ad_load, loads)

    def _enter(self, hour: int, places: Integers, sums: Floats) -> None:
        """Queues an hour's sums at every edge. `places` index them by field, arm and query."""
        block = self._passed[0, 0].size
        # Where they go at the first edge; each further edge lies one block on.
        places = places + places // block * block * (len(self._edges) - 1)
        entry = (hour, next(self._entries), places, sums)
        for coming in self._coming:
            heapq.heappush(coming, entry)

    def _hear(self, searched: int, happened: int, installs: Installs) -> None:
        revenue, is_static = installs.revenue, installs.is_static
        ones = np.ones(len(revenue))
        sums = np.array([ones, revenue > 0, revenue, revenue**2, is_static, is_static * revenue])
        places = np.add.outer(np.array(_OUTCOME_SUMS) * self._passed[0, 0].size, installs.cell)
        self._enter(searched, places[sums != 0], sums[sums != 0])
        self._delays.append((searched, happened - searched, len(ones), len(ones), revenue.sum()))

    def _arrived(self, hour: int) -> Arrived | None:
        if not self._delays:
            return None
        columns = ["search_hour", "delay_hours", "outcomes", "conversions", "revenue"]
        delays = pd.DataFrame(self._delays, columns=columns)
        logged = dict.fromkeys(columns[3:], pd.Series(0.0, [hour]))
        return Outcomes(delays, pd.Series(self._searches), logged).arrived(
            hour, pooled.ages(self._settings)
        )


@dataclass(frozen=True)
class _MarketInputs:
    """Supplies a policy's `Inputs` from a learner's sums. A query is its row of the catalogue."""

    arms: tuple[int, ...]
    control_load: int
    blocks: Floats
    """The learner's sums, by kind of sum, block, arm and row."""
    is_listed: NDArray[np.bool_]
    arrived: Callable[[], Arrived | None]

    def window_counts(self, policy: PolicySettings) -> tuple[pd.Index, ArmCounts]:
        queries, listed = self._listed()
        in_window = _edges(policy).index(policy.window_hours)
        window = Cells(*listed[:_AGES, :in_window].sum(axis=1).mT)
        searches, conversions = (
            window.searches.astype(np.int64),
            window.conversions.astype(np.int64),
        )
        return queries, ArmCounts(self.arms, searches, conversions, window.revenue)

    def pooled_history(self, policy: PolicySettings) -> tuple[pd.Index, PooledHistory]:
        queries, listed = self._listed()
        return queries, PooledHistory.of(self._history(listed, policy), self.arrived())

    def goal_inputs(self, policy: PolicySettings) -> GoalInputs:
        rest = self.blocks[..., ~self.is_listed].sum(axis=-1, keepdims=True)
        return GoalInputs(self._history(rest, policy), Uncounted(), self.control_load)

    def _listed(self) -> tuple[pd.Index, Floats]:
        blocks, is_listed = self.blocks, self.is_listed
        # Taking a copy is a good part of the work, so it is spared where all were searched.
        listed = blocks[..., :-1] if is_listed[:-1].all() else blocks.compress(is_listed, axis=-1)
        return pd.Index(np.flatnonzero(is_listed)), listed

    def _history(self, blocks: Floats, policy: PolicySettings) -> pooled.History:
        cells = Cells(*blocks[:_AGES])
        return pooled.History(
            arms=self.arms,
            window_hours=policy.window_hours,
            search_ages=blocks[_AGES],
            expected=Expected(*blocks[_AGES + 1 :]) if len(blocks) > _AGES + 1 else None,
            conversions_squared=cells.conversions,
            **cells._asdict(),
        )


def _edges(policy: PolicySettings) -> Sequence[int]:
    """Returns the ages, in hours, at which the sums are cut into blocks."""
    if policy_of(policy).pools_queries:
        return pooled.block_edges(policy.window_hours)
    return [0, policy.window_hours]
