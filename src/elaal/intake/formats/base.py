"""What every format's reader offers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Column = Any
"""An Arrow array. Its type is whatever the user's file held, so it is only known at run time."""


@dataclass(frozen=True)
class MalformedRow:
    number: int
    fault: str
    text: str


@dataclass(frozen=True)
class RawChunk:
    """Some rows of a file, under our column names but with the user's types."""

    columns: dict[str, Column]
    row_numbers: NDArray[np.int64]
    malformed: list[MalformedRow] = field(default_factory=list)


class RowReader(Protocol):
    headers: Sequence[str]
    most_rows: int
    """No fewer than the rows that the file holds."""
    favours_decimal_comma: bool

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        """Read the columns at these indices of `headers`, a bounded number of rows at a time."""
