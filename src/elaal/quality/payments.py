"""Finds a payment so far beyond the usual that it could decide its query's load alone."""

from collections.abc import Iterator
from math import exp, log, sqrt

import pandas as pd
from scipy.special import stdtrit

from elaal import hours
from elaal.settings import PolicySettings
from elaal.warning_codes import Code, CodedWarning

_FEWEST_OTHERS = 5
# How often a window of log-normal payments may hold one that passes for an outlier.
_FALSE_ALARMS = 1e-4
# Real tails are heavier than that, and fixed prices have no spread at all.
_MARGIN, _LEAST_RATIO = 3, 30


def payment_warnings(traffic: pd.DataFrame, policy: PolicySettings) -> Iterator[CodedWarning]:
    """Yields a warning if the window's largest payment is an outlier.

    `traffic` holds the window's rows of `fct_hourly_traffic` that count. The largest payment that
    no cap holds back is set against a log-normal fit to all the others.
    """
    amounts = traffic["most_revenue"].astype(float)
    uncapped = amounts[amounts <= (policy.max_revenue or float("inf"))]
    others = int(traffic["paid_searches"].sum()) - 1
    if others < _FEWEST_OTHERS or not uncapped.any():
        return
    largest, row = float(uncapped.max()), traffic.iloc[int((amounts == uncapped.max()).argmax())]
    mean = (float(traffic["ln_revenue"].sum()) - log(largest)) / others
    mean_square = (float(traffic["ln_revenue_squared"].sum()) - log(largest) ** 2) / others
    spread = sqrt(max(mean_square - mean**2, 0))
    reach = -float(stdtrit(others - 1, _FALSE_ALARMS / others)) * spread
    log_limit = mean + max(reach + log(_MARGIN), log(_LEAST_RATIO))
    if log(largest) > log_limit:
        yield (
            Code.OUTLIER_PAYMENT.warning(
                f"One search for {row['best_paid_query']!r} earned {_amount(largest)} in the hour "
                f"from {hours.iso(hours.start_of(int(row['search_hour'])))}, where the usual "
                f"payment is {_amount(exp(mean))}. It can decide that query's load alone. Correct "
                "it if it is false, or cap what a search counts for, as with policy.max_revenue: "
                f"{_amount(float(f'{exp(log_limit) / _MARGIN:.2g}')).replace(',', '')}."
            )
        )


def _amount(amount: float) -> str:
    return f"{amount:,.{2 if amount >= 1 else 6}f}".rstrip("0").removesuffix(".")
