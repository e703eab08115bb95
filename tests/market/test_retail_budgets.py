"""The simulated shop under daily budgets that all cohorts share."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from elaal.market import LogLayout
from elaal.market.retail.campaigns import Budgets
from elaal.market.retail.earnings import best_loads, earnings
from elaal.market.retail.logs import usual_delay, write_logs
from elaal.market.retail.play import arrivals, play, tables_of
from elaal.market.retail.serving import AdServer
from elaal.market.retail.truth import Shop, ShopShape, with_profit_as_reward
from elaal.metrics import REVENUE
from elaal.settings import PolicySettings, Settings

MONEY = with_profit_as_reward(PolicySettings(name="pooled", default_ad_load=3))
SHAPE = ShopShape(seed=3, searches_per_hour=10_000, recurring_queries=60, budgets=Budgets())
SHOP = Shop(SHAPE, Settings().cohorts.arms)
MIDNIGHT = 480_000


def split(shares):
    """Returns settings with a static cohort for each load, and the rest for the adaptive one."""
    static = {f"T{load}": {"ad_load": load, "share": share} for load, share in shares.items()}
    cohorts = {"static": static, "adaptive": {"share": round(1 - sum(shares.values()), 4)}}
    policy = MONEY.model_copy(update={"default_ad_load": min(shares)})
    return Settings(metrics={"order_value": {}}, policy=policy, cohorts=cohorts)


def served(shop, settings, days, adaptive_loads=None):
    tables = tables_of(shop, settings, settings.policy, 24 * days)
    server = AdServer(shop, settings.cohorts, tables, adaptive_loads=adaptive_loads)
    delay = usual_delay(settings)
    return [server.serve(*arrivals(shop, settings, hour, delay)) for hour in range(24 * days)]


def as_frame(hours):
    return pd.concat(
        pd.DataFrame(
            own.of_ads | {"ad_load": own.ad_load, "category": SHOP.category[own.shoppers.segment]}
        )
        for own in hours
    )


@pytest.fixture(scope="module")
def trial():
    return served(SHOP, split({2: 0.5, 4: 0.5}), days=4)


def test_campaigns_run_out_during_the_day_and_never_spend_more_than_their_budget(trial):
    budget = SHOP.campaigns.daily_budget.ravel()
    hourly = [
        np.bincount(own.shoppers.campaign[own.clicked], own.charges[REVENUE], len(budget))
        for own in trial
    ]
    spent = np.reshape(hourly, (-1, 24, len(budget))).cumsum(axis=1)
    assert (spent <= budget + 1e-6).all()
    run_out = np.isclose(spent, budget).mean(axis=2)
    assert (run_out[:, 0] < 0.01).all()
    assert (run_out[:, 17] > 0.1).all()
    assert (run_out[:, 23] < 0.6).all()


def test_the_capped_part_of_revenue_differs_by_category(trial):
    searches = as_frame(trial)
    assert searches["capped_revenue"].between(0, searches["revenue"]).all()
    totals = searches.groupby("category").sum()
    capped = totals["capped_revenue"] / totals["revenue"]
    assert capped.min() < 0.15 < 0.6 < capped.max()


def test_cohorts_overstate_the_gain_of_more_ads_unless_capped_revenue_is_left_out(trial):
    means = as_frame(trial).groupby("ad_load").mean()
    seen = means.loc[4] - means.loc[2]
    true = earnings(SHOP, MONEY.weights, 4).revenue - earnings(SHOP, MONEY.weights, 2).revenue
    assert seen["revenue"] > 1.35 * true
    assert seen["revenue"] - seen["capped_revenue"] == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("backfill_price", [0, 0.3])
def test_a_policy_that_everyone_gets_earns_its_true_value(backfill_price):
    shop = Shop(replace(SHAPE, budgets=Budgets(backfill_price=backfill_price)), SHOP.loads)
    loads = shop.loads_of(lambda _, context: 6 if context["platform"] == "app" else 2)
    searches = as_frame(served(shop, split({2: 0.0001, 6: 0.0001}), 3, loads))
    truth = earnings(shop, MONEY.weights, loads)
    assert searches["revenue"].mean() == pytest.approx(truth.revenue, rel=0.01)
    unlimited = Shop(replace(SHAPE, budgets=None), SHOP.loads)
    assert truth.revenue < 0.9 * earnings(unlimited, MONEY.weights, loads).revenue


@pytest.mark.parametrize("by_context", [True, False])
def test_the_oracle_under_budgets_shows_fewer_ads_and_one_more_or_less_is_no_better(by_context):
    unlimited = Shop(replace(SHAPE, budgets=None), SHOP.loads)
    loads, naive = (best_loads(s, MONEY.weights, by_context=by_context) for s in (SHOP, unlimited))
    best, misled = (earnings(SHOP, MONEY.weights, own) for own in (loads, naive))
    assert best.reward > misled.reward
    assert best.ad_load < misled.ad_load
    for group in np.unique(groups := SHOP.category if by_context else SHOP.row):
        for step in (-1, 1):
            other = np.clip(loads + step * (groups == group), 1, 6)
            assert earnings(SHOP, MONEY.weights, other).reward < best.reward * (1 + 1e-5)


def test_logs_written_later_go_on_from_the_days_budgets_in_either_grain(tmp_path):
    shape, columns = replace(SHAPE, searches_per_hour=1_000), ["revenue", "capped_revenue"]

    def logged(name, first, **layout):
        hours, settings = range(first, MIDNIGHT + 24), Settings(logs={"attribution_hours": 2})
        files = write_logs(tmp_path / name, settings, hours, shape, LogLayout(**layout), {}).files
        return pd.read_parquet(files[0]).groupby("search_id")[columns].sum()

    whole = logged("whole", MIDNIGHT)
    evening = logged("evening", MIDNIGHT + 18, grain="listing", continues=True)
    assert evening["capped_revenue"].sum() > 0
    np.testing.assert_allclose(evening, whole.loc[evening.index])


def test_a_policy_that_counts_capped_revenue_shows_more_ads_and_earns_less():
    policies = {"without": MONEY, "with": MONEY.model_copy(update={"capped_revenue_weight": 1})}
    settings = split({1: 0.2, 3: 0.2, 6: 0.2})
    earned = play(SHAPE, settings, policies, 72, 1, 24, usual_delay(settings)).policies
    assert earned["with"].ad_load > earned["without"].ad_load
    assert earned["with"].reward < earned["without"].reward
