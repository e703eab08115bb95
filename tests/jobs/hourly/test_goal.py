"""A goal, from the logs to the export, `status`, `explain` and replay."""

import shutil

import pandas as pd
import pytest

from elaal.home import Home
from elaal.hours import hour_of
from elaal.replay.past import Past
from elaal.warehouse import snapshot
from tests.support import Deployment, T, search

COHORTS = {
    "static": {"C": {"ad_load": 1, "share": 0.3}, "T4": {"ad_load": 4, "share": 0.3}},
    "adaptive": {"share": 0.4},
}


def searches(query, ad_load, conversions, revenue, **columns):
    return [
        search(query, ad_load, int(n < conversions), revenue * (n < 100), **columns)
        for n in range(400)
    ]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Four ads cost `maps` and `news` a tenth of their conversions, and only `maps` pays well."""
    home = Deployment(tmp_path_factory.mktemp("goal"))
    rows = [*searches("maps", 1, 200, 10), *searches("maps", 4, 180, 30)]
    rows += [*searches("news", 1, 200, 10), *searches("news", 4, 180, 12)]
    rows += [
        *searches("maps", 4, 180, 30, cohort="LAAL"),
        *searches("news", 1, 200, 10, cohort="LAAL"),
    ]
    rows += [*searches("old", 1, 200, 10, hours_ago=99), *searches("old", 4, 100, 10, hours_ago=99)]
    home.write("day.csv", rows)
    goal = {"max_conversion_loss": 0.17}
    home.configure(policy={"name": "pooled", "goal": goal}, cohorts=COHORTS)
    home.run()
    return home


def test_the_table_and_the_default_load_are_chosen(home):
    assert (home.live["ad_loads"], home.live["default_ad_load"]) == ({"maps": 4, "news": 1}, 1)


def test_status_and_explain_show_the_expected_loss_beside_the_measured_one(home):
    goal = home.command("status", "--json").json["goals"]["LAAL"]
    assert goal["measured_conversion_loss"] == pytest.approx(0.05)
    assert goal["measured_mean_ad_load"] == goal["expected_mean_ad_load"] == pytest.approx(2.5)
    assert 0.02 < goal["expected_conversion_loss"] < 0.17
    assert home.command("explain", "maps", "--json").json["goal"] == goal
    for said in (home.command("status").out, home.command("explain", "never seen").out):
        assert f"weight arrived at is {goal['revenue_weight']:.3g}." in said
        expected = f"a loss of {goal['expected_conversion_loss']:.2%} expected"
        assert f"{expected}; a loss of 5.00% measured" in said
        assert f"leaves {goal['margin']:.2%} more as a margin" in said


def test_a_replay_builds_the_same_table(home):
    place = Home(home.root)
    settings, queries = place.settings(), pd.Index(["maps", "news", "old"])
    with snapshot(place, settings, "replay") as warehouse:
        loads = Past(warehouse, settings.cohorts, hour_of(T)).ad_loads(settings.policy, queries)
    assert loads.tolist() == [4, 1, 1]


def test_a_goal_is_not_in_effect_during_a_pause(home, tmp_path):
    paused = Deployment(shutil.copytree(home.root, tmp_path / "home"))
    paused.command("pause")
    goal = paused.command("explain", "maps", "--json").json["goal"]
    assert (goal["is_in_effect"], goal["is_met"]) == (False, False)


@pytest.mark.system
def test_a_rule_that_comes_and_goes_leaves_the_table_that_met_the_goal(home, tmp_path):
    home = Deployment(shutil.copytree(home.root, tmp_path / "home"))
    # Held at one load in every cohort, `maps` loses nothing, which leaves the goal to `news`.
    home.set_rules("maps,,1,1,")
    home.run("--force")
    assert home.live["ad_loads"] == {"maps": 1, "news": 4}
    for rules in (["maps,,1,1,", "news,,,2,"], ["maps,,1,1,"]):
        home.set_rules(*rules)
        home.command("publish")
    assert home.live["ad_loads"] == {"maps": 1, "news": 4}


@pytest.mark.system
def test_a_goal_out_of_reach_warns_and_fixed_has_none(tmp_path):
    home = Deployment(tmp_path)
    home.write("day.csv", [*searches("maps", 1, 200, 10), *searches("maps", 4, 180, 30)])
    home.configure(policy={"name": "pooled", "goal": {"max_mean_ad_load": 0.5}}, cohorts=COHORTS)
    assert "cannot be met: show at most 0.5 ads" in home.run().err
    assert (home.live["ad_loads"], home.live["default_ad_load"]) == ({"maps": 1}, 1)

    home.configure(policy={"name": "fixed"}, cohorts=COHORTS)
    home.run("--force")
    assert (home.live["ad_loads"], home.live["default_ad_load"]) == ({}, 4)
    assert home.command("status", "--json").json["goals"] == {}
    assert "`fixed` gives every query that load" in home.command("explain", "maps").out
