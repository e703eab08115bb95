"""`goal_tradeoff`, on a home that runs `laal`, has no goal and serves no table."""

import shutil
from datetime import date

import pytest

from elaal.evidence.estimate import Results
from elaal.evidence.period import Request
from elaal.home import Home
from elaal.jobs.analysis.evidence_marts import evidence_marts
from elaal.jobs.analysis.tradeoff import goal_tradeoff
from tests.support import Deployment, search

COHORTS = {
    "static": {"C": {"ad_load": 1, "share": 0.5}, "T4": {"ad_load": 4, "share": 0.5}},
    "adaptive": {"share": 0},
}
GOALS = ["0.005", "0.01", "0.02", "0.04"]


def searches(query, ad_load, conversions, revenue, **columns):
    return [search(query, ad_load, int(n < conversions), revenue, **columns) for n in range(200)]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Four ads double the revenue of each of 60 queries, for a tenth of its conversions."""
    home = Deployment(tmp_path_factory.mktemp("tradeoff"))
    rows = searches("early", 1, 100, 1, hours_ago=24 * 20)
    for query in range(60):
        rows += searches(f"q{query}", 1, 100, 1) + searches(f"q{query}", 4, 90, 2)
    home.write("days.csv", rows)
    home.configure(cohorts=COHORTS)
    home.run()
    shutil.rmtree(home.root / "exports")
    return Home(home.root)


def tradeoff(home, asked):
    results = Results()
    with evidence_marts(home, home.settings(), asked, "tag:evidence") as study:
        results.collect("goal_tradeoff", goal_tradeoff(study))
    return results


def test_a_looser_goal_buys_more_revenue_at_the_rate_of_the_logs(home):
    results = tradeoff(home, Request())
    lost, gained = (results.select("goal_tradeoff", outcome=o) for o in ("conversion", "revenue"))
    assert [e.term for e in lost] == [e.term for e in gained] == GOALS
    for loss, gain in zip(lost, gained, strict=True):
        assert float(loss.term) / 2 < -loss.estimate <= float(loss.term)
        assert gain.estimate == pytest.approx(-10 * loss.estimate, rel=0.15)


def test_past_days_know_nothing_of_later_searches(home):
    results = tradeoff(home, Request(last=date(2026, 2, 13)))
    assert "two ad loads" in results.skipped["goal_tradeoff"]
