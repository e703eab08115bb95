"""A goal at low traffic: the trend, the margin, and the warning that it cannot be verified."""

import numpy as np
import pandas as pd
import pytest

from elaal.metrics import CONVERSION, REVENUE
from elaal.policy.goal.trend import Trend
from elaal.report.goals import goal_sentences
from elaal.runs.kept.goals import as_counted, verification_warnings
from elaal.settings import CohortSettings
from tests.policy.histories import ARMS, ORDER_VALUE, draw_history, each_sum
from tests.policy.test_choice import choose, outlook_of, with_goal

LOSS_PER_AD, QUERIES = 0.04, 200
GOAL = with_goal(max_conversion_loss=0.01)


def shop(searches, seed=0, **options):
    """Every query is alike, and each further ad costs 4% of its orders."""

    def rates(age, arm, query):
        return 0.04 * np.exp(-LOSS_PER_AD * arm), 0.05 * (1 + arm) ** 0.6

    volumes = np.full(QUERIES, searches / 4 / QUERIES)
    return draw_history(volumes, rates, seed=seed, static_share=0.5, **options)


def test_with_few_orders_the_goal_holds_on_average_and_is_still_used():
    choices = [choose(GOAL, outlook_of(shop(60_000, seed), QUERIES)) for seed in range(12)]
    true = np.mean([1 - np.exp(-LOSS_PER_AD * (own.loads - 1)).mean() for own in choices])
    assert 0.004 < true < 0.01
    expected = np.mean([own.goal.expected_conversion_loss for own in choices])
    assert expected == pytest.approx(true, abs=0.0025)


def test_the_margin_fades_as_the_trend_is_measured():
    few, many = (choose(GOAL, outlook_of(shop(n), QUERIES)).goal for n in (60_000, 1_500_000))
    assert many.trend.loss_per_ad == pytest.approx(LOSS_PER_AD, abs=2 * many.trend.std_error)
    assert 0 < many.margin < few.margin / 2


def test_a_query_that_a_rule_holds_at_one_load_does_not_tilt_the_trend():
    history = draw_history([20_000] * 2, lambda age, arm, query: (0.1 + 0.7 * query, 0.1))
    is_shown = np.array([[1, arm == ARMS[0]] for arm in ARMS])
    trend = outlook_of(each_sum(history, lambda sums: sums * is_shown), 2).trend
    assert trend.loss_per_ad < 0.02


def test_without_static_searches_fewer_ads_are_not_taken_to_win_conversions():
    def piled(age, query):
        return (age + query) % len(ARMS)

    history = draw_history([500] * 9, lambda *cell: (0.1, 0.1), static_share=0, piled=piled)
    trend = outlook_of(history, 9).trend
    assert trend.std_error == pytest.approx(trend.loss_per_ad, rel=0.01)


def test_chance_is_shrunk_to_the_trend_and_a_plain_difference_is_not():
    history = shop(20_000, basket=lambda random, arm, query: random.lognormal(3, 1, len(arm)))
    metrics = outlook_of(history, QUERIES).trend.metrics
    assert metrics == (CONVERSION, ORDER_VALUE)
    means = dict.fromkeys((*metrics, REVENUE), np.array([[1, 1], [0.95, 0.3]]))
    shrunk = Trend(0.1, 0, metrics).shrink(means, np.array([[0.0], [1]]), allowance=0.02)
    for metric in metrics:
        assert shrunk[metric][1] == pytest.approx([np.exp(-0.1), 0.3], abs=0.002)
    assert shrunk[REVENUE] is means[REVENUE]


def test_the_figures_of_an_earlier_release_are_still_explained():
    goal = {"max_conversion_loss": 0.01, "max_mean_ad_load": None, "is_met": True}
    goal |= {"revenue_weight": 1, "expected_conversion_loss": 0.01, "expected_mean_ad_load": 2}
    goal |= {"measured_conversion_loss": None, "measured_mean_ad_load": None}
    goal |= {"allowance": 0.1, "control_ad_load": 1}
    assert "margin" not in " ".join(goal_sentences(goal))
    counted = as_counted(goal, {CONVERSION: np.array([0.5, 0.4])}, (1, 2))
    assert counted[CONVERSION] == pytest.approx([0.5, 0.35])


def warnings_at(searches_a_day, hour=24 * 40, **cohorts):
    """The logs start at noon. Evenings have five times the searches, and 4% convert."""
    hours = np.arange(12, 24 * 50)
    searches = searches_a_day / 48 * np.where(hours % 24 >= 18, 5, 1)
    totals = pd.DataFrame({"search_hour": hours, "searches": searches})
    totals["conversions"] = totals["conversions_squared"] = 0.04 * searches
    return list(verification_warnings(totals, hour, CohortSettings(**cohorts), "LAAL", 0.01))


def test_low_traffic_gets_the_same_warning_at_every_hour_after_a_whole_day():
    assert not warnings_at(24_000, hour=47)
    (warning,) = {said for hour in range(48, 100) for said in warnings_at(24_000, hour)}
    assert (warning.code, warning.subject) == ("goal_unverified", "LAAL")
    # 3.06 standard errors, each of the root of 24 x (1 / 5% + 1 / 90%) / 672,000 searches.
    assert "At 24,000 searches a day" in warning
    assert "±8.41%" in warning
    assert "No shares can verify" in warning


def test_the_hold_out_that_the_warning_advises_ends_it():
    (warning,) = warnings_at(480_000)
    assert "To verify it" in warning
    hold_out = {"share": 0.42, "policy": {"name": "fixed", "default_ad_load": 1}}
    assert not warnings_at(480_000, challenger=hold_out)
    assert not warnings_at(2_400_000)
