"""The amounts that are read from logs and outcomes, and added up for each search."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from operator import attrgetter
from typing import Any, TypeAlias

DECLARED_IN_LAKE = "micros_"
"""How the lake's columns of declared metrics start."""


class Metric(str):
    """A metric's name, as in the logs and as an `outcome` of reports, and its stored columns.

    The columns of a declared metric have a prefix, so that no user's name is a word of SQL.
    """

    __slots__ = ()

    @property
    def is_declared(self) -> bool:
        """Returns whether only some homes have it, as those from `metrics` in elaal.yaml."""
        return self not in BUILT_IN

    @property
    def is_whole(self) -> bool:
        """Returns whether it takes whole numbers only. Any other metric has six decimals."""
        return self == CONVERSION

    @property
    def limit(self) -> int:
        """Returns the most that one row may have."""
        return 10_000 if self.is_whole else 1_000_000_000

    @property
    def column(self) -> str:
        """Returns its column in the dbt models."""
        return self._named("conversions", "revenue", "metric_")

    @property
    def events_column(self) -> str:
        """Returns the column that counts its events: conversions, or else searches with any."""
        return self._named("conversions", "paid_searches", "searches_with_metric_")

    @property
    def lake_column(self) -> str:
        """Returns its column in the lake, which keeps six decimals as whole millionths."""
        if self == UNCAPPED_REVENUE:  # the models take this from revenue
            return CAPPED_REVENUE.lake_column
        return self._named("conversion", "revenue_micros", DECLARED_IN_LAKE)

    @property
    def plural(self) -> str:
        """Returns what messages call its total."""
        return "conversions" if self == CONVERSION else str(self)

    def _named(self, of_conversion: str, of_revenue: str, prefix: str) -> str:
        built_in = {CONVERSION: of_conversion, REVENUE: of_revenue}
        return built_in.get(self, prefix + self.lower())


CONVERSION, REVENUE = Metric("conversion"), Metric("revenue")
BUILT_IN = (CONVERSION, REVENUE)
"""The paper's two metrics, which every home has."""
CAPPED_REVENUE = Metric("capped_revenue")
"""The part of revenue that campaigns held back by their budget paid. Only the lake holds it."""
UNCAPPED_REVENUE = Metric("uncapped_revenue")
"""The rest of revenue, which is a metric of the models wherever logs have `capped_revenue`."""

Weights: TypeAlias = Mapping[Metric, float]
"""An outcome as a weighted sum of metrics, such as the reward."""


def weighted_sum(weights: Weights, amounts: Mapping[Metric, Any]) -> Any:
    """Returns the outcome with these weights, from numbers or arrays by metric."""
    return sum(weight * amounts[metric] for metric, weight in weights.items())


def total_of(weights: Weights, sums: Callable[[str], Any]) -> Any:
    """Returns the same from a model's columns, which `sums` gives by name."""
    return weighted_sum(weights, {metric: sums(metric.column) for metric in weights})


def formula(weights: Weights, name: Callable[[Metric], str] = attrgetter("plural")) -> str:
    """Returns the weighted sum as text, such as `revenue + 0.12 x order_value`."""
    terms = []
    for metric, weight in weights.items():
        factor = "" if abs(weight) == 1 else f"{abs(weight):g} x "
        terms.append(f"{'-' if weight < 0 else '+'} {factor}{name(metric)}")
    return " ".join(terms).removeprefix("+ ")


def as_doubles(metrics: Iterable[Metric], aggregate: str = "") -> str:
    """Returns SQL that selects each metric's column, or an aggregate of it, as a double."""
    return ", ".join(f"cast({aggregate}({m.column}) as double) as {m.column}" for m in metrics)


def product_column(first: Metric, second: Metric) -> str:
    """Returns the models' column for the sum of two metrics' products, or of one's squares."""
    if first == second:
        return f"{first.column}_squared"
    return "_times_".join(sorted((first.column, second.column)))


def square_of_sum(weights: Weights, sums: Callable[[str], Any]) -> Any:
    """Returns the sum of a weighted outcome's squares. `sums` gives a `product_column`."""
    pairs = product(weights.items(), repeat=2)
    return sum(a * b * sums(product_column(first, second)) for (first, a), (second, b) in pairs)


def scatter_by_user(weights: Weights, sums: Callable[[str], Any], prefix: str = "") -> Any:
    """Returns how far users' totals lie from what their searches earn on average, squared.

    `sums` gives a column's sum over users. The metrics' columns may have a `prefix`.
    """
    mean = total_of(weights, lambda column: sums(prefix + column)) / sums("searches")
    squares = square_of_sum(weights, lambda column: sums(prefix + column))
    with_searches = total_of(weights, lambda column: sums(f"searches_times_{prefix}{column}"))
    return squares - 2 * mean * with_searches + mean**2 * sums("searches_squared")


@dataclass(frozen=True)
class Coverage:
    """Which of the stored hours have each declared column, and which have `capped_revenue`."""

    first_hours: Mapping[str, int] = field(default_factory=dict)
    """The first complete hour of each metric that the oldest searches lack."""
    missing: tuple[str, ...] = ()
    """The metrics that no source has."""
    missing_dimensions: tuple[str, ...] = ()
    """The dimensions that no source has."""
    capped_from: int | None = None
    """The hour from which logs have `capped_revenue`: 0 if they always do, and None if never."""

    @property
    def derived_metrics(self) -> tuple[Metric, ...]:
        """Returns the metrics that the logs bring about without being declared."""
        return () if self.capped_from is None else (UNCAPPED_REVENUE,)

    def first_hour(self, metrics: Iterable[str]) -> int:
        """Returns the hour from which these metrics are all complete, or 0 if they always are."""
        return max((self.first_hours.get(metric, 0) for metric in metrics), default=0)

    def logged_from(self, metric: Metric) -> int | None:
        """Returns the hour from which the logs give this metric, or None if they never do."""
        if metric == UNCAPPED_REVENUE:
            return self.capped_from
        return None if metric in self.missing else self.first_hour([metric])

    def complete_part(self, hours: range, metrics: Iterable[str]) -> range:
        return range(min(max(hours.start, self.first_hour(metrics)), hours.stop), hours.stop)
