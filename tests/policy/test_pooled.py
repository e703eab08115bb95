from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from elaal.metrics import CONVERSION, REVENUE
from elaal.policy import laal, pooled
from elaal.policy.counts import UNDECIDED
from elaal.policy.pooled.history import Amounts
from elaal.settings import PolicySettings
from tests.policy.histories import ALONG, ARMS, MixedMarket, draw_history, each_sum, window_counts

POLICY = PolicySettings(name="pooled")
MARKET = MixedMarket()

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def history():
    return draw_history(MARKET.volumes, MARKET.rates, payment=lambda r, n: r.exponential(100, n))


@pytest.fixture(scope="module")
def posteriors(history):
    return pooled.estimate(history)


@pytest.fixture(scope="module")
def chosen(posteriors):
    return posteriors.choose(POLICY)


def paper_rule(history):
    loads = laal.choose(window_counts(history), PolicySettings())
    return np.where(loads == UNDECIDED, 4, loads)


def test_it_earns_more_than_the_papers_rule_in_a_market_that_is_not_ours(history, chosen):
    earned = MARKET.share_of_gain(chosen)
    assert earned > 0.7
    assert earned > MARKET.share_of_gain(paper_rule(history)) + 0.3


@pytest.mark.parametrize("rate", [1e-4, 0.37, 42_000])
def test_the_currency_makes_no_difference(history, chosen, rate):
    events, total, squares, static, _ = history.metrics[REVENUE]
    revenue = Amounts(events, total * rate, squares * rate**2, static * rate)
    converted = replace(history, metrics=history.metrics | {REVENUE: revenue})
    rescaled = PolicySettings(name="pooled", revenue_weight=0.01 / rate)
    assert (pooled.choose(converted, rescaled) == chosen).all()


def test_the_order_of_queries_makes_no_difference(history, chosen):
    order = np.random.default_rng(1).permutation(len(MARKET.volumes))
    shuffled = each_sum(history, lambda sums: sums[..., order])
    assert (pooled.choose(shuffled, POLICY) == chosen[order]).all()


def test_sparse_queries_follow_those_with_their_level_of_revenue(chosen):
    loads, sells = chosen[150:], MARKET.paid[0, 150:] > 0.1
    assert MARKET.volumes[150:].max() < 60
    assert (loads[sells] >= 5).mean() > 0.9
    assert (loads[~sells] <= 2).mean() > 0.8


def test_its_standard_errors_cover_the_true_gaps(posteriors):
    reward, covariance = (
        posteriors.mean(PolicySettings().weights),
        posteriors.covariance(PolicySettings().weights),
    )
    error = (reward[-1] - reward[0]) - (MARKET.reward[-1] - MARKET.reward[0])
    spread = np.sqrt(covariance[-1, -1] + covariance[0, 0] - 2 * covariance[0, -1])
    assert (np.abs(error) < 1.96 * spread).mean() > 0.88
    assert (np.abs(error) < 0.67 * spread).mean() < 0.7


@pytest.mark.parametrize("queries", [1, 200])
@pytest.mark.parametrize("switch_age", [10, 37, 60, 100])
def test_an_arm_gets_no_credit_for_the_level_at_the_time_it_was_served(queries, switch_age):
    def rates(age, arm, query):
        return np.where(age >= switch_age, 0.8, 0.3) * (1 - 0.25 * ALONG[arm]), 0

    history = draw_history(
        np.full(queries, 30_000 / queries),
        rates,
        static_share=0.1,
        piled=lambda age, query: np.where(age >= switch_age, 5, 0),
    )
    plain_means = history.metrics[CONVERSION].total.sum(axis=(0, 2)) / history.searches.sum(
        axis=(0, 2)
    )
    assert plain_means[5] > plain_means[0] + 0.1
    assert (pooled.choose(history, POLICY) == 1).mean() > 0.95


@pytest.mark.parametrize("changing", [1, 100])
def test_it_lets_go_of_a_curve_that_changed_within_the_window(changing):
    def rates(age, arm, query):
        has_changed = (query < changing) & (age < 30)
        return 0.5 + np.where(has_changed, 0.2, -0.2) * (ALONG[arm] - 0.5), 0

    volumes = np.full(100, 200) + (np.arange(100) == 0) * 20_000
    loads = pooled.choose(draw_history(volumes, rates, static_share=1), POLICY)
    assert (loads[:changing] >= 5).all()
    assert (loads[changing:] == 1).all()


