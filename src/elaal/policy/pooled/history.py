"""What `pooled` knows of the past: sums by query, arm and block of hours.

These words have the same meaning throughout `pooled`:

- An *arm* is the ad load of a static cohort.
- A search's *age* is counted in hours back from the window's last hour.
- A *block* is a range of ages, and block 0 is the newest. A query has one level in each.
- A *link* joins a block to the next older one. Its *gap* is the hours between their middles.
- An *era* is a run of blocks. A curve may change between eras, but not within one.
- A *cell* is one block, arm and query.
- A *static* sum is the static cohorts' part of a sum. Only their loads are random.
- The *rest* is the sum of all queries that the history does not list.

A window of 72 hours gives nine blocks in three eras. In a window of a few hours some edges
coincide, which leaves fewer.

    era 0    ages 0-5, 6-11, 12-23
    era 1    ages 24-47, 48-71
    era 2    ages 72-119, 120-167, 168-227, 228-287
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from elaal.metrics import Metric
from elaal.policy.pooled.context.sample import Sample
from elaal.settings import PolicySettings

Floats = NDArray[np.float64]
_Count = TypeVar("_Count", int, NDArray[np.int64])

MOST_QUERIES = 20_000
"""The window's most searched queries are decided, and no more: this bounds the table's size.

It also bounds the cost of the fit, whatever the traffic. The dbt project gets it as the variable
`busiest_queries`.
"""
BLOCK_TWELFTHS = (0, 1, 2, 4, 8, 12, 20, 28, 38, 48)
"""The blocks' edges, in twelfths of the window, which are rounded up to whole hours.

Recent blocks are short, so that a change shows soon. The last edge is how far back the policy
remembers. The list in dbt_project/macros/pooled.sql must be kept equal to this one.
"""
_ERA_TWELFTHS = (4, 12)
"""The ages at which a curve may have changed. Each must be one of `BLOCK_TWELFTHS`."""


class Amounts(NamedTuple):
    """The sums of one metric, or of `expected_revenue`, indexed as those of a history."""

    events: Floats
    """The number of conversions, or for any other amount the number of searches that have some."""
    total: Floats
    squares: Floats
    static_total: Floats
    """The part of `total` that is from the static cohorts."""
    static_events: Floats | None = None
    """The same part of `events`. Only a declared metric needs it."""

    def in_units_of(self, unit: Floats) -> Self:
        total, static = self.total / unit, self.static_total / unit
        return self._replace(total=total, squares=self.squares / unit**2, static_total=static)


EXPECTED_COLUMNS = (
    "searches_with_expected_revenue",
    "expected_revenue",
    "expected_revenue_squared",
    "static_expected_revenue",
)
"""What the models call the fields of `History.expected`."""


def columns_of(metric: Metric) -> list[str]:
    """Returns what the models call the fields of the metric's `Amounts`."""
    total, events = metric.column, metric.events_column
    columns = [events, total, f"{total}_squared", f"static_{total}"]
    return [*columns, f"static_{events}"] if metric.is_declared else columns


@dataclass(frozen=True)
class History:
    """Sums of past searches, indexed by block (newest first), arm (ascending) and query."""

    arms: tuple[int, ...]
    window_hours: int
    searches: Floats
    search_ages: Floats
    """The sum of the searches' ages in hours. A search of the window's last hour has age 0."""
    static_searches: Floats
    metrics: Mapping[Metric, Amounts]
    expected: Amounts | None = None
    by_context: Sample | None = None
    """The static cohorts' searches again, in a home with dimensions."""

    def weighted(self, factor: Floats) -> Self:
        """Counts each search as `factor` searches, which makes that an offset of the model."""
        return replace(
            self,
            searches=self.searches * factor,
            search_ages=self.search_ages * factor,
            static_searches=self.static_searches * factor,
        )

    @property
    def window_searches(self) -> Floats:
        blocks = block_edges(self.window_hours).index(self.window_hours)
        return np.asarray(self.searches[:blocks].sum(axis=(0, 1)))

    @classmethod
    def of(
        cls,
        sums: Callable[[str], Floats],
        arms: tuple[int, ...],
        policy: PolicySettings,
        *,
        has_expected: bool,
    ) -> Self:
        """Builds the history of the policy's metrics. `sums` gives a column of the models."""
        return cls(
            arms,
            policy.window_hours,
            sums("searches"),
            sums("search_ages"),
            sums("static_searches"),
            {metric: Amounts(*map(sums, columns_of(metric))) for metric in policy.metrics},
            Amounts(*map(sums, EXPECTED_COLUMNS)) if has_expected else None,
        )


def history_of(
    rows: pa.Table, arms: tuple[int, ...], policy: PolicySettings
) -> tuple[list[str], History]:
    """Returns the sorted queries and their history, from rows like those of `fct_pooled_blocks`."""
    named = rows["query"].combine_chunks().dictionary_encode()
    queries = named.dictionary.sort()
    places = pc.index_in(named.dictionary, queries).take(named.indices).to_numpy()
    return list(map(str, queries.to_pylist())), _spread(rows, places, len(queries), arms, policy)


def rest_of(rows: pa.Table, arms: tuple[int, ...], policy: PolicySettings) -> History:
    """Returns a history of one query, from rows like those of `fct_goal_rest`."""
    return _spread(rows, np.zeros(len(rows), np.int64), 1, arms, policy)


def _spread(
    rows: pa.Table,
    queries: NDArray[np.int64],
    size: int,
    arms: tuple[int, ...],
    policy: PolicySettings,
) -> History:
    edges, twelfths = block_edges(policy.window_hours), rows["twelfth"].to_numpy().astype(np.int64)
    cells = (
        np.searchsorted(edges, _hours(twelfths, policy.window_hours)),
        np.searchsorted(arms, rows["arm"].to_numpy()),
        queries,
    )
    shape = (len(edges) - 1, len(arms), size)
    places = np.ravel_multi_index(cells, shape)
    if len(places) and np.bincount(places).max() > 1:
        raise ValueError("Several rows share a query, arm and block.")

    @cache
    def sums(column: str) -> Floats:
        values = np.zeros(shape)
        values.ravel()[places] = rows[column].to_numpy()
        return values

    is_logged = "expected_revenue" in rows.column_names
    has_expected = is_logged and bool(rows["expected_revenue"].to_numpy().any())
    return History.of(sums, arms, policy, has_expected=has_expected)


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
