"""What `pooled` knows of the past: sums by query, arm and block of hours."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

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


class Expected(NamedTuple):
    """Sums of the column `expected_revenue`, indexed as those of a history."""

    searches: Floats
    """The number of searches with any expected revenue."""
    revenue: Floats
    revenue_squared: Floats
    static_revenue: Floats


EXPECTED_SUMS = (
    "searches_with_expected_revenue",
    "expected_revenue",
    "expected_revenue_squared",
    "static_expected_revenue",
)
"""What the models call the fields of `Expected`."""


@dataclass(frozen=True)
class History:
    """Sums of past searches, indexed by block (newest first), arm (ascending) and query."""

    arms: tuple[int, ...]
    window_hours: int
    searches: Floats
    search_ages: Floats
    """The sum of the searches' ages in hours. A search of the window's last hour has age 0."""
    conversions: Floats
    conversions_squared: Floats
    paid_searches: Floats
    revenue: Floats
    revenue_squared: Floats
    static_searches: Floats
    """The searches that static cohorts made. The next two fields are their outcomes."""
    static_conversions: Floats
    static_revenue: Floats
    expected: Expected | None = None


SUMS = tuple(field.name for field in fields(History))[2:-1]


def history_of(
    rows: pa.Table, arms: tuple[int, ...], window_hours: int
) -> tuple[list[str], History]:
    """Returns the sorted queries and their history, from rows like those of `fct_pooled_blocks`."""
    named = rows["query"].combine_chunks().dictionary_encode()
    queries = named.dictionary.sort()
    edges = block_edges(window_hours)
    cells = (
        np.searchsorted(edges, _hours(rows["twelfth"].to_numpy().astype(np.int64), window_hours)),
        np.searchsorted(arms, rows["arm"].to_numpy()),
        pc.index_in(named.dictionary, queries).take(named.indices).to_numpy(),
    )
    shape = (len(edges) - 1, len(arms), len(queries))
    places = np.ravel_multi_index(cells, shape)
    if len(places) and np.bincount(places).max() > 1:
        raise ValueError("Several rows share a query, arm and block.")

    def spread(name: str) -> Floats:
        values = np.zeros(shape)
        values.ravel()[places] = rows[name].to_numpy()
        return values

    history = History(arms, window_hours, **{name: spread(name) for name in SUMS}, expected=None)
    if "expected_revenue" in rows.column_names and rows["expected_revenue"].to_numpy().any():
        history = replace(history, expected=Expected(*map(spread, EXPECTED_SUMS)))
    return list(map(str, queries.to_pylist())), history


def rest_of(rows: pa.Table, arms: tuple[int, ...], window_hours: int) -> History:
    """Returns a history of one query, from rows like those of `fct_goal_rest`."""
    named = rows.append_column("query", pa.array([""] * len(rows), pa.string()))
    _, rest = history_of(named, arms, window_hours)
    # Without rows there is no query, and the sum over none is one without searches.
    sums = (getattr(rest, name).sum(axis=2, keepdims=True) for name in SUMS)
    return History(arms, window_hours, *sums)


def block_edges(window_hours: int) -> list[int]:
    """Returns the blocks' edges: block `b` holds ages from `edges[b]` to before `edges[b + 1]`."""
    return sorted({_hours(twelfths, window_hours) for twelfths in BLOCK_TWELFTHS})


def eras(window_hours: int) -> list[range]:
    """Returns the blocks of the window's last third, of its remainder, and of the time before."""
    edges = block_edges(window_hours)
    inner = (edges.index(_hours(twelfths, window_hours)) for twelfths in _ERA_TWELFTHS)
    cuts = sorted({0, len(edges) - 1, *inner})
    return [range(start, stop) for start, stop in pairwise(cuts)]


def _hours(twelfths: _Count, window_hours: int) -> _Count:
    return -(-twelfths * window_hours // 12)