def test_one_query_with_the_evidence_breaks_from_all_the_others():
    def rates(age, arm, query):
        return 0.5 - 0.1 * ALONG[arm] + 0.25 * ((query == 0) & (arm == 2)), 0

    loads = pooled.choose(draw_history([2000] + [200] * 300, rates, static_share=1), POLICY)
    assert loads[0] == 3
    assert (loads[1:] == 1).mean() > 0.98


def test_one_freak_payment_changes_next_to_nothing(history, chosen):
    query = next(q for q in range(20) if MARKET.reward[:, q].argmax() == 0)
    outlier = each_sum(history, np.copy)
    for sums, amount in zip(outlier.metrics[REVENUE][:4], (1, 1e8, 1e16, 1e8), strict=True):
        sums[2, 5, query] += amount
    before, after = chosen, pooled.choose(outlier, POLICY)
    assert before[query] == after[query] == 1
    assert (before == after).mean() > 0.93


def test_heavy_tailed_payments_leave_it_well_ahead():
    def pareto_with_a_mean_of_100(random, size):
        return 100 / 3 * (1 + random.pareto(1.5, size))

    history = draw_history(MARKET.volumes, MARKET.rates, payment=pareto_with_a_mean_of_100)
    assert MARKET.share_of_gain(pooled.choose(history, POLICY)) > 0.65


@pytest.mark.parametrize("arms", [(0, 1), (2, 9), (0, 1, 3, 10), tuple(range(12))])
def test_any_set_of_arms(arms):
    def rates(age, arm, query):
        load = np.array(arms)[arm]
        return 0.6 - 0.3 * np.sqrt(load / arms[-1]), (query % 2) * 0.6 * np.sqrt(load / arms[-1])

    loads = pooled.choose(draw_history([2000] * 20, rates, arms=arms), POLICY)
    assert (loads[0::2] == arms[0]).all()
    assert (loads[1::2] >= 0.8 * arms[-1]).all()


@pytest.mark.parametrize(
    ("rates", "load"),
    [
        (lambda age, arm, query: (0.2 + 0.3 * ALONG[arm], 0), 6),
        (lambda age, arm, query: (0, 0.2 + 0.3 * ALONG[arm]), 6),
        (lambda age, arm, query: (0, 0), 1),
        (lambda age, arm, query: (1, 1), 1),
    ],
    ids=["no revenue", "no conversions", "neither", "always both"],
)
def test_outcomes_that_never_vary(rates, load):
    assert (pooled.choose(draw_history([3000] * 3, rates), POLICY) == load).all()


def test_it_never_chooses_a_load_that_nobody_was_shown():
    history = draw_history([3000] * 3, lambda age, arm, query: (0.2 + 0.3 * ALONG[arm], 0))
    without_six = each_sum(history, lambda sums: sums * (np.array(ARMS) < 6)[:, None])
    assert (pooled.choose(without_six, POLICY) == 5).all()


@pytest.mark.parametrize("volumes", [[], [0, 0], [500, 500]])
def test_without_two_loads_to_compare_it_decides_nothing(volumes):
    history = draw_history(volumes, lambda age, arm, query: (0.5, 0.1), static_share=0)
    assert pooled.choose(history, POLICY).tolist() == [UNDECIDED] * len(volumes)


@pytest.mark.parametrize("seed", range(40))
def test_thin_and_odd_histories_give_finite_estimates(seed):
    random = np.random.default_rng(seed)
    arms = tuple(sorted(random.choice(9, random.integers(2, 6), replace=False).tolist()))
    chances = random.choice([0, 0.02, 0.5, 1], (2, len(arms)))
    history = draw_history(
        random.choice([0, 0.3, 3, 3000], random.integers(1, 6)),
        lambda age, arm, query: chances[:, arm],
        seed=seed,
        arms=arms,
        static_share=random.choice([0.01, 0.5, 1]),
        payment=lambda r, n: r.lognormal(0, 5, n),
        window=int(random.choice([1, 2, 5, 72])),
    )
    posteriors = pooled.estimate(history)
    assert np.isfinite(posteriors.scores(POLICY)).all()
    assert np.isfinite(posteriors.covariance(PolicySettings().weights)).all()
    assert set(posteriors.choose(POLICY)) <= {UNDECIDED, *arms}


def test_a_repeated_block_is_refused():
    rows = pa.table({"query": ["maps", "maps"], "arm": [2, 2], "twelfth": [0, 0]})
    with pytest.raises(ValueError, match="share a query, arm and block"):
        pooled.history_of(rows, (1, 2), POLICY)
