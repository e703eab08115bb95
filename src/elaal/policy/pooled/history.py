"""What `pooled` knows of the past: sums by query, arm and block of hours."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MOST_QUERIES = 20_000
"""The window's most searched queries are decided, and no more: this bounds the table's size."""
WINDOWS_REMEMBERED = 4
# In twelfths of the window. Recent blocks are short, so that a change shows soon.
_EDGES = (0, 1, 2, 4, 8, 12, 20, 28, 38, 12 * WINDOWS_REMEMBERED)
_ERA_EDGES = (4, 12)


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


def block_edges(window_hours: int) -> list[int]:
    """Block `b` holds the ages from `edges[b]` up to, and without, `edges[b + 1]`."""
    return sorted({_hours(twelfths, window_hours) for twelfths in _EDGES})


def eras(window_hours: int) -> list[range]:
    """The blocks of the window's last third, of its remainder, and of the time before it."""
    edges = block_edges(window_hours)
    cuts = sorted({0, len(edges) - 1, *(edges.index(_hours(t, window_hours)) for t in _ERA_EDGES)})
    return [range(start, stop) for start, stop in pairwise(cuts)]


def _hours(twelfths: int, window_hours: int) -> int:
    return -(-twelfths * window_hours // 12)
