"""Totals and squares, from which the mean and variance of any outcome follow exactly."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import sqrt
from typing import Any, Self

from elaal.metrics import Weights, square_of_sum, total_of


@dataclass(frozen=True)
class Moments:
    """The count, total and sum of squares of one outcome over users or searches."""

    count: int
    total: Fraction
    squares: Fraction

    @property
    def mean(self) -> float:
        return float(self.total / self.count)

    @property
    def scatter(self) -> float:
        """Returns the sum of squared distances from the mean."""
        return max(float(self.squares - self.total**2 / self.count), 0)

    @property
    def std_error(self) -> float | None:
        """Returns the standard error of the mean, or None with fewer than two observations."""
        return sqrt(self.scatter / (self.count - 1) / self.count) if self.count > 1 else None


@dataclass(frozen=True)
class Sums:
    """Sums over users of each user's totals, or over searches."""

    rows: Sequence[Mapping[str, Any]]
    """The rows of a mart that are added up."""
    count: int
    _totals: dict[str, Fraction] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]], count: str) -> Self:
        """Takes a mart's rows, whose column `count` holds their users or searches."""
        listed = list(rows)
        return cls(listed, int(sum(row[count] for row in listed)))

    def total(self, column: str) -> Fraction:
        """Adds up a column, with the products of the largest amounts, which models sum apart."""
        if column not in self._totals:
            parts = (p for row in self.rows for p in (row[column], row.get(f"large_{column}", 0)))
            self._totals[column] = sum(map(Fraction, parts), Fraction())
        return self._totals[column]

    def moments(self, weights: Weights, prefix: str = "") -> Moments:
        """Returns the moments of a weighted sum of metrics, whose columns may have a `prefix`."""

        def total(column: str) -> Fraction:
            return self.total(prefix + column)

        exact: Any = {metric: Fraction(str(weight)) for metric, weight in weights.items()}
        return Moments(self.count, total_of(exact, total), square_of_sum(exact, total))


def by_cohort(rows: Iterable[Mapping[str, Any]]) -> dict[str, Sums]:
    """Returns each cohort's sums, from a mart with one row for each cohort's users."""
    return {row["cohort"]: Sums.of([row], "users") for row in rows}
