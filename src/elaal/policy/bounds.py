"""The loads that each query is allowed."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Loads = NDArray[np.int64]


class Bounds(NamedTuple):
    """For each query, its lowest and its highest load. Where the two cross, the highest wins."""

    lowest: Loads
    highest: Loads

    @classmethod
    def none(cls, queries: int) -> Self:
        return cls(np.zeros(queries, np.int64), np.full(queries, np.iinfo(np.int64).max))

    @classmethod
    def of(cls, limits: Sequence[tuple[int | None, int | None]]) -> Self:
        """Builds the bounds from a lowest and highest load for each query, None for no limit."""
        bounds = cls.none(len(limits))
        for query, (lowest, highest) in enumerate(limits):
            bounds.lowest[query] = lowest or 0
            if highest is not None:
                bounds.highest[query] = highest
        return bounds

    def take(self, queries: Loads | NDArray[np.bool_]) -> Self:
        return type(self)(self.lowest[queries], self.highest[queries])

    def nearest(self, loads: Loads | int) -> Loads:
        """Returns the allowed load that is nearest to each of `loads`."""
        return np.asarray(np.minimum(np.maximum(loads, self.lowest), self.highest))

    def allow(self, arms: tuple[int, ...]) -> NDArray[np.bool_]:
        """Returns whether each arm is within the bounds, by arm and query."""
        loads = np.array(arms)[:, None]
        return np.asarray(self.nearest(loads) == loads)


def or_else_all(allowed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Frees the queries that are allowed no arm. `Bounds.nearest` then moves their choice."""
    return np.asarray(allowed | ~allowed.any(axis=0))
