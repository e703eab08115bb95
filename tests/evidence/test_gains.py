"""What the policy earned beyond the baseline."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import gain_coverage
from elaal.evidence.verdict.by_day import gain_to_date
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.gains import Gains, gain_per_30_days, gain_total
from tests.evidence.made_up import PAPER, collected, verdict_row, with_challenger

HOLD_OUT = with_challenger({"name": "fixed", "default_ad_load": 4})


def verdict(design, *, per_search=False, by_totals=False, **cohorts):
    rows = [verdict_row(name, *own) for name, own in cohorts.items()]
    return Verdict(Comparisons.of(rows, design, by_totals=by_totals), 10, per_search)


@pytest.mark.parametrize("measure", [{}, {"per_search": True}, {"by_totals": True}])
def test_a_hold_out_and_the_static_cohort_on_its_load_are_one_baseline(measure):
    found = verdict(
        HOLD_OUT, **measure, C=(500, 0.1), T4=(100, 0.96), NEW=(4500, 0.5), LAAL=(4500, 0.6)
    )
    gain = collected(gain_total(found)).find("gain_total", outcome="conversion")
    assert (gain.term, gain.group, gain.n) == ("LAAL", "NEW", 9100)
    assert gain.estimate == pytest.approx(9000 * (0.6 - 0.51))
    month = collected(gain_per_30_days(found, 10)).find("gain_per_30_days", outcome="conversion")
    assert (month.estimate, month.ci_low) == pytest.approx(
        (gain.estimate * 3 / 0.45, gain.ci_low * 3 / 0.45)
    )


def test_without_a_hold_out_each_policy_is_set_against_the_control():
    found = verdict(
        with_challenger({"name": "pooled"}), C=(500, 0.5), NEW=(100, 0.4), LAAL=(100, 0.6)
    )
    gains = collected(gain_total(found)).select("gain_total", outcome="reward", group="C")
    assert {e.term: e.estimate for e in gains} == pytest.approx({"LAAL": 20, "NEW": -20})


def test_without_a_policy_there_is_no_gain():
    assert (
        "needs 30 users"
        in collected(gain_total(verdict(PAPER, C=(500, 1), T2=(100, 1)))).skipped["it"]
    )


def test_read_daily_the_interval_covers_the_truth_under_heavy_tails():
    design, baskets = (
        gain_coverage.DESIGNS["the control"],
        gain_coverage.BASKETS["Pareto, index 1.5"],
    )
    missed = [gain_coverage.misses(seed, design, baskets, days=12) for seed in range(60)]
    assert sum("reward" in own for own in missed) <= 3


@pytest.mark.parametrize("reward", np.linspace(0.45, 0.55, 21))
def test_the_relative_gain_is_clear_exactly_where_the_total_is(reward):
    gains = Gains.of(verdict(PAPER, per_search=True, C=(200, 0.5), LAAL=(9000, reward)))
    assert gains.relative("reward").side_of(0) == gains.total("reward").side_of(0)
    assert gains.relative("reward").estimate == pytest.approx(reward / 0.5 - 1, abs=1e-4)


@pytest.mark.parametrize(
    ("measure", "first_day"),
    [
        ({"per_search": True}, 100 - 200 * 0.4),
        ({}, 100 - 50 * 1),
        ({"by_totals": True}, 100 - 0.9 * 4 / 0.05),
    ],
)
def test_the_gain_builds_up_by_the_measure_that_leads(measure, first_day):
    columns = ["day_number", "cohort", "conversions", "searches", "new_users"]
    days = [(0, "C", 4, 10, 4), (0, "LAAL", 100, 200, 50), (1, "C", 9, 9, 9), (1, "LAAL", 9, 9, 9)]
    days = pd.DataFrame(days, columns=columns).assign(revenue=0, adjusted_revenue=0)
    found = verdict(PAPER, **measure, C=(500, 0.5), LAAL=(9000, 0.6))
    first, last = gain_to_date(found, days.assign(adjusted_conversions=days["conversions"]))
    assert (first.group, first.estimate) == ("1970-01-01", pytest.approx(first_day))
    assert last.ci_low == Gains.of(found).total("reward").ci_low
