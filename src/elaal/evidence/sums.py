"""Totals and squares, from which the mean and variance of any outcome follow exactly."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from math import sqrt
from typing import Any, Self


@dataclass(frozen=True)
class Moments:
    """One outcome over `count` users or searches."""

    count: int
    total: Fraction
    squares: Fraction

    @property
    def mean(self) -> float:
        return float(self.total / self.count)

    @property
    def scatter(self) -> float:
        """The sum of squared distances from the mean."""
        return max(float(self.squares - self.total**2 / self.count), 0)

    @property
    def std_error(self) -> float | None:
        """Of the mean."""
        return sqrt(self.scatter / (self.count - 1) / self.count) if self.count > 1 else None


@dataclass(frozen=True)
class Sums:
    """Sums over users of each user's totals, or over searches."""

    count: int
    conversions: int
    revenue: Decimal
    conversions_squared: Decimal
    revenue_squared: Decimal
    conversions_times_revenue: Decimal
    large_revenue_squared: Decimal = Decimal()
    """The squares of the largest amounts, which `revenue_squared` leaves out."""

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]], count: str) -> Self:
        """Add up a mart's rows, whose column `count` holds their users or searches."""
        columns, listed = [count, *(field.name for field in fields(cls)[1:])], list(rows)
        return cls(*(sum(row[column] for row in listed) for column in columns))

    def moments(self, outcome: str, revenue_weight: float) -> Moments:
        if outcome == "conversion":
            return Moments(
                self.count, Fraction(self.conversions), Fraction(self.conversions_squared)
            )
        revenue = Fraction(self.revenue)
        revenue_squared = Fraction(self.revenue_squared) + Fraction(self.large_revenue_squared)
        if outcome == "revenue":
            return Moments(self.count, revenue, revenue_squared)
        weight = Fraction(str(revenue_weight))
        cross = 2 * Fraction(self.conversions_times_revenue)
        squares = Fraction(self.conversions_squared) + weight * (cross + weight * revenue_squared)
        return Moments(self.count, self.conversions + weight * revenue, squares)


def by_cohort(rows: Iterable[Mapping[str, Any]]) -> dict[str, Sums]:
    """From a mart with one row for each cohort's users."""
    return {row["cohort"]: Sums.of([row], "users") for row in rows}
