"""The replay of a goal: changes in percent, and whether the goal is kept."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from elaal.evidence.estimate import Estimate
from elaal.home import Home
from elaal.hours import hour_of
from elaal.market.names import recurring_names
from elaal.market.truth import Market
from elaal.replay.goals import judge_goal
from elaal.replay.past import Past
from elaal.settings import with_overrides
from elaal.settings.policy import Goal
from elaal.warehouse import snapshot
from tests.replay.simulated import ARMS, SHAPE
from tests.support import search

LOAD = Estimate("replay_mean_ad_load", "ad_load", "new", 2.6)


@pytest.mark.parametrize(
    ("change", "limits", "obstacle", "state"),
    [
        (0, {}, "", "kept"),
        (-0.008, {}, "", "cannot_tell"),
        (-0.02, {}, "", "broken"),
        (-0.02, {}, "the cohorts cannot be compared", "cannot_tell"),
        (0, {"max_mean_ad_load": 2.5}, "", "broken"),
        (-0.008, {"max_mean_ad_load": 3}, "", "cannot_tell"),
    ],
)
def test_a_goal_is_judged_by_the_whole_interval_and_its_worse_limit(
    change, limits, obstacle, state
):
    loss = Estimate.normal("replay_change", "conversion", "new", change, 0.002, n=500)
    verdict = judge_goal("new", Goal(max_conversion_loss=0.01, **limits), loss, LOAD, obstacle)
    assert verdict.state == state
    assert obstacle in verdict.sentence


def test_a_goal_is_not_judged_by_the_weight_that_it_replaces(home):
    """Two ads double the revenue for a fifth of the conversions, which the weight calls a loss."""
    static = {"C": {"ad_load": 1, "share": 0.5}, "T2": {"ad_load": 2, "share": 0.5}}
    home.configure(
        policy={"name": "pooled", "window_hours": 2, "default_ad_load": 1},
        cohorts={"static": static, "adaptive": {"share": 0}},
        metrics={"clicks": {}},
    )
    rows = [
        search("maps", load, int(n < 600 - 100 * load), load, hours_ago=ago, clicks=3 * load)
        for ago in range(1, 7)
        for load in (1, 2)
        for n in range(1000)
    ]
    home.write("log.csv", rows)
    home.run()
    flags = ("replay", "--set", "policy.goal.max_conversion_loss=0.4")
    said = home.command(*flags).out
    headline, of_goal, ranking = said.splitlines()[:3]
    assert "would have changed revenue by +100.0% (" in headline
    assert "conversions by −20.0% (" in headline
    assert "would have kept its goal of losing at most 40% of conversions" in of_goal
    assert "reward" not in headline + of_goal
    assert ranking.startswith("By its own reward, the current policy")
    assert any(line.split()[:2] == ["Clicks", "+100.0%"] for line in said.splitlines())

    folder = home.root / "reports" / "replay" / "latest"
    assert "−20.0%<small>" in (folder / "index.html").read_text()
    found = json.loads((folder / "results.json").read_text())
    (verdict,), (goal,) = found["verdicts"], found["goals"]
    assert (verdict["finding"], verdict["weights"]) == ("better", {"revenue": 1})
    assert (goal["policy"], goal["state"]) == (verdict["policy"], "kept")


@pytest.mark.system
def test_it_recovers_the_true_changes_of_a_goal(simulated_home):
    name, home = "goal.max_conversion_loss=0.01", Home(simulated_home.root)
    found = simulated_home.command("replay", "--set", f"policy.{name}", "--json").json
    ends = (hour_of(datetime.fromisoformat(found[key])) for key in ("first_hour", "end_hour"))
    settings, market = home.settings(), Market(SHAPE, ARMS)
    goal = with_overrides(settings, [f"policy.{name}"]).policy
    rules = {name: goal, "current": settings.policy, "always 1": 1}
    queries = pd.Index([*recurring_names()[: SHAPE.recurring_queries].to_pylist(), "rare"])
    totals = {own: pd.Series(0.0, ["conversion", "revenue", "ad_load", "n"]) for own in rules}
    with snapshot(home, settings, "replay") as warehouse:
        for hour in range(*ends):
            past, rates = Past(warehouse, settings.cohorts, hour), market.rates(hour)
            searches = market.searches_in(hour) * market.catalogue.search_share
            for own, rule in rules.items():
                loads = past.ad_loads(rule, queries)
                cell = np.arange(len(loads)), np.searchsorted(ARMS, loads)
                means = [rates.conversion[cell], rates.revenue[cell], loads, np.ones(len(loads))]
                totals[own] += np.array(means) @ searches

    own = [e for e in found["estimates"] if e["term"] == name and e["outcome"] != "reward"]
    changes = [e for e in own if e["analysis"] == "replay_change"]
    assert len(changes) == 4
    for e in changes:
        truth = totals[name][e["outcome"]] / totals[e["group"]][e["outcome"]] - 1
        assert e["estimate"] == pytest.approx(truth, abs=3 * e["std_error"])
        assert e["outcome"] == "revenue" or e["std_error"] < 0.01
    (load,) = (e["estimate"] for e in own if e["analysis"] == "replay_mean_ad_load")
    assert load == pytest.approx(totals[name]["ad_load"] / totals[name]["n"], abs=0.02)
