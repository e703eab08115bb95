"""What a policy knows of a window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ArmCounts:
    """Totals with a row for each query and a column for each arm, the arms ascending."""

    arms: tuple[int, ...]
    searches: NDArray[np.int64]
    conversions: NDArray[np.int64]
    revenue: NDArray[np.float64]


UNDECIDED = -1
"""In a policy's result, marks a query that is left to the default load."""
