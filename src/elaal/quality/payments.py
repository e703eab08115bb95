"""Finds a payment or an order so large that it could decide its query's load alone."""

from collections.abc import Iterable, Iterator
from itertools import chain
from math import exp, inf, log, sqrt
from typing import NamedTuple

import pandas as pd
from scipy.special import stdtrit

from elaal import hours
from elaal.metrics import REVENUE, Metric
from elaal.settings import PolicySettings
from elaal.warning_codes import Code, CodedWarning

_FEWEST_OTHERS = 5
# How often a window of log-normal payments may hold one that passes for an outlier.
_FALSE_ALARMS = 1e-4
# Real tails are heavier than that, and fixed prices have no spread at all.
_MARGIN, _LEAST_RATIO = 3, 30


def outlier_warnings(
    traffic: pd.DataFrame,
    policy: PolicySettings,
    metrics: Iterable[Metric],
    events: Iterable[range] = (),
) -> Iterator[CodedWarning]:
    """Yields a warning for each of these learned metrics whose largest amount is an outlier.

    `traffic` holds rows of `fct_hourly_traffic` that count. The amounts in the hours of `events`
    may all be larger, so they are only compared with each other.
    """
    is_event = traffic["search_hour"].isin([*chain(*events)])
    for metric in metrics:
        cap = policy.max_revenue if metric == REVENUE else None
        found = (_outlier(traffic[rows], metric, cap or inf) for rows in (~is_event, is_event))
        if not metric.is_whole and (outlier := max(filter(None, found), default=None)):
            yield _warning(metric, outlier)


class _Outlier(NamedTuple):
    amount: float
    usual: float
    fitting_cap: float
    query: str
    hour: int


def _outlier(traffic: pd.DataFrame, metric: Metric, cap: float) -> _Outlier | None:
    """Sets the largest amount that the cap does not hold against a log-normal fit to the others."""
    name = metric.column
    amounts = traffic[f"most_{name}"].astype(float)
    uncapped, others = amounts[amounts <= cap], int(traffic[metric.events_column].sum()) - 1
    if others < _FEWEST_OTHERS or not uncapped.any():
        return None
    largest, row = float(uncapped.max()), traffic.iloc[int((amounts == uncapped.max()).argmax())]
    mean = (float(traffic[f"ln_{name}"].sum()) - log(largest)) / others
    mean_square = (float(traffic[f"ln_squared_{name}"].sum()) - log(largest) ** 2) / others
    spread = sqrt(max(mean_square - mean**2, 0))
    reach = -float(stdtrit(others - 1, _FALSE_ALARMS / others)) * spread
    log_limit = mean + max(reach + log(_MARGIN), log(_LEAST_RATIO))
    if log(largest) <= log_limit:
        return None
    fitting_cap = float(f"{exp(log_limit) / _MARGIN:.2g}")
    query, hour = row[f"query_with_most_{name}"], int(row["search_hour"])
    return _Outlier(largest, exp(mean), fitting_cap, query, hour)


def _warning(metric: Metric, outlier: _Outlier) -> CodedWarning:
    amount, usual = _amount(outlier.amount), _amount(outlier.usual)
    when = f"in the hour from {hours.iso(hours.start_of(outlier.hour))}"
    cap = _amount(outlier.fitting_cap).replace(",", "")
    if metric == REVENUE:
        return Code.OUTLIER_PAYMENT.warning(
            f"One search for {outlier.query!r} earned {amount} {when}, where the usual payment is "
            f"{usual}. It can decide that query's load alone. Correct it if it is false, or cap "
            f"what a search counts for, as with policy.max_revenue: {cap}."
        )
    return Code.OUTLIER_PAYMENT.warning(
        f"One search for {outlier.query!r} had {amount} of {metric} {when}, where {usual} is "
        "usual. Reports count it in full, and under `laal` it can decide that query's load alone. "
        "Correct it if it is false, or cap it in its source's `select`, under the header that "
        "your files give it, as with: "
        f"if({metric} > {cap}, {cap}, {metric}) as {metric}",
        str(metric),
    )


def _amount(amount: float) -> str:
    return f"{amount:,.{2 if amount >= 1 else 6}f}".rstrip("0").removesuffix(".")
