"""Data that cannot support an analysis gives a reason. Each case has its own days in one home."""

import re
import shutil

import pandas as pd
import pytest

from elaal.evidence.paper.days import Days, engagement_trend
from tests.evidence.made_up import PAPER, collected
from tests.support import Deployment, public_data, search

pytestmark = pytest.mark.system

ANALYSES = {
    "cohort_summary",
    "ipw_total",
    "effect_vs_control",
    "effect_vs_adaptive",
    "engagement_trend",
    "engagement_vs_adaptive",
    "segment_composition",
    "segment_effect",
    "brand_effect",
    "frontier",
    "ad_load_distribution",
    "uniform_benchmark",
    "historical_query_policy",
    "empirical_regret",
    "stability_trend",
    "cohort_invariance",
    "regret_bound",
    "revenue_weight",
    "default_ad_load",
}


def on(day, count, load, **columns):
    """Searches spread over a day of February."""
    return [
        search(f"q{n % 4}", load, timestamp=f"2026-02-{day:02}T{n % 24:02}:30:00Z", **columns)
        for n in range(count)
    ]


@pytest.fixture(scope="module")
def thin(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("thin"))
    home.configure(
        policy={"window_hours": 24, "min_searches": 2}, publish={"max_feed_change": None}
    )
    rows = on(1, 1, 2, conversion=1)
    for day in (3, 4, 5):
        rows += on(day, 40, 2, cohort="LAAL", conversion=1, revenue=day)
    for day in (7, 8, 9):
        rows += on(day, 5, 1) + on(day, 1, 4) + on(day, 90, 4, cohort="LAAL")
    rows.append(search("rare", 4, timestamp="2026-02-08T12:00:00Z"))
    home.write("thin.csv", rows)
    home.run(as_of="latest")
    return home


def checked_report(home, *flags):
    """The names of what ran, the reasons for the rest, and the page's text."""
    report = home.command("report", "--json", *flags).json
    ran = {estimate["analysis"] for estimate in report["estimates"]}
    assert all((name in ran) != (name in report["skipped"]) for name in ANALYSES)
    page = (home.root / "reports" / "full" / "latest" / "index.html").read_text()
    assert not re.search(r"\b(nan|NaN|None|inf|undefined)\b", page)
    return report, ran, page


def days(first, last):
    return "--from", f"2026-02-{first:02}", "--to", f"2026-02-{last:02}"


def test_one_search(thin):
    report, ran, page = checked_report(thin, *days(1, 1))
    assert "e-LAAL" not in page
    assert "Skipped: the effect of a brand&#39;s own ad.</strong> No search is known" in page
    assert ran & ANALYSES == {"cohort_summary", "ipw_total", "frontier"}
    assert report["verdict"] == "There is too little data for a verdict."


def test_the_adaptive_cohort_alone(thin):
    report, ran, _ = checked_report(thin, *days(3, 5))
    assert "ad_load_distribution" in ran
    assert report["skipped"]["effect_vs_control"] == "The control C has no searches in the period."
    assert "cannot be tested" in report["skipped"]["historical_query_policy"]
    assert report["skipped"]["ipw_total/T2"] == "T2 has no searches."


def test_one_day_shows_no_trend():
    totals = pd.DataFrame({"day_number": 0, "cohort": ["C", "LAAL"], "users": 60})
    one_day = Days(totals, [0], {"C": 60, "LAAL": 60}, PAPER)
    assert "the period has 1" in collected(engagement_trend(one_day)).skipped["it"]


def test_nothing_earned(thin):
    report, _, _ = checked_report(thin, *days(7, 9))
    assert "no revenue" in report["skipped"]["stability_trend"]
    assert "earned nothing" in report["skipped"]["default_ad_load"]
    effects = [e for e in report["estimates"] if e["outcome"] == "reward"]
    assert {(e["estimate"], e["p_value"]) for e in effects} == {(0, None)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", *days(2, 2)], "run from 2026-02-01 to 2026-02-09, but those days are missing"),
        (["report", "--from", "Monday"], "--from 'Monday' is not a day"),
        (["calibrate", "--from", "2026-02-12"], "no searches on those days"),
        (["report", "--out", "{home}/elaal.yaml/pages"], "is a file"),
        (["report", "--out", "{home}/logs/pages"], "is inside the folder of logs"),
    ],
)
def test_refusals(thin, arguments, message):
    refusal = thin.command(*(word.format(home=thin.root) for word in arguments), expect=2)
    assert message in refusal.err


def test_a_home_that_has_never_run(home):
    assert "Run `elaal run` first" in home.command("report", expect=2).err


def test_a_real_log_without_revenue_or_effects(tmp_path):
    shutil.copytree(public_data("obd"), tmp_path / "obd", copy_function=shutil.copyfile)
    (tmp_path / "obd").chmod(0o755)
    home = Deployment(tmp_path / "obd")
    home.run(as_of="latest")
    report, ran, page = checked_report(home)
    assert report["verdict"].startswith("These logs do not yet show")
    assert {"effect_vs_control", "engagement_trend", "uniform_benchmark"} <= ran
    assert "Conversions alone, since there is no revenue" in page
    assert "simulated" not in page
    advice = home.command("calibrate").out
    assert "policy.revenue_weight: no suggestion" in advice
    assert "There is no revenue" in advice
