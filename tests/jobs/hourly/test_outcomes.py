"""Outcomes that arrive apart from their searches. `test_invariant` holds them to the rules."""

from datetime import timedelta

from elaal.evidence.period import Request
from elaal.home import Home
from elaal.jobs.analysis.evidence_marts import evidence_marts
from elaal.runs.kept import outcomes
from tests.support import T, query, search


def bare_search(**columns):
    row = search(hours_ago=9, **columns)
    del row["conversion"], row["revenue"]
    return row


def install(row, hours_later, **columns):
    return {
        "search_id": row["search_id"],
        "timestamp": (T - timedelta(hours=9 - hours_later)).isoformat(),
        "conversion": 1,
        "revenue": 2.5,
        "is_sponsored": True,
        "app_id": "atlas",
    } | columns


def test_outcomes_decide_the_table_and_those_that_are_lost_are_told(home):
    home.configure(
        sources={"installs": {"url": "logs/installs*.csv", "holds": "outcomes"}},
        logs={"attribution_hours": 4},
        policy={"min_searches": 10, "settle_hours": 8},
    )
    two, five = ([bare_search(ad_load=load) for _ in range(10)] for load in (2, 5))
    unsettled = bare_search(ad_load=2) | {"timestamp": (T - timedelta(hours=1)).isoformat()}
    home.write("searches.csv", [*two, *five, unsettled])
    events = [install(row, 1) for row in two[:3]] + [install(two[3], 4, is_sponsored=False)]
    events += [install(two[0], 2, conversion=-1, revenue=-100), install(two[1], 1)]
    events += [install(row, 5) for row in five]
    events += [install({"search_id": f"unknown {number}"}, 1) for number in range(6)]
    home.write("installs.csv", events)

    result = home.command("run", "--as-of", T.isoformat())

    assert home.live["ad_loads"] == {"maps": 2}
    arm = home.command("explain", "maps", "--json").json["arms"][1]
    assert (arm["searches"], round(arm["mean_conversion"], 4)) == (10, 0.3)
    assert round(arm["mean_revenue"], 4) == 0.75
    for text in (result.out, home.command("status").out):
        assert "43 read = 42 loaded + 1 duplicate" in text
        assert "21 outcomes = 5 credited + 10 too late + 6 without a search" in text
    assert "6 of the 21 outcomes since the window began match no search" in result.err
    assert "10 of the 21 outcomes since the window began came too late" in result.err

    assert query(home, "select sum(ad_conversions) from fct_searches") == [(2,)]
    place = Home(home.root)
    with evidence_marts(
        place, place.settings(), Request(), "+int_app_installs,tag:evidence", "int_period_searches"
    ) as study:
        apps = study.warehouse.read("int_app_installs").to_pylist()
    assert apps == [{"app_id": "atlas", "ad_conversions": 2, "conversions": 3}]
    delays = outcomes.delays(home.root / "state" / "decisions" / home.live["version"])
    by_delay = delays[["delay_hours", "conversions", "revenue"]].to_numpy().tolist()
    assert by_delay == [[1, 3, 7.5], [2, -1, -100], [4, 1, 2.5]]
