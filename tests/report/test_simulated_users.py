"""Means per search on the simulator's users. benchmarks/ runs more trials."""

from dataclasses import replace

import pytest

from benchmarks import per_search, planning
from elaal.home import Home
from elaal.hours import hour_of
from elaal.market import MarketShape, write_logs
from tests.support import T

pytestmark = pytest.mark.system


@pytest.mark.parametrize("heavy_share", [0, 0.4])
def test_intervals_per_search_miss_one_time_in_twenty(heavy_share):
    shape = replace(per_search.SHAPE, searches_per_hour=300, heavy_share=heavy_share)
    rates = per_search.rates(shape, markets=1, trials=300, first_day=per_search.DAYS)
    for outcome in ("revenue", "conversion", "reward"):
        assert rates[f"fixed horizon missed, {outcome} vs HOLD"] == pytest.approx(0.05, abs=0.035)


def test_planned_days_are_within_a_quarter_of_the_days_taken():
    days = planning.days(8_000, markets=2, trials=60)
    for source in ("the simulator", "logs"):
        assert days[f"planned from {source}"] == pytest.approx(days["days taken"], rel=0.25)


def test_where_ads_drive_users_away_the_page_does_not_lead_with_means_per_search(home):
    static = {"C": {"ad_load": 1, "share": 0.5}, "T6": {"ad_load": 6, "share": 0}}
    cohorts = {"static": static, "adaptive": {"share": 0.5}}
    home.configure(cohorts=cohorts, policy={"default_ad_load": 6, "revenue_weight": 0.03})
    shape = MarketShape(searches_per_hour=4000, recurring_queries=200, ad_aversion=0.06)
    hours = range(hour_of(T) - 96, hour_of(T))
    write_logs(home.logs, Home(home.root).settings(), hours, shape, ad_loads={})
    home.run()
    report = home.command("report", "--json").json
    wanted = {"analysis": "confidence_sequence_per_search", "outcome": "reward"}
    (flattering,) = (e for e in report["estimates"] if wanted.items() <= e.items())
    assert flattering["ci_low"] > 0
    assert not report["leads_per_search"]
    assert report["verdict"].startswith("The policy earned less than always showing 1 ad")
    page = (home.root / "reports" / "full" / "latest" / "index.html").read_text()
    assert "Means per search would mislead" in page
