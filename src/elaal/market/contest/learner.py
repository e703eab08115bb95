"""The production policy functions, fed a simulated market's hourly counts."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.cells import Cells, Events, columns_of_searches
from elaal.market.chance import Integers
from elaal.policy import pooled
from elaal.policy.base import policy_of
from elaal.policy.bounds import Bounds
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.policy.delay import Arrived, Outcomes
from elaal.policy.goal import GoalFigures, Uncounted
from elaal.policy.inputs import GoalInputs, PooledHistory
from elaal.policy.pooled.context.sample import Sample
from elaal.policy.pooled.context.table import ContextChoices
from elaal.policy.pooled.history import EXPECTED_COLUMNS, columns_of
from elaal.settings import CohortSettings, PolicySettings

_SEARCHES, _AGES = range(2)
"""The places of these two among a learner's sums."""


SampleOf = Callable[[int, PolicySettings, pd.Index], Sample | None]
"""Gives the searches by context that are known at an hour, for these rows of the catalogue."""


class ContextTable(NamedTuple):
    """What a table holds besides a load for each row of the catalogue."""

    is_listed: NDArray[np.bool_]
    contexts: ContextChoices
    """Their queries are rows of the catalogue."""


class Learner:
    """A policy with the running sums that it learns from in a simulated market.

    Rare queries are counted as one, and get the default load: they hardly ever come again.
    """

    def __init__(
        self,
        cohorts: CohortSettings,
        rows: int,
        policy: PolicySettings,
        *,
        has_expected: bool = False,
        sample_of: SampleOf | None = None,
    ) -> None:
        self._arms, self._control_load = cohorts.arms, cohorts.control_load
        self.settings, self._policy = policy, policy_of(policy)
        self.goal: GoalFigures | None = None
        """The goal's figures for the latest table."""
        self.by_context = ContextTable(np.zeros(rows, bool), {})
        self._sample_of = sample_of
        self._edges = _edges(policy)
        of_metrics = dict.fromkeys(name for own in policy.metrics for name in columns_of(own))
        self._columns = ["searches", "search_ages", "static_searches", *of_metrics]
        self._columns += EXPECTED_COLUMNS if has_expected else ()
        # For each edge, the sums of all the hours that have passed it, and the hours yet to.
        self._passed = np.zeros((len(self._columns), len(self._edges), len(self._arms), rows))
        # Heaps by the search's hour, since events are heard of out of that order.
        self._coming: list[list[tuple[int, int, Integers, Floats]]] = [[] for _ in self._edges]
        self._entries = count()
        self._unheard: defaultdict[int, list[tuple[int, Events]]] = defaultdict(list)
        self._logged: dict[int, list[float]] = {}
        """By hour, the searches and each metric's total that came without delay."""
        self._delays: list[list[float]] = []

    def observe(self, hour: int, cells: Cells, events: Events | None = None) -> None:
        """Records an hour's sums. Any `events` add to them only as they happen."""
        nothing = np.zeros(self._passed.shape[2:])
        sums = np.array([cells.get(column, nothing) for column in self._columns])
        sums[_AGES] = hour * sums[_SEARCHES]
        if events is not None:
            totals = ["searches", *(metric.column for metric in self.settings.metrics)]
            self._logged[hour] = [cells.get(column, nothing).sum() for column in totals]
            for delay, part in events.by_delay():
                self._unheard[hour + delay].append((hour, part))
        filled = np.flatnonzero(sums != 0)
        self._enter(hour, filled, sums.ravel()[filled])

    def table(self, hour: int, bounds: Bounds | None = None) -> Integers:
        """Returns the load for each row of the catalogue, from what happened before `hour`."""
        for happened in sorted(due for due in self._unheard if due < hour):
            for searched, events in self._unheard.pop(happened):
                self._hear(searched, happened, events)
        end = hour - self.settings.settle_hours
        for index, (edge, coming) in enumerate(zip(self._edges, self._coming, strict=True)):
            while coming and coming[0][0] < end - edge:
                _, _, places, sums = heapq.heappop(coming)
                np.add.at(self._passed.ravel()[index * self._passed[0, 0].size :], places, sums)
        searches = self._passed[_SEARCHES]
        window = searches[0] - searches[self._edges.index(self.settings.window_hours)]
        is_listed = np.append(window[:, :-1].any(axis=0), False)
        blocks = self._passed[:, :-1] - self._passed[:, 1:]
        blocks[_AGES] = (end - 1) * blocks[_SEARCHES] - blocks[_AGES]  # they were sums of hours
        arrived = partial(self._arrived, hour)
        sample = partial(self._sample_of, hour) if self._sample_of else None
        queries, model = self._policy.fit(
            _MarketInputs(
                self._arms, self._control_load, self._columns, blocks, is_listed, arrived, sample
            )
        )
        rows = queries.to_numpy(np.int64)
        choice = self._policy.choose(model, bounds and bounds.take(rows))
        loads, self.goal = np.full(len(is_listed), UNDECIDED), choice.goal
        loads[rows] = choice.loads
        contexts = {
            values: own._replace(loads={int(rows[at]): load for at, load in own.loads.items()})
            for values, own in choice.contexts.items()
        }
        self.by_context = ContextTable(loads != UNDECIDED, contexts)
        return np.where(loads == UNDECIDED, choice.default_ad_load, loads)

    def _enter(self, hour: int, places: Integers, sums: Floats) -> None:
        """Queues an hour's sums at every edge. `places` index them by column, arm and query."""
        block = self._passed[0, 0].size
        # Where they go at the first edge; each further edge lies one block on.
        places = places + places // block * block * (len(self._edges) - 1)
        entry = (hour, next(self._entries), places, sums)
        for coming in self._coming:
            heapq.heappush(coming, entry)

    def _hear(self, searched: int, happened: int, events: Events) -> None:
        metrics = self.settings.metrics
        amounts = {
            metric: events.amounts.get(metric, np.zeros(len(events.cell))) for metric in metrics
        }
        columns = columns_of_searches(amounts, events.is_static)
        sums = np.array([*columns.values()])
        indices = np.array([*map(self._columns.index, columns)])
        places = np.add.outer(indices * self._passed[0, 0].size, events.cell)
        self._enter(searched, places[sums != 0], sums[sums != 0])
        totals = (amount.sum() for amount in amounts.values())
        self._delays.append([searched, happened - searched, len(events.cell), *totals])

    def _arrived(self, hour: int) -> Arrived | None:
        if not self._delays:
            return None
        metrics = self.settings.metrics
        keys = ["search_hour", "delay_hours", "outcomes"]
        delays = pd.DataFrame(self._delays, columns=[*keys, *(own.column for own in metrics)])
        logged = pd.DataFrame.from_dict(self._logged, "index", columns=["searches", *metrics])
        known = Outcomes(delays, logged["searches"], {metric: logged[metric] for metric in metrics})
        return known.arrived(hour, pooled.ages(self.settings))


