"""What `pooled` knows of the past: sums by query, arm and block of hours."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_Count = TypeVar("_Count", int, NDArray[np.int64])

MOST_QUERIES = 20_000
"""The window's most searched queries are decided, and no more: this bounds the table's size."""
BLOCK_TWELFTHS = (0, 1, 2, 4, 8, 12, 20, 28, 38, 48)
"""Ages in twelfths of the window. Recent blocks are short, so that a change shows soon."""
_ERA_TWELFTHS = (4, 12)


@dataclass(frozen=True)
class History:
    """Arrays are indexed by block (newest first), arm (ascending) and query."""

    arms: tuple[int, ...]
    window_hours: int
    searches: Floats
    search_ages: Floats
    """Summed over searches. A search of the window's last hour has age 0."""
    conversions: Floats
    conversions_squared: Floats
    paid_searches: Floats
    revenue: Floats
    revenue_squared: Floats
    static_searches: Floats
    """Those of `searches` that static cohorts made, and below what came of them."""
    static_conversions: Floats
    static_revenue: Floats


SUMS = tuple(field.name for field in fields(History))[2:]


def history_of(
    rows: pa.Table, arms: tuple[int, ...], window_hours: int
) -> tuple[list[str], History]:
    """The queries, sorted, and their history, from rows like those of `fct_pooled_blocks`."""
    named = rows["query"].combine_chunks().dictionary_encode()
    queries = named.dictionary.sort()
    edges = block_edges(window_hours)
    cells = (
        np.searchsorted(edges, _hours(rows["twelfth"].to_numpy().astype(np.int64), window_hours)),
        np.searchsorted(arms, rows["arm"].to_numpy()),
        pc.index_in(named.dictionary, queries).take(named.indices).to_numpy(),
    )
    shape = (len(edges) - 1, len(arms), len(queries))
    places, sums = np.ravel_multi_index(cells, shape), np.zeros((len(SUMS), *shape))
    if len(places) and np.bincount(places).max() > 1:
        raise ValueError("Several rows share a query, arm and block.")
    for name, values in zip(SUMS, sums, strict=True):
        values.ravel()[places] = rows[name].to_numpy()
    return list(map(str, queries.to_pylist())), History(arms, window_hours, *sums)


def rest_of(rows: pa.Table, arms: tuple[int, ...], window_hours: int) -> History:
    """A history of one query, from rows like those of `fct_goal_rest`."""
    named = rows.append_column("query", pa.array([""] * len(rows), pa.string()))
    _, rest = history_of(named, arms, window_hours)
    # Without rows there is no query, and the sum over none is one without searches.
    sums = (getattr(rest, name).sum(axis=2, keepdims=True) for name in SUMS)
    return History(arms, window_hours, *sums)


def block_edges(window_hours: int) -> list[int]:
    """Block `b` holds the ages from `edges[b]` up to, and without, `edges[b + 1]`."""
    return sorted({_hours(twelfths, window_hours) for twelfths in BLOCK_TWELFTHS})


def eras(window_hours: int) -> list[range]:
    """The blocks of the window's last third, of its remainder, and of the time before it."""
    edges = block_edges(window_hours)
    inner = (edges.index(_hours(twelfths, window_hours)) for twelfths in _ERA_TWELFTHS)
    cuts = sorted({0, len(edges) - 1, *inner})
    return [range(start, stop) for start, stop in pairwise(cuts)]


def _hours(twelfths: _Count, window_hours: int) -> _Count:
    return -(-twelfths * window_hours // 12)
