"""The amounts that are read from logs and outcomes, and added up for each search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    name: str
    """Its column in the logs, and its `outcome` in reports."""
    total_column: str
    """Its column in the dbt models."""
    is_money: bool
    """Money has six decimals. Any other metric is a whole number."""
    limit: int
    """The most that one row may have."""

    @property
    def lake_column(self) -> str:
        """The lake keeps whole numbers, so money is in millionths there."""
        return f"{self.name}_micros" if self.is_money else self.name


CONVERSION = Metric("conversion", "conversions", is_money=False, limit=10_000)
REVENUE = Metric("revenue", "revenue", is_money=True, limit=1_000_000_000)

METRICS = (CONVERSION, REVENUE)
"""Intake, the lake, the dbt models and the comparisons of cohorts all loop over these."""

REWARD_METRICS = (CONVERSION, REVENUE)
"""Those that the policies and the paper's analyses weigh. Logs of searches must have them."""
OTHER_METRICS = tuple(metric for metric in METRICS if metric not in REWARD_METRICS)
