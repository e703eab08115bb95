"""Rules and a challenger through whole runs, a rollback and a replay."""

from datetime import timedelta
from pathlib import Path

import pytest

from tests.support import T, search, winning

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)


def converting(query, rates, **columns):
    """100 searches at each load, of which this many convert."""
    return [
        search(query, load, int(number < rate), **columns)
        for load, rate in rates.items()
        for number in range(100)
    ]


def test_the_policy_chooses_within_the_rules_and_their_searches_raise_no_warning(home):
    overridden = [search("crisis line", 0, cohort=cohort) for cohort in ("C", "T5", "LAAL")]
    home.write("log.csv", converting("maps", {1: 50, 2: 20, 3: 30, 5: 90}) + overridden)
    home.set_rules("maps,,,4,", "crisis,word,,zero,")
    assert "row 3 ('crisis')" in home.run(expect=2).err
    assert not (home.root / "exports" / "live.json").exists()

    home.set_rules("maps,,,4,", "crisis,word,,0,")
    warnings = " ".join(home.run().json["warnings"])
    assert home.live["ad_loads"] == {"maps": 1, "crisis": 0}
    assert "no static cohort has" not in warnings
    assert "another ad_load" not in warnings
    first = home.live["version"]
    page = Path(home.command("report", "--json").json["report"]).read_text()
    assert "That share includes queries that were held to a load which no static cohort has" in page

    home.set_rules("maps,,,4,", "crisis,word,,zero,")
    home.write("more.csv", [search("news", 0, cohort="C", hours_ago=0)])
    record = home.run(as_of=T + HOUR, expect=2).json
    assert (record["outcome"], len(home.live["rules"])) == ("published", 2)
    assert any(
        "(C) were served another ad_load than their own in 1 " in w for w in record["warnings"]
    )

    home.set_rules("news,,,2,")
    home.command("publish")
    home.command("rollback")
    assert (home.live["version"], home.live["ad_loads"]) == (first, {"maps": 5, "news": 2})


def test_a_challenger_learns_from_all_searches_in_its_own_window_and_is_gated(home):
    challenger = {"share": 0.45, "policy": {"window_hours": 2, "min_searches": 10}}
    home.configure(cohorts={"challenger": challenger})
    old = converting("maps", {2: 90, 3: 10}, hours_ago=20)
    home.write("log.csv", old + winning("maps", 3, 20, cohort="NEW") + winning("rare", 5, 10))
    home.run()
    first = home.live
    assert first["ad_loads"] == {"maps": 2}
    assert first["challenger"]["ad_loads"] == {"maps": 3, "rare": 5}
    answer = home.command("explain", "maps", "--challenger", "--json").json
    assert (answer["ad_load"], sum(arm["searches"] for arm in answer["arms"])) == (3, 20)
    assert {e["term"] for e in home.estimates()} >= {"NEW"}

    home.write("more.csv", [search("maps", 6, 2, 100, hours_ago=0) for _ in range(10)])
    home.configure(cohorts={"challenger": challenger}, policy={"revenue_weight": 0.0})
    home.write("old.csv", [search("maps", 6, hours_ago=20) for _ in range(100)])
    (gate,) = home.run(as_of=T + HOUR, expect=3).json["gates"]
    assert gate.startswith("The mean ad load of the challenger NEW would move")
    assert home.live["version"] == first["version"]

    home.run("--force", as_of=T + HOUR)
    assert home.live["challenger"]["ad_loads"]["maps"] == 6
    home.command("rollback")
    assert home.live["challenger"] == first["challenger"]


def test_a_rule_costs_no_fixed_load_its_searches_in_a_replay(home):
    static = {"C": {"ad_load": 1, "share": 0.5}, "T3": {"ad_load": 3, "share": 0.5}}
    home.configure(
        policy={"default_ad_load": 1}, cohorts={"static": static, "adaptive": {"share": 0}}
    )
    loads = {"free": (1, 3), "capped": (1, 1), "between": (1, 2), "banned": (0, 0)}
    rows = [
        search(query, load, 1, cohort=cohort, hours_ago=ago)
        for query, served in loads.items()
        for cohort, load in zip(static, served, strict=True)
        for ago in (1, 2, 3) * 10
    ]
    home.write("log.csv", rows)
    home.run()
    values = [
        estimate["estimate"]
        for estimate in home.command("replay", "--json").json["estimates"]
        if (estimate["analysis"], estimate["outcome"]) == ("replay_value", "conversion")
    ]
    assert len(values) >= 8
    assert values == pytest.approx([1] * len(values))


def test_a_guardrail_on_the_challenger_pauses_both(home):
    home.configure(guardrails={"action": "pause"}, cohorts={"challenger": {"share": 0.45}})
    rates = {"C": 80, "LAAL": 80, "NEW": 20}
    rows = [converting("maps", {1: rate}, cohort=name) for name, rate in [*rates.items()] * 4]
    home.write("log.csv", [row for part in rows for row in part])
    (finding,) = home.run().json["guardrails"]
    assert "NEW earned 75.0% less in reward" in finding
    assert home.live["ad_loads"] == home.live["challenger"]["ad_loads"] == {}


def test_logs_of_a_removed_challenger_name_the_setting_that_keeps_them(home):
    home.write("log.csv", winning("maps", 3, cohort="NEW"))
    assert "cohorts.earlier_shares" in home.command("check", expect=3).out
