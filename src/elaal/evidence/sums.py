"""Totals and squares, from which the mean and variance of any outcome follow exactly."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import sqrt
from typing import Any, Self

from elaal.metrics import METRICS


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

    count: int
    totals: Mapping[str, Fraction]
    """The total of each metric, by its name."""
    squares: Mapping[str, Fraction]
    conversions_times_revenue: Fraction

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]], count: str) -> Self:
        """Adds up a mart's rows, whose column `count` holds their users or searches."""
        listed = list(rows)

        def total(*columns: str) -> Fraction:
            return Fraction(sum(Fraction(row.get(c, 0)) for row in listed for c in columns))

        # The marts of the paper's analyses have only the reward's metrics.
        present = [m for m in METRICS if all(m.total_column in row for row in listed)]
        squares = {m.name: f"{m.total_column}_squared" for m in present}
        return cls(
            int(total(count)),
            {metric.name: total(metric.total_column) for metric in present},
            # The squares of the largest amounts are summed apart.
            {name: total(column, f"large_{column}") for name, column in squares.items()},
            total("conversions_times_revenue"),
        )

    def moments(self, outcome: str, revenue_weight: float) -> Moments:
        """Returns the moments of `outcome`, which is a metric's name or `reward`."""
        if outcome != "reward":
            return Moments(self.count, self.totals[outcome], self.squares[outcome])
        weight, totals, squares = Fraction(str(revenue_weight)), self.totals, self.squares
        cross = 2 * self.conversions_times_revenue
        return Moments(
            self.count,
            totals["conversion"] + weight * totals["revenue"],
            squares["conversion"] + weight * (cross + weight * squares["revenue"]),
        )


def by_cohort(rows: Iterable[Mapping[str, Any]]) -> dict[str, Sums]:
    """Returns each cohort's sums, from a mart with one row for each cohort's users."""
    return {row["cohort"]: Sums.of([row], "users") for row in rows}
