"""The static cohorts' searches by context, from which the effects of dimensions are learned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from elaal.metrics import Metric

Indices = NDArray[np.intp]
_Floats = NDArray[np.float64]


class Sums(NamedTuple):
    """One metric's sums, by row of a sample. They mean what they do in `Amounts`."""

    events: _Floats
    total: _Floats
    squares: _Floats

    @staticmethod
    def columns(metric: Metric) -> tuple[str, str, str]:
        return metric.events_column, metric.column, f"{metric.column}_squared"


@dataclass(frozen=True)
class Sample:
    """Sums over all the hours that `pooled` remembers, by query, context and arm."""

    values: list[list[str]]
    """The values of each dimension."""
    context: list[Indices]
    """For each dimension, each row's index into its `values`."""
    query: Indices
    """Each row's query in the history. The one after the last stands for all others."""
    queries: int
    """The number of the history's queries."""
    arm: Indices
    searches: _Floats
    metrics: Mapping[Metric, Sums]

    @classmethod
    def of(
        cls,
        rows: pa.Table,
        queries: Any,
        dimensions: Sequence[str],
        arms: tuple[int, ...],
        metrics: Sequence[Metric],
    ) -> Self:
        """Takes rows like those of `fct_pooled_contexts`, whose `dimensions` are these columns."""
        values = [rows[column].unique().sort() for column in dimensions]
        context = [_places(rows[name], own) for name, own in zip(dimensions, values, strict=True)]
        query, arm = _places(rows["query"], queries), np.searchsorted(arms, rows["arm"].to_numpy())
        # So the sums of floats come out the same in whatever order the engine gave rows.
        order = np.lexsort([arm, query, *context])

        def sums(column: str) -> _Floats:
            return rows[column].to_numpy().astype(np.float64)[order]

        return cls(
            values=[list(map(str, own.to_pylist())) for own in values],
            context=[own[order] for own in context],
            query=query[order],
            queries=len(queries),
            arm=arm[order],
            searches=sums("searches"),
            metrics={metric: Sums(*map(sums, Sums.columns(metric))) for metric in metrics},
        )


class Mix(NamedTuple):
    """How the queries' searches divide among one dimension's values."""

    shares: _Floats
    """By value and query. The last column is the whole market's."""
    association: float
    """How far the query settles the value: 0 for a platform, say, and 1 for a category."""

    @classmethod
    def of(cls, sample: Sample, dimension: int) -> Self:
        """Returns the posterior mean under a Dirichlet prior that is fitted by moments."""
        values, columns = len(sample.values[dimension]), sample.queries + 1
        cells = sample.context[dimension] * columns + sample.query
        counts = np.bincount(cells, sample.searches, values * columns).reshape(values, columns)
        market = counts.sum(axis=1, keepdims=True) / counts.sum()
        counts[:, -1] = 0
        searches, by_chance = counts.sum(axis=0), float((market**2).sum())
        pairs = np.maximum(searches - 1, 0)
        alike = ((counts * (counts - 1)).sum(axis=0) / np.maximum(searches, 1)).sum()
        excess = (alike - by_chance * pairs.sum()) / ((1 - by_chance) * pairs.sum() + 1)
        association = float(np.clip(excess, 1e-4, 1 - 1e-4))
        borrowed = (1 - association) / association
        return cls((counts + borrowed * market) / (searches + borrowed), association)


def _places(column: Any, known: Any) -> Indices:
    return np.asarray(pc.index_in(column, known).fill_null(len(known)).to_numpy(), np.intp)
