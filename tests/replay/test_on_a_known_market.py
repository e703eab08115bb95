"""The hourly job under `pooled`, and the replay, on one simulated home."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from elaal.home import Home
from elaal.hours import hour_of
from elaal.market.names import recurring_names
from elaal.market.truth import Market
from elaal.policy import pooled
from elaal.replay.past import Past
from elaal.settings import PolicySettings, with_overrides
from elaal.warehouse import snapshot
from tests.replay.simulated import SHAPE, history_of
from tests.support import T

pytestmark = pytest.mark.system

QUERIES = pd.Index(recurring_names()[: SHAPE.recurring_queries].to_pylist())
SHARES = {"C": 0.3, "T3": 0.1, "T6": 0.2}


@pytest.fixture(scope="module")
def findings(simulated_home):
    return simulated_home.command("replay", "--json").json


@pytest.fixture(scope="module")
def valued_hours(findings):
    ends = (datetime.fromisoformat(findings[key]) for key in ("first_hour", "end_hour"))
    return range(*map(hour_of, ends))


@pytest.fixture(scope="module")
def searches(simulated_home):
    rows = pd.concat(map(pd.read_parquet, simulated_home.logs.iterdir()))
    rows = rows.sort_values("conversion").drop_duplicates("search_id", keep="last")
    hours = rows["timestamp"].astype("int64") // 3_600_000
    return rows.assign(hour=hours)[rows["cohort"] != "OUT"]


@pytest.fixture(scope="module")
def settings(simulated_home):
    return Home(simulated_home.root).settings()


@pytest.fixture(scope="module")
def past(simulated_home, settings, findings):
    with snapshot(Home(simulated_home.root), settings, "replay") as warehouse:
        yield lambda hour: Past(warehouse, settings.cohorts, hour)


def estimate(findings, analysis, term, group, outcome="reward"):
    wanted = {"analysis": analysis, "term": term, "group": group, "outcome": outcome}
    (found,) = (e for e in findings["estimates"] if wanted.items() <= e.items())
    return found


def test_the_published_table_is_the_policy_on_the_raw_rows(simulated_home, searches):
    queries, history = history_of(searches, hour_of(T))
    policy = Home(simulated_home.root).settings().policy
    loads = pooled.choose(history, policy)
    assert simulated_home.live["policy"] == "pooled"
    assert simulated_home.live["ad_loads"] == dict(zip(queries, loads.tolist(), strict=True))


def test_explain_shows_the_estimates_behind_a_load(simulated_home):
    answer = simulated_home.command("explain", "Maps", "--json").json
    best = max(answer["arms"], key=lambda arm: arm["estimated_score"])
    assert best["ad_load"] == answer["ad_load"] == simulated_home.live["ad_loads"]["maps"]
    assert [arm["gap_std_error"] > 0 for arm in answer["arms"]] == [
        a is not best for a in answer["arms"]
    ]
    assert f"({best['std_error']:.4f})" in simulated_home.command("explain", "maps").out
    assert "default" in simulated_home.command("explain", "never searched").out


def test_a_replayed_table_is_the_one_that_the_hourly_job_published(simulated_home, past, settings):
    published = simulated_home.live["ad_loads"]
    replayed = past(hour_of(T)).ad_loads(settings.policy, pd.Index(list(published)))
    assert replayed.tolist() == list(published.values())


def test_it_recovers_the_true_values_and_their_differences(findings, past, settings, valued_hours):
    market, paper_rule = Market(SHAPE, (1, 3, 6)), with_overrides(settings, ["policy.name=laal"])
    rules = {
        "current": settings.policy,
        "name=laal": paper_rule.policy,
        "always 1": 1,
        "always 6": 6,
    }
    earned = {name: [] for name in rules}
    for hour in valued_hours:
        reward = market.rates(hour).reward(PolicySettings().weights)
        for name, rule in rules.items():
            arm = np.searchsorted(
                market.arms, past(hour).ad_loads(rule, QUERIES.insert(150, "rare"))
            )
            earned[name].append(market.catalogue.search_share @ reward[np.arange(len(arm)), arm])
    traffic = list(map(market.searches_in, valued_hours))
    truth = {name: np.average(hourly, weights=traffic) for name, hourly in earned.items()}
    for name in rules:
        for group in ("ipw", "adjusted"):
            value = estimate(findings, "replay_value", name, group)
            assert value["estimate"] == pytest.approx(truth[name], abs=3 * value["std_error"])
            if name != "current":
                gain = estimate(findings, "replay_difference", name, group)
                true_gain = truth[name] - truth["current"]
                assert gain["estimate"] == pytest.approx(true_gain, abs=3 * gain["std_error"])
    assert estimate(findings, "replay_difference", "always 1", "adjusted")["ci_high"] < 0


def test_intervals_are_by_user(findings, searches, valued_hours):
    valued = searches[searches["hour"].isin(valued_hours)]
    cohort = valued[valued["cohort"] == "T3"]
    reward = (cohort["conversion"] + 0.01 * cohort["revenue"]) * 0.9 / SHARES["T3"] / len(valued)
    by_user = reward.groupby(cohort["user_id"]).sum()
    found = estimate(findings, "replay_value", "always 3", "ipw")
    assert found["estimate"] == pytest.approx(by_user.sum())
    assert found["std_error"] == pytest.approx(np.sqrt((by_user**2).sum()))
    assert found["n"] == len(by_user)


def test_adjusting_and_pairing_each_narrow_the_intervals(findings):
    def error(analysis, term, group):
        return estimate(findings, analysis, term, group)["std_error"]

    paired = error("replay_difference", "name=laal", "adjusted")
    apart = np.hypot(*(error("replay_value", name, "adjusted") for name in findings["policies"]))
    assert paired < 0.9 * apart
    assert paired < 0.9 * error("replay_difference", "name=laal", "ipw")


def test_the_frontier_trades_conversions_for_revenue(simulated_home, findings):
    least, *_, most = (point for point in findings["frontier"] if point["policy"] == "current")
    assert most["revenue"] > least["revenue"]
    assert most["conversion"] < least["conversion"]
    folder = simulated_home.root / "reports" / "replay" / "latest"
    page = (folder / "index.html").read_text()
    assert page.count("<figure>") == 2
    assert "simulated logs" in page
    assert json.loads((folder / "results.json").read_text())["frontier"] == findings["frontier"]
