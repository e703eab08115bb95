"""The simulated shop."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from elaal.market import LogLayout
from elaal.market.retail.earnings import earnings
from elaal.market.retail.logs import usual_delay, write_logs
from elaal.market.retail.play import play
from elaal.market.retail.truth import Shop, ShopShape, with_profit_as_reward
from elaal.settings import PolicySettings, Settings
from tests.support import T

MONEY = with_profit_as_reward(PolicySettings(name="pooled", default_ad_load=3))
SHAPE = ShopShape(seed=3, searches_per_hour=20_000, recurring_queries=60)
START = 490_000


def logs_of(folder, hours, shape=SHAPE, **layout):
    settings = Settings(cohorts={"adaptive": {"share": 0.9}}, logs={"attribution_hours": 2})
    files = write_logs(folder, settings, hours, shape, LogLayout(**layout), {}).files
    kinds = ([file for file in files if ("outcomes" in file.name) == own] for own in (False, True))
    return [pd.concat(map(pd.read_parquet, own), ignore_index=True) for own in kinds]


def test_the_logs_have_the_true_means_and_a_long_tail(tmp_path):
    searches, orders = logs_of(tmp_path, range(START, START + 24))
    shop, served = Shop(SHAPE, (4,)), searches[searches["ad_load"] == 4]
    truth = earnings(shop, MONEY.weights, np.full(len(shop.row), 4))
    assert served[["revenue", "clicks"]].mean().tolist() == pytest.approx(
        [truth.revenue, truth.clicks], rel=0.02
    )
    own = orders[orders["user_id"].isin(searches["user_id"])]
    per_search = [len(own) / len(searches), own["order_value"].sum() / len(searches)]
    assert per_search == pytest.approx([truth.conversion, truth.order_value], rel=0.06)
    assert "search_id" not in orders
    assert len(own) < 0.9 * len(orders)
    assert own["order_value"].max() > 50 * own["order_value"].median()
    assert (searches.groupby("query")["query"].transform("size") < 3).mean() > 0.5


def test_listings_add_up_to_their_searches_and_later_hours_lose_no_order(tmp_path):
    shape = replace(SHAPE, searches_per_hour=2_000)
    searches, orders = logs_of(tmp_path / "a", range(START, START + 6), shape)
    listings, later = logs_of(
        tmp_path / "b", range(START + 4, START + 6), shape, grain="listing", continues=True
    )
    totals = listings.groupby("search_id")[["clicks", "revenue"]].sum()
    np.testing.assert_allclose(
        totals, searches.set_index("search_id").loc[totals.index, totals.columns]
    )
    assert set(later["event_id"]) == set(
        orders["event_id"][orders["timestamp"] >= listings["timestamp"].min().floor("h")]
    )


def test_a_reward_in_money_beats_any_constant_weight():
    settings = Settings(
        metrics={"order_value": {}},
        policy=MONEY,
        cohorts={
            "static": {f"T{load}": {"ad_load": load, "share": 0.1} for load in (1, 3, 6)},
            "adaptive": {"share": 0.7},
        },
    )
    constant = {
        str(weight): PolicySettings(
            name="pooled", default_ad_load=3, revenue_weight=weight, tie_break=0
        )
        for weight in (0.05, 0.1, 0.2)
    }
    contest = play(SHAPE, settings, {"money": MONEY, **constant}, 48, 1, 24, usual_delay(settings))
    best = max(contest.policies[name].reward for name in constant)
    assert contest.oracle.reward > contest.policies["money"].reward > 1.005 * best


def test_simulate_sets_up_a_new_home_that_runs_without_a_fault(home):
    options = ["--traffic", 0.002, "--days", 4, "--logs", "search", "--as-of", T.isoformat()]
    assert (
        "assumed, and was not measured"
        in home.command("simulate", "--market", "retail", *options).out
    )
    assert "# the loads that the policy may choose" in (home.root / "elaal.yaml").read_text()
    run = home.run().json
    assert run["warning_codes"] == ["optional_column"] * 2
    assert all(name in " ".join(run["warnings"]) for name in ("capped_revenue", "user_id"))
    assert "commission" in home.command("explain", "shoes").out


def test_simulate_compares_policies_only_in_a_market_that_has_the_rewards_metrics(home):
    options = ["--traffic", 0.0005, "--days", 1]
    home.configure(metrics={"order_value": {}}, policy={"reward": {"order_value": 1}})
    assert "--market retail" in home.command("simulate", *options, expect=2).err
    said = home.command("simulate", "--market", "retail", *options).out
    assert "by reward = order_value" in said
    assert "assumed, and was not measured" in said
