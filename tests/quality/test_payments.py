import numpy as np
import pandas as pd
import pytest

from elaal.metrics import BUILT_IN
from elaal.quality.payments import outlier_warnings
from elaal.settings import PolicySettings


def warnings(*hours, cap=None):
    """For a window with these payments in each hour."""
    rows = [
        {
            "search_hour": hour,
            "paid_searches": len(payments),
            "ln_revenue": np.log(payments).sum(),
            "ln_squared_revenue": (np.log(payments) ** 2).sum(),
            "most_revenue": max(payments, default=0),
            "query_with_most_revenue": f"query {hour}",
        }
        for hour, payments in enumerate(hours)
    ]
    return list(outlier_warnings(pd.DataFrame(rows), PolicySettings(max_revenue=cap), BUILT_IN))


@pytest.mark.parametrize("spread", [0, 0.7, 2])
@pytest.mark.parametrize("size", [6, 100, 100_000])
def test_log_normal_payments_raise_no_alarm(spread, size):
    random = np.random.default_rng(1)
    assert not any(warnings(random.lognormal(3, spread, size)) for _ in range(20))


def test_a_freak_is_named_until_the_suggested_cap_holds_it():
    usual = np.random.default_rng(1).lognormal(3, 0.7, 5000)
    (warning,) = warnings(usual, [1e5], [], [2e5])
    assert "'query 3' earned 200,000 " in warning
    suggested = float(warning.rpartition(": ")[2].removesuffix("."))
    assert usual.max() < suggested
    assert not warnings(usual, [1e5], [], [2e5], cap=suggested)
    assert "'query 1'" in warnings(usual, [1e5], [], [2e5], cap=1.5e5)[0]


def test_too_few_payments_say_nothing_of_the_usual():
    assert not warnings([])
    assert not warnings([1, 1, 1e9])
