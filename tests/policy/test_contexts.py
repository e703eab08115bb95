"""What `pooled` learns of contexts, from searches with known means."""

import numpy as np
import pyarrow as pa
import pytest

from elaal.market.retail.logs import usual_delay
from elaal.market.retail.play import play
from elaal.market.retail.truth import ORDER_VALUE, ShopShape, with_profit_as_reward
from elaal.metrics import CONVERSION, REVENUE
from elaal.policy.pooled.context.effects import learn_contexts
from elaal.policy.pooled.context.sample import Sample, Sums
from elaal.settings import PolicySettings, Settings

ARMS, SEARCHES, QUERIES = (1, 2, 3), 60_000, 50
METRICS = (CONVERSION, REVENUE, ORDER_VALUE)


def searches(seed):
    """Half are for 50 queries, which differ in level. Each query has one of five categories."""
    random = np.random.default_rng(seed)
    query = np.where(random.random(SEARCHES) < 0.5, random.integers(0, QUERIES, SEARCHES), QUERIES)
    columns = {
        "query": query,
        "arm": random.choice(ARMS, SEARCHES),
        "category": np.where(query < QUERIES, query % 5, random.integers(0, 5, SEARCHES)),
        "platform": random.integers(0, 2, SEARCHES),
        "noise": random.integers(0, 200, SEARCHES),
    }
    return columns, 0.1 * np.append(random.lognormal(0, 0.5, QUERIES), 1)[query], random


def learned(columns, rate, random, basket=50):
    orders = (random.random(SEARCHES) < rate) * 1.0
    amounts = (
        orders,
        (random.random(SEARCHES) < 0.05 * columns["arm"]) * random.lognormal(0, 0.5, SEARCHES),
        orders * basket * random.lognormal(-0.5, 1, SEARCHES),
    )
    for metric, amount in zip(METRICS, amounts, strict=True):
        columns |= zip(Sums.columns(metric), (np.sign(amount), amount, amount**2), strict=True)
    rows = pa.table(columns | {"searches": np.ones(SEARCHES)})
    dimensions = ["category", "platform", "noise"]
    sample = Sample.of(rows, pa.array(range(QUERIES)), dimensions, ARMS, METRICS)
    return learn_contexts(sample, ARMS, dict.fromkeys(METRICS, 1))


@pytest.mark.parametrize("seed", range(3))
def test_dimensions_that_mean_nothing_are_not_used(seed):
    assert learned(*searches(seed)) is None


def test_levels_curves_and_baskets_are_recovered():
    columns, rate, random = searches(3)
    rate *= np.where(columns["platform"], 0.7 ** (columns["arm"] - 1), 1)
    model = learned(columns, rate, random, np.where(columns["category"] == 2, 500, 50))
    assert model.used == [0, 1]
    assert [round(mix.association) for mix in model.mixes] == [1, 0, 0]
    by_platform = model.metrics[CONVERSION].of(1)
    assert by_platform[:, 1] / by_platform[:, 0] == pytest.approx([1, 0.7, 0.49], rel=0.12)
    sizes = model.metrics[ORDER_VALUE].size[0]
    values = columns[ORDER_VALUE.column]
    drawn = np.array([values[(values > 0) & (columns["category"] == n)].mean() for n in range(5)])
    assert sizes / sizes.mean() == pytest.approx(drawn / drawn.mean(), rel=0.1)
    assert model.of_the_rest(REVENUE) == pytest.approx(0.05 * 1.13 * np.array(ARMS), rel=0.1)


def test_one_huge_basket_does_not_make_its_context_rich():
    columns, rate, random = searches(4)
    rate *= np.where(columns["platform"], 0.5, 1)
    at = np.flatnonzero(columns["query"] == QUERIES)[0]
    rate[at], basket = 1, np.where(np.arange(SEARCHES) == at, 5e7, 50)
    effects = learned(columns, rate, random, basket).metrics[ORDER_VALUE]
    assert effects.size[1][0] / effects.size[1][1] == pytest.approx(1, rel=0.15)
    assert effects.level == pytest.approx(0.1 * 0.71 * 50, rel=0.25)


@pytest.mark.system
def test_context_earns_more_in_the_shop_and_a_goal_still_binds():
    money = with_profit_as_reward(PolicySettings(name="pooled", default_ad_load=3))
    careful = PolicySettings(**money.model_dump() | {"goal": {"max_conversion_loss": 0.04}})
    policies, shape = {"free": money, "careful": careful}, ShopShape(1, 12_500, 300)
    static = {f"T{n}": {"ad_load": n, "share": 0.15} for n in range(1, 7)}
    found = []
    for dimensions in ([], ["category", "platform"]):
        settings = Settings(
            metrics={"order_value": {}},
            policy=money,
            dimensions=dimensions,
            cohorts={"static": static, "adaptive": {"share": 0.1}},
        )
        found.append(play(shape, settings, policies, 48, 1, 48, usual_delay(settings)))
    by_query, by_context = (contest.policies for contest in found)
    assert found[1].lift(by_context["free"]) > 0.7 * found[1].lift(found[1].oracle)
    assert all(by_context[name].reward > by_query[name].reward for name in policies)
    loss = {n: 1 - own.conversion / found[1].fixed[1].conversion for n, own in by_context.items()}
    # Two days of these searches measure a loss to about 0.02.
    assert loss["careful"] == pytest.approx(0.04, abs=0.02)
    assert loss["free"] > 0.06
