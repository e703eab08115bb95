from datetime import timedelta

import pandas as pd
import pytest
from scipy.stats import chisquare

from elaal.quality import gates
from elaal.quality.assignment import cohort_warnings, is_sample_ratio_off, sample_ratio_p_value
from elaal.quality.expectations import between
from elaal.quality.gx import check
from elaal.quality.shift import Shift
from elaal.quality.table_suite import check_table
from elaal.settings import CohortSettings, Settings
from elaal_client.table import Table
from tests.support import T


def assignment(salt="elaal", adaptive=0.5, **static):
    cohorts = {"A": (1, 0.1), "B": (4, 0.1)} | static
    listed = {name: {"ad_load": load, "share": share} for name, (load, share) in cohorts.items()}
    return CohortSettings(salt=salt, static=listed, adaptive={"share": adaptive}).assignment()


@pytest.mark.parametrize(
    ("change", "moved"),
    [
        ({"adaptive": 0}, None),
        ({"B": (4, 0.2)}, None),
        ({"C": (6, 0.1)}, None),
        ({"B": (4, 0.05)}, "B"),
        ({"B": (5, 0.1)}, "B"),
        ({"A": (1, 0.15)}, "B"),
        ({"salt": "other"}, "A, B"),
    ],
)
def test_only_a_change_that_moves_static_users_closes_the_gate(change, moved):
    reason = gates.moved_static_users(assignment(), assignment(**change))
    assert reason is None if moved is None else f"static cohorts {moved}," in reason


def test_the_shift_is_weighted_by_searches_and_counts_defaults():
    def table(ad_loads, default=4):
        return Table("v", T, T, T, "laal", default, 24, assignment(), ad_loads)

    live, searches = table({"dropped": 1}), {"dropped": 30, "new": 30}
    shift = Shift.between(live, table({"new": 6}), searches, 100)
    assert shift.refusal(max_shift=1.5) is None
    assert "3.10 to 4.60" in shift.refusal(max_shift=1.49)
    assert Shift.between(live, table({}, default=1), searches, 100).refusal(max_shift=1.5)


def test_large_moves_warn_unless_the_live_table_had_learned_nothing():
    live = Table("v", T, T, T, "laal", 3, 24, assignment(), {})
    new, searches = live._replace(ad_loads={"a": 1, "b": 5}), {"a": 50, "b": 50}

    def warning(ad_loads, overridden=()):
        before = live._replace(ad_loads=ad_loads)
        return Shift.between(before, new, searches, 100, overridden=overridden).warning(1.5)

    assert warning({}) is None
    assert warning({"a": 3}, overridden={"a"}) is None
    assert warning({"a": 3}).code == "offsetting_shifts"


def test_data_may_be_exactly_as_old_as_the_limit():
    assert gates.stale_data(T, T - timedelta(hours=6), None, 6) is None
    assert gates.stale_data(T, T - timedelta(hours=6, seconds=1), None, 6)


def test_stale_data_before_a_row_from_the_future_does_not_advise_latest():
    reason = gates.stale_data(T, T - timedelta(hours=7), T + timedelta(hours=10), 6)
    assert "2026-03-05T10:00" in reason
    assert "latest" not in reason


def test_a_handful_of_users_is_a_mismatch_only_by_an_exact_test():
    shares = {"C": 0.05, "T2": 0.01, "LAAL": 0.94}
    assert list(cohort_warnings({"T2": 1}, {}, shares)) == []
    assert list(cohort_warnings({"T2": 2, "LAAL": 8}, {}, shares)) == []
    assert "mismatch" in next(cohort_warnings({"T2": 3}, {}, shares))


def test_the_sample_ratio_test_counts_a_cohort_without_users():
    shares = {"C": 0.05, "T2": 0.01, "LAAL": 0.44}
    users = {"C": 50, "LAAL": 450}
    expected = chisquare([50, 0, 450], [50, 10, 440]).pvalue
    assert sample_ratio_p_value(users, shares) == pytest.approx(expected)
    assert list(cohort_warnings({"C": 100, "T2": 20, "LAAL": 880}, {}, shares)) == []
    assert "T2 0 (20)" in next(cohort_warnings({"C": 102, "LAAL": 898}, {}, shares))


@pytest.mark.parametrize("cohorts", [2, 3, 7, 40])
def test_the_sample_ratio_alarm_sounds_exactly_at_its_level(cohorts):
    shares = dict.fromkeys(map(str, range(cohorts)), 1 / cohorts)
    alarms = set()
    for gap in range(0, 700, 2):
        users = dict.fromkeys(shares, 10_000) | {"0": 10_000 + gap, "1": 10_000 - gap}
        is_off = is_sample_ratio_off(users, shares)
        assert is_off == (chisquare(list(users.values())).pvalue < 0.001)
        alarms.add(is_off)
    assert alarms == {False, True}


def test_users_in_a_cohort_without_a_share_are_a_mismatch():
    assert sample_ratio_p_value({"C": 5, "T2": 5, "LAAL": 1}, {"C": 0.5, "T2": 0.5, "LAAL": 0}) == 0


@pytest.mark.parametrize(
    ("query", "load", "searches", "column"),
    [("maps", 7, 100, "ad_load"), ("Maps", 2, 100, "is_key"), ("maps", 2, 99, "searches")],
)
def test_the_table_suite_refuses_a_wrong_table(query, load, searches, column):
    refusal, _ = check_table({"news": 1, query: load}, {"news": 100, query: searches}, Settings())
    assert f"{column} must" in str(refusal)
    assert f"1 queries: '{query}'" in str(refusal)


def test_an_empty_table_is_valid():
    assert check_table({}, {}, Settings())[0] is None


def test_an_expectation_that_raises_counts_as_failed():
    rule = between("a", 0, None, "must be positive")
    assert check("suite", [rule], pd.DataFrame({"a": ["text"]})).violations


def test_every_bad_value_is_found_and_the_record_lists_only_a_few():
    bad = [-float(n) for n in range(1, 1001)]
    frame = pd.DataFrame({"a": [None, 1.0, *bad, None, 2.0]})

    result = check("suite", [between("a", 0, None, "must be positive")], frame)

    assert [violation.values for violation in result.violations] == [bad]
    (kept,) = (entry["result"] for entry in result.record["results"])
    assert kept["unexpected_count"] == 1000
    assert max(len(part) for part in kept.values() if isinstance(part, list)) == 20
