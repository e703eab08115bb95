"""A reward in money under `pooled`, in a market that owes nothing to `elaal.market`."""

import numpy as np
import pytest

from elaal.metrics import CONVERSION
from elaal.policy import pooled
from elaal.policy.base import policy_of
from elaal.policy.goal import Uncounted, look_ahead
from elaal.policy.pooled.severity import estimate_severity
from elaal.settings import PolicySettings
from tests.policy.histories import ALONG, ARMS, ORDER_VALUE, draw_history, each_sum

VOLUMES = 20_000 / np.arange(1, 201) + 100
BASKETS = np.where(np.arange(200) % 2, 300, 10)
MONEY = PolicySettings(name="pooled", reward={"revenue": 1, "order_value": 0.1}, tie_break=0)


def shop(spread=1.0, shrinking=0.0, volumes=VOLUMES, **options):
    """Six ads lose 3 orders in 100 searches, and earn 0.3 more: worth it for small baskets only."""

    def basket(random, arm, query):
        luck = random.lognormal(-(spread**2) / 2, spread, len(query))
        return BASKETS[query] * np.exp(-shrinking * ALONG[arm]) * luck

    return draw_history(
        volumes,
        lambda age, arm, query: (0.1 - 0.03 * ALONG[arm], 0.1 + 0.3 * ALONG[arm]),
        payment=lambda random, size: 1.0,
        basket=basket,
        **options,
    )


@pytest.fixture(scope="module")
def history():
    return shop()


def test_large_baskets_get_few_ads_and_small_ones_many(history):
    loads = pooled.choose(history, MONEY)
    assert np.average(loads[BASKETS == 300] <= 2, weights=VOLUMES[1::2]) > 0.95
    assert np.average(loads[BASKETS == 10] >= 5, weights=VOLUMES[::2]) > 0.95


@pytest.mark.parametrize("spread", [0.01, 1.5])
def test_the_mean_is_that_of_the_heavy_tail_and_its_error_covers_it(spread):
    severity = estimate_severity(shop(spread).metrics[ORDER_VALUE], ARMS)
    assert np.mean(severity.level / BASKETS) == pytest.approx(1, abs=0.06)
    errors = np.abs(np.log(severity.level / BASKETS)) / np.sqrt(severity.relative_variance)
    assert (errors < 2.5).mean() > 0.9


def test_a_long_tail_without_orders_gets_the_usual_basket():
    amounts = shop().metrics[ORDER_VALUE]
    with_tail = type(amounts)(*(np.pad(own, [(0, 0), (0, 0), (0, 19_000)]) for own in amounts))
    level = estimate_severity(with_tail, ARMS).level
    assert level[:200] == pytest.approx(estimate_severity(amounts, ARMS).level)
    assert level[200:] == pytest.approx(BASKETS.mean(), rel=0.06)


@pytest.mark.parametrize("shrinking", [0, 0.4])
def test_it_learns_whether_ads_shrink_baskets(shrinking):
    curve = estimate_severity(shop(shrinking=shrinking).metrics[ORDER_VALUE], ARMS).curve
    assert np.log(curve[0] / curve[-1]) == pytest.approx(shrinking, abs=0.06)


@pytest.mark.parametrize(("query", "arm"), [(0, 0), (1, 5), (0, 3), (198, 0)])
def test_one_huge_basket_in_a_static_cohort_moves_next_to_nothing(history, query, arm):
    outlier, value = each_sum(history, np.copy), 1000 * BASKETS[query]
    for sums, amount in zip(
        outlier.metrics[ORDER_VALUE], (1, value, value**2, value, 1), strict=True
    ):
        sums[1, arm, query] += amount
    is_moved = pooled.choose(outlier, MONEY) != pooled.choose(history, MONEY)
    assert np.average(is_moved, weights=VOLUMES) < 0.01


@pytest.mark.parametrize(
    "limits",
    [
        {"max_conversion_loss": 0.05},
        {"max_mean_ad_load": 2},
        {"max_conversion_loss": 0.08, "max_mean_ad_load": 2},
    ],
)
def test_a_goal_spends_its_limit_where_the_reward_gains(history, limits):
    listed = each_sum(history, lambda sums: sums[..., :198])
    rest = each_sum(history, lambda sums: sums[..., 198:].sum(axis=2, keepdims=True))
    outlook = look_ahead(pooled.estimate(listed), listed, rest, 1, Uncounted())
    choice = policy_of(PolicySettings(**MONEY.model_dump() | {"goal": limits})).choose(outlook)
    assert (choice.goal.is_met, choice.goal.revenue_weight) == (True, None)
    assert np.average(choice.loads[1::2], weights=VOLUMES[1:198:2]) < 1.1
    assert np.average(choice.loads[::2], weights=VOLUMES[:198:2]) > 1.5
    per_order = outlook.means[ORDER_VALUE][0, -1] / outlook.means[CONVERSION][0, -1]
    assert per_order == pytest.approx(BASKETS.mean(), rel=0.3)


@pytest.mark.parametrize("seed", range(20))
def test_any_thin_history_gives_finite_estimates(seed):
    random = np.random.default_rng(seed)
    volumes = random.choice([0, 1, 5, 2000], random.integers(1, 5))
    thin = shop(
        random.choice([0, 5]), volumes=volumes, seed=seed, static_share=random.choice([0, 0.5])
    )
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        posteriors = pooled.estimate(thin)
        assert np.isfinite(posteriors.scores(MONEY)).all()
        assert np.isfinite(posteriors.covariance(MONEY.weights)).all()
