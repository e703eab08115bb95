"""The simulated shop's countries, platforms and categories."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from elaal.market import LogLayout
from elaal.market.retail.earnings import best_loads, earnings
from elaal.market.retail.logs import write_logs
from elaal.market.retail.truth import Shop, ShopShape, with_profit_as_reward
from elaal.settings import PolicySettings, Settings

WEIGHTS = with_profit_as_reward(PolicySettings()).weights
SHAPE = ShopShape(seed=3, searches_per_hour=8_000, recurring_queries=60)
SHOP = Shop(SHAPE, Settings().cohorts.arms)
DAY = range(480_000, 480_024)


def by_context(query, context):
    if not query or query == "shoes":
        return 2
    return 6 if context["platform"] == "web" or context["category"] == "beauty" else 1


@pytest.fixture(scope="module")
def searches(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    files = write_logs(folder, Settings(), DAY, SHAPE, LogLayout(), by_context).files
    return pd.read_parquet(files[0])


def test_every_search_has_a_context_and_most_have_no_query_to_learn_from(searches):
    assert searches[["country", "platform", "category"]].nunique().tolist() == [4, 3, 8]
    assert (searches["country"] == "PL").mean() == pytest.approx(0.1, abs=0.005)
    assert (searches["query"] == "").mean() == pytest.approx(0.08, abs=0.005)
    assert (searches.groupby("query")["query"].transform("size") < 3).mean() > 0.5
    categories = searches.groupby("query")["category"].nunique()
    assert categories[categories > 1].to_dict() == {"": 8}
    assert "capped_revenue" not in searches


def test_a_policy_by_context_is_served_and_earns_its_true_value(searches):
    served = searches[searches["cohort"] == "LAAL"]
    wanted = [by_context(row["query"], row) for row in served[:5_000].to_dict("records")]
    assert served["ad_load"][:5_000].tolist() == wanted
    truth = earnings(SHOP, WEIGHTS, SHOP.loads_of(by_context))
    for column in ("ad_load", "clicks", "revenue"):
        own = served[column]
        assert own.mean() == pytest.approx(getattr(truth, column), abs=3 * own.sem())


def test_the_best_load_differs_by_category_by_platform_and_by_query():
    best = pd.DataFrame(SHOP.contexts(np.arange(len(SHOP.row))))
    best["load"], is_rare = best_loads(SHOP, WEIGHTS), SHOP.row == SHOP.rows - 1
    spans = {
        column: np.ptp(best[is_rare].groupby(column)["load"].mean().to_numpy())
        for column in ("category", "platform", "country")
    }
    assert spans["category"] > spans["platform"] > spans["country"] > 0
    recurring = best[SHOP.row < SHAPE.recurring_queries]
    assert recurring.groupby(["category", "platform", "country"])["load"].nunique().mean() > 2


def test_context_is_worth_more_to_an_oracle_than_the_query_alone():
    by_query = best_loads(SHOP, WEIGHTS, by_context=False)
    assert pd.Series(by_query).groupby(SHOP.row).nunique().max() == 1
    fixed = max(earnings(SHOP, WEIGHTS, load).reward for load in SHOP.loads)
    alone = earnings(SHOP, WEIGHTS, by_query).reward
    assert earnings(SHOP, WEIGHTS, best_loads(SHOP, WEIGHTS)).reward > 1.01 * alone > 1.01 * fixed
    for row, load in product((0, SHOP.rows - 2, SHOP.rows - 1), SHOP.loads):
        assert earnings(SHOP, WEIGHTS, np.where(SHOP.row == row, load, by_query)).reward <= alone


def test_a_load_that_is_no_arm_is_refused():
    with pytest.raises(ValueError, match="only the loads"):
        earnings(SHOP, WEIGHTS, 0)
