"""The amounts that are read from logs and outcomes, and added up for each search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    name: str
    """The name of its column in the logs, and of its `outcome` in reports."""
    total_column: str
    """Its column in the dbt models."""
    is_money: bool
    """Whether it is money, which has six decimals. Any other metric is a whole number."""
    limit: int
    """The most that one row may have."""

    @property
    def lake_column(self) -> str:
        """Returns its column in the lake, which keeps whole numbers and so money in millionths."""
        return f"{self.name}_micros" if self.is_money else self.name


CONVERSION = Metric("conversion", "conversions", is_money=False, limit=10_000)
REVENUE = Metric("revenue", "revenue", is_money=True, limit=1_000_000_000)

METRICS = (CONVERSION, REVENUE)
"""All metrics.

Intake, the lake, the dbt models and the comparisons of cohorts all loop over these.
"""

REWARD_METRICS = (CONVERSION, REVENUE)
"""The metrics that the policies and the paper's analyses weigh. Logs of searches must have them."""
OTHER_METRICS = tuple(metric for metric in METRICS if metric not in REWARD_METRICS)
