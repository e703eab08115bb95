"""Chooses the loads of contexts, and keeps those that differ from what readers fall back to."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.dimensions import OTHER
from elaal.metrics import Metric
from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.context.effects import ContextModel
from elaal.policy.pooled.context.sample import Indices
from elaal.policy.pooled.history import Floats
from elaal.settings import PolicySettings

LEAST_MARKET_SHARE = 0.0002
"""A context needs this share of all searches to get loads of its own."""
_LEAST_QUERY_SHARE = 0.02
"""A query can get another load only in a context that has this share of its searches."""
_FEWEST_OWN_SEARCHES = 10
"""A rare query with fewer searches in the window is left to its context's default.

The contexts of its next searches are anyone's guess.
"""
_ENTRIES_PER_QUERY = 1 / 3
"""Each dimension may add this many entries for each query, and those that gain most are kept.

With four dimensions, the export then has under three times the entries that it has with none.
"""
_FREE_ENTRIES = 100
"""The entries that each dimension may add besides, so that a small table is not held back."""


class ContextChoice(NamedTuple):
    """What differs in one context from the next shorter one."""

    default_ad_load: int | None
    loads: dict[int, int]
    """By the query's index."""


ContextChoices = Mapping[tuple[str, ...], ContextChoice]
"""By the values of the first dimensions, one or more."""


def in_contexts(
    contexts: ContextChoices,
    values: pd.DataFrame,
    plain_loads: Indices,
    queries: Indices,
    is_listed: NDArray[np.bool_],
) -> Indices:
    """Returns the load that a reader finds for each search. `values` has a column by dimension."""
    loads = plain_loads.copy()
    for length in sorted({*map(len, contexts)}):
        for key, rows in values.groupby([*values.columns[:length]]).indices.items():
            if found := contexts.get(key if isinstance(key, tuple) else (str(key),)):
                if found.default_ad_load is not None:
                    loads[rows[~is_listed[rows]]] = found.default_ad_load
                loads[rows] = np.array([*map(found.loads.get, queries[rows], loads[rows])])
    return loads


class _Context(NamedTuple):
    values: tuple[int, ...]
    queries: Indices
    """Those that are often searched in it. The last stands for all that the table lacks."""
    shares: Floats
    """The share of each query's searches that are in this context."""
    served: Indices
    """The arm that a reader arrives at for each query."""


class Chooser:
    """Walks from the plain table to ever longer contexts, one dimension at a time."""

    def __init__(
        self,
        model: ContextModel,
        means: Mapping[Metric, Floats],
        arms: tuple[int, ...],
        policy: PolicySettings,
    ) -> None:
        """`means` are by arm and query, over each query's usual contexts, with the rest last."""
        self._model, self._means, self._arms, self._policy = model, means, arms, policy
        self._ad_costs = policy.tie_break * np.array(arms)[:, None]
        self._usual = {
            (metric, dimension): effects.of(dimension) @ model.mixes[dimension].shares
            for metric, effects in model.metrics.items()
            for dimension in model.used
        }

    def choose(self, loads: Indices, searches: Floats) -> tuple[ContextChoices, NDArray[np.bool_]]:
        """Returns the contexts, and which queries are better left to their context's default.

        `loads` are the plain table's, and `searches` the window's. Only a rare query is left out.
        """
        served = np.searchsorted(self._arms, [*loads, self._policy.default_ad_load])
        queries = np.arange(len(served))
        contexts = [_Context((), queries, np.ones(len(served)), served)]
        scores, choices = self._scores(contexts[0]), dict[tuple[str, ...], ContextChoice]()
        gain_unlisted = scores[served[-1]] - scores[served, queries]
        busy_searches = np.append(searches * (searches >= self._policy.min_searches), 0)
        for dimension in range(self._model.used[-1] + 1):
            contexts = [longer for context in contexts for longer in self._within(context)]
            if dimension in self._model.used and contexts:
                choices |= self._improve(contexts, busy_searches, gain_unlisted)
        is_better_out = (gain_unlisted[:-1] > 0) | (searches < _FEWEST_OWN_SEARCHES)
        return choices, is_better_out & (searches < self._policy.min_searches)

    def _within(self, context: _Context) -> Iterator[_Context]:
        dimension = len(context.values)
        mix = self._model.mixes[dimension].shares
        for value in np.flatnonzero(context.shares[-1] * mix[:, -1] >= LEAST_MARKET_SHARE):
            if self._model.values[dimension][value] != OTHER:
                shares = context.shares * mix[value, context.queries]
                is_kept = np.append(shares[:-1] >= _LEAST_QUERY_SHARE, True)
                kept = (own[is_kept] for own in (context.queries, shares, context.served))
                yield _Context((*context.values, int(value)), *kept)

    def _improve(
        self, contexts: list[_Context], busy_searches: Floats, gain_unlisted: Floats
    ) -> dict[tuple[str, ...], ContextChoice]:
        """Gives contexts of one length their best loads, and adds to `gain_unlisted`."""
        bests, gains = [], []
        for context in contexts:
            scores, (_, queries, shares, served) = self._scores(context), context
            of_tried = np.where(self._model.is_tried[:, None], scores, -np.inf)
            bests.append(best := of_tried.argmax(axis=0))
            gain = of_tried.max(axis=0) - scores[served, np.arange(len(served))]
            gains.append(gain * shares * busy_searches[queries])
            gain_unlisted[queries] += shares * (scores[best[-1]] - scores[served[-1]])
        ranked = np.sort(np.concatenate(gains))[::-1]
        entries = int(_ENTRIES_PER_QUERY * len(busy_searches)) + _FREE_ENTRIES
        least_gain = ranked[entries] if entries < len(ranked) else 0
        choices = {}
        for (values, queries, _, served), best, gain in zip(contexts, bests, gains, strict=True):
            changed = np.flatnonzero(gain > least_gain)
            choice = ContextChoice(
                self._arms[best[-1]] if best[-1] != served[-1] else None,
                {int(queries[at]): self._arms[best[at]] for at in changed},
            )
            served[changed], served[-1] = best[changed], best[-1]
            if choice != (None, {}):
                names = (self._model.values[place][own] for place, own in enumerate(values))
                choices[tuple(names)] = choice
        return choices

    def _scores(self, context: _Context) -> Floats:
        scores = np.zeros((len(self._arms), len(context.queries)))
        for metric, weight in self._policy.weights.items():
            mean, effects = self._means[metric][:, context.queries], self._model.metrics.get(metric)
            for dimension, value in enumerate(context.values):
                if effects and dimension in self._model.used:
                    usual = self._usual[metric, dimension][:, context.queries]
                    mean = mean * ratio(effects.of(dimension)[:, [value]], usual)
            scores += weight * mean
        return np.asarray(scores - self._ad_costs)
