"""Seeded experiments with a known truth. benchmarks/ runs more of them."""

import pytest

from benchmarks.report_error_rates import MORE_REVENUE, NO_EFFECT, daily_looks, fixed_horizon


@pytest.mark.parametrize("factors", [MORE_REVENUE, NO_EFFECT], ids=["real effects", "no effect"])
def test_intervals_miss_the_truth_one_time_in_twenty(factors):
    rates = fixed_horizon(300, factors)
    assert len(rates) == 6
    assert rates == pytest.approx(dict.fromkeys(rates, 0.05), abs=0.03)


@pytest.mark.parametrize("by_totals", [False, True], ids=["per user", "totals"])
def test_daily_looks_fool_the_plain_interval_and_not_the_sequence(by_totals):
    alarms = daily_looks(100, NO_EFFECT, by_totals)
    assert alarms["confidence_sequence vs control"] <= 0.05
    assert alarms["confidence_sequence vs best"] <= 0.05
    assert alarms["relative_effect vs control"] > 0.1


def test_the_sequence_finds_a_real_effect():
    found = daily_looks(10, NO_EFFECT | {"LAAL": 3}, by_totals=False)
    assert found["confidence_sequence vs control"] == 1
