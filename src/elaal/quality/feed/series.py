"""One outcome's sums by hour."""

from statistics import median
from typing import NamedTuple

import pandas as pd

from elaal.metrics import REVENUE, UNCAPPED_REVENUE, Metric

# An hour's largest value counts up to this many usual events, so no outlier passes for a level.
_LARGEST_IN_EVENTS = 10


class Hour(NamedTuple):
    number: int
    searches: float
    total: float
    squares: float
    largest: float


def series_of(traffic: pd.DataFrame, metric: Metric) -> list[Hour]:
    """Sums one outcome by hour, from rows of `fct_hourly_traffic`."""
    sums = _sums(traffic, metric, ["search_hour"])
    return [Hour(int(number), *values) for number, *values in sums.itertuples()]


def series_by_value(traffic: pd.DataFrame, metric: Metric) -> dict[str, list[Hour]]:
    """Does the same for each `label`, from rows of `fct_hourly_dimensions`."""
    sums = _sums(traffic, metric, ["label", "search_hour"]).reset_index()
    labels, *columns = (sums[name].tolist() for name in sums.columns)
    series: dict[str, list[Hour]] = {}
    for label, hour in zip(labels, map(Hour, *columns), strict=True):
        series.setdefault(label, []).append(hour)
    return series


def with_chance_to_earn(traffic: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """Leaves out the searches without ad slots, if the metric is revenue."""
    return traffic[traffic["arm"] > 0] if metric in (REVENUE, UNCAPPED_REVENUE) else traffic


def _sums(traffic: pd.DataFrame, metric: Metric, keys: list[str]) -> pd.DataFrame:
    total = metric.column
    how = {"searches": "sum", total: "sum", f"{total}_squared": "sum", f"most_{total}": "max"}
    return with_chance_to_earn(traffic, metric).groupby(keys, observed=True).agg(how).astype(float)


def without_outliers(series: list[Hour]) -> list[Hour]:
    sizes = [hour.squares / hour.total for hour in series if hour.total]
    cap = _LARGEST_IN_EVENTS * median(sizes or [0])
    return [hour if hour.largest <= cap else _capped(hour, cap) for hour in series]


def _capped(hour: Hour, cap: float) -> Hour:
    total, squares = hour.total - hour.largest, max(hour.squares - hour.largest**2, 0)
    return hour._replace(total=total + cap, squares=squares + cap**2, largest=cap)