@dataclass(frozen=True)
class _MarketInputs:
    """Supplies a policy's `Inputs` from a learner's sums. A query is its row of the catalogue."""

    arms: tuple[int, ...]
    control_load: int
    columns: list[str]
    blocks: Floats
    """The learner's sums, by column, block, arm and row."""
    is_listed: NDArray[np.bool_]
    arrived: Callable[[], Arrived | None]
    sample: Callable[[PolicySettings, pd.Index], Sample | None] | None

    def window_counts(self, policy: PolicySettings) -> tuple[pd.Index, ArmCounts]:
        queries, listed = self._listed()
        in_window = _edges(policy).index(policy.window_hours)
        window = dict(zip(self.columns, listed[:, :in_window].sum(axis=1).mT, strict=True))
        totals = {metric: window[metric.column] for metric in policy.metrics}
        return queries, ArmCounts(self.arms, window["searches"].astype(np.int64), totals)

    def pooled_history(self, policy: PolicySettings) -> tuple[pd.Index, PooledHistory]:
        queries, listed = self._listed()
        by_context = self.sample(policy, queries) if self.sample else None
        history = replace(self._history(listed, policy), by_context=by_context)
        return queries, PooledHistory.of(history, self.arrived())

    def goal_inputs(self, policy: PolicySettings) -> GoalInputs:
        rest = self.blocks[..., ~self.is_listed].sum(axis=-1, keepdims=True)
        return GoalInputs(self._history(rest, policy), Uncounted(), self.control_load)

    def _listed(self) -> tuple[pd.Index, Floats]:
        blocks, is_listed = self.blocks, self.is_listed
        # Taking a copy is a good part of the work, so it is spared where all were searched.
        listed = blocks[..., :-1] if is_listed[:-1].all() else blocks.compress(is_listed, axis=-1)
        return pd.Index(np.flatnonzero(is_listed)), listed

    def _history(self, blocks: Floats, policy: PolicySettings) -> pooled.History:
        sums = dict(zip(self.columns, blocks, strict=True))
        has_expected = "expected_revenue" in sums
        return pooled.History.of(sums.__getitem__, self.arms, policy, has_expected=has_expected)


def _edges(policy: PolicySettings) -> Sequence[int]:
    """Returns the ages, in hours, at which the sums are cut into blocks."""
    if policy_of(policy).pools_queries:
        return pooled.block_edges(policy.window_hours)
    return [0, policy.window_hours]
