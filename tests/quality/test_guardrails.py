import numpy as np
import pandas as pd
import pytest

from elaal.metrics import BUILT_IN
from elaal.quality.guardrails import TO_TRIP, Hourly, clearest_loss, clustering_of, without_outliers
from elaal.settings import PolicySettings


def hourly(searches, rate):
    """Sums of an outcome that is 0 or 1."""
    searches, rate = np.broadcast_arrays(np.array(searches, float), rate)
    return Hourly(searches, searches * rate, searches * rate)


def test_the_statistic_is_that_of_two_means():
    loss = clearest_loss(hourly([9000] * 3, 0.45), hourly([1000] * 3, 0.5), 0.03, clustering=2)
    error = np.sqrt(2 * (0.25 / 27_000 + 0.97**2 * 0.25 / 3000))
    assert loss == pytest.approx(((0.97 * 0.5 - 0.45) / error, 0.1, 3))


def test_a_sudden_loss_is_not_drowned_in_the_window():
    adaptive = hourly([20_000] * 72, [0.52] * 66 + [0.4] * 6)
    loss = clearest_loss(adaptive, hourly([2000] * 72, 0.5), 0.03, 1)
    assert (loss.hours, loss.errors_beyond_limit > TO_TRIP) == (6, True)


def test_a_ramp_into_poor_hours_is_no_loss():
    rates = [0.8] * 3 + [0.2] * 3
    loss = clearest_loss(hourly([0, 10, 10] + [9000] * 3, rates), hourly([1000] * 6, rates), 0, 1)
    assert loss.share == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("fixed", [hourly([10] * 6, 1), hourly([1000] * 6, 0)])
def test_few_searches_or_no_reward_give_no_finding(fixed):
    assert clearest_loss(hourly([9000] * 6, 0), fixed, 0.03, 1) is None


def test_users_who_repeat_themselves_count_once():
    """Of 100 users with 5 searches each, half convert every time and half never."""
    users = {"cohort": "C", "searches": 500, "searches_squared": 2500, "conversions": 250}
    users |= dict.fromkeys(["conversions_squared", "searches_times_conversions"], 1250)
    users |= dict.fromkeys(
        ["revenue", "revenue_squared", "large_revenue_squared", "conversions_times_revenue"], 0
    )
    assert (
        clustering_of(
            [users | {"searches_times_revenue": 0}], hourly([500], 0.5), PolicySettings().weights
        )
        == 5
    )


def test_one_freak_payment_does_not_hide_a_loss():
    def sums(paid, outlier=0):
        """Six hours of 1,000 searches, of which `paid` convert and earn 40."""
        rows = pd.DataFrame({"search_hour": range(6), "searches": 1000, "conversions": paid})
        rows["most_revenue"] = [40] * 5 + [outlier or 40]
        rows["revenue"] = 40 * (paid - 1) + rows["most_revenue"]
        rows["revenue_squared"] = 1600 * (paid - 1) + rows["most_revenue"] ** 2
        return rows.assign(conversions_squared=paid, conversions_times_revenue=rows["revenue"])

    def errors(adaptive):
        sides = (
            Hourly.of(rows, range(6), PolicySettings().weights) for rows in (adaptive, sums(500))
        )
        return clearest_loss(*sides, 0.03, 1).errors_beyond_limit

    assert (
        errors(sums(300, outlier=1e6))
        < 0
        < TO_TRIP
        < errors(without_outliers(sums(300, 1e6), BUILT_IN))
    )
    assert errors(without_outliers(sums(300), BUILT_IN)) == errors(sums(300))
