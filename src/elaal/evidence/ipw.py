"""What the whole platform would have earned under each cohort's policy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from math import sqrt

from elaal.evidence.estimate import OUTCOMES, Estimate
from elaal.settings.cohorts import ALL_COHORTS


@dataclass(frozen=True)
class UserSums:
    """Sums over one cohort's users, of each user's totals."""

    users: int
    conversions: int
    revenue: Decimal
    conversions_squared: int
    revenue_squared: Decimal
    conversions_times_revenue: Decimal

    def moments(self, outcome: str, revenue_weight: float) -> tuple[float, float]:
        """The sum of the outcome, and of its square."""
        weights = {"conversion": (1, 0), "revenue": (0, 1), "reward": (1, str(revenue_weight))}
        per_conversion, per_revenue = map(Decimal, weights[outcome])
        total = per_conversion * self.conversions + per_revenue * self.revenue
        squares = (
            per_conversion**2 * self.conversions_squared
            + 2 * per_conversion * per_revenue * self.conversions_times_revenue
            + per_revenue**2 * self.revenue_squared
        )
        return float(total), float(squares)


def ipw_totals(
    cohorts: Mapping[str, UserSums], shares: Mapping[str, float], revenue_weight: float
) -> Iterator[Estimate]:
    """Horvitz-Thompson totals, for the cohorts that have both users and a share."""
    for outcome in OUTCOMES:
        for name, share in shares.items():
            if share and name in cohorts:
                total, squares = cohorts[name].moments(outcome, revenue_weight)
                std_error = sqrt((1 - share) * squares) / share
                yield Estimate.normal(
                    "ipw_total", outcome, name, total / share, std_error, cohorts[name].users
                )
        if cohorts:
            plain = sum(
                cohorts[name].moments(outcome, revenue_weight)[0] for name in sorted(cohorts)
            )
            users = sum(sums.users for sums in cohorts.values())
            yield Estimate("ipw_total", outcome, ALL_COHORTS, plain, n=users)
