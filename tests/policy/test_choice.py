"""What each policy chooses: bounds, `fixed`, and goals on markets whose means are given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from elaal.metrics import CONVERSION, REVENUE
from elaal.policy import pooled
from elaal.policy.base import policy_of
from elaal.policy.bounds import Bounds
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.policy.goal import Uncounted, look_ahead
from elaal.policy.goal.knapsack import Knapsack
from elaal.policy.inputs import PooledHistory
from elaal.settings import PolicySettings
from tests.policy.histories import ARMS, MixedMarket, draw_history, each_sum

MARKET, LISTED = MixedMarket(), 200


def choose(settings, model, bounds=None):
    return policy_of(settings).choose(model, bounds)


def with_goal(**limits):
    return PolicySettings(name="pooled", goal=limits)


def outlook_of(everything, listed):
    history = each_sum(everything, lambda sums: sums[..., :listed])
    rest = each_sum(everything, lambda sums: sums[..., listed:].sum(axis=2, keepdims=True))
    return look_ahead(pooled.estimate(history), history, rest, 1, Uncounted())


@pytest.fixture(scope="module")
def everything():
    return draw_history(4 * MARKET.volumes, MARKET.rates, static_share=0.6)


@pytest.fixture(scope="module")
def outlook(everything):
    return outlook_of(everything, LISTED)


@pytest.fixture(scope="module")
def fitted(everything):
    return PooledHistory.of(each_sum(everything, lambda sums: sums[..., :LISTED]), None)


def served(choice):
    """The load of every query of the market."""
    return np.append(choice.loads, [choice.default_ad_load] * (len(MARKET.volumes) - LISTED))


def true_mean(by_arm, loads):
    return np.average(by_arm[loads - 1, np.arange(len(loads))], weights=MARKET.volumes)


def true_loss(loads, control=1):
    return 1 - true_mean(MARKET.conversion, loads) / true_mean(
        MARKET.conversion, 0 * loads + control
    )


def test_laal_chooses_among_the_allowed_arms_or_else_the_nearest_load():
    conversions = np.array([[10, 30, 20]] * 5 + [[0, 1, 0]])
    searches = np.array([[100] * 3] * 5 + [[1] * 3])
    counts = ArmCounts((1, 4, 8), searches, {CONVERSION: conversions, REVENUE: np.zeros((6, 3))})
    bounds = Bounds(*np.array([[0, 9], [5, 9], [2, 3], [0, 0], [8, 1], [0, 1]]).T)
    assert choose(PolicySettings(), counts, bounds).loads.tolist() == [4, 8, 3, 0, 1, UNDECIDED]


def test_pooled_chooses_its_best_allowed_arm(fitted):
    policy, posteriors = PolicySettings(name="pooled"), fitted.posteriors
    choice = choose(policy, fitted, Bounds(np.full(LISTED, 2), np.full(LISTED, 4)))
    assert (choice.loads == 2 + posteriors.scores(policy)[1:4].argmax(axis=0)).all()
    assert (choice.default_ad_load, choice.goal) == (4, None)


def test_fixed_decides_nothing():
    choice = choose(PolicySettings(name="fixed", default_ad_load=2), None)
    assert (len(choice.loads), choice.default_ad_load) == (0, 2)


@pytest.mark.parametrize("limit", [0, 0.03])
def test_a_limit_on_the_loss_is_used_up_and_holds_over_all_searches(outlook, limit):
    choice = choose(with_goal(max_conversion_loss=limit), outlook)
    assert choice.goal.is_met
    spent = choice.goal.expected_conversion_loss + choice.goal.margin
    assert limit - 0.001 < spent <= limit + 1e-9
    assert 0 < choice.goal.margin < 0.002
    assert true_loss(served(choice)) == pytest.approx(limit, abs=0.012)


@pytest.mark.parametrize("limit", [1, 1.4, 2.5])
def test_a_limit_on_the_mean_load_holds_over_all_searches(outlook, limit):
    choice = choose(with_goal(max_mean_ad_load=limit), outlook)
    assert (choice.goal.is_met, choice.goal.revenue_weight) == (True, 0.01)
    assert np.average(served(choice), weights=MARKET.volumes) == pytest.approx(limit, abs=0.03)


def test_a_limit_that_leaves_room_changes_nothing(fitted, outlook):
    free = choose(PolicySettings(name="pooled"), fitted)
    assert (choose(with_goal(max_mean_ad_load=6), outlook).loads == free.loads).all()
    choice = choose(with_goal(max_conversion_loss=0.9), outlook)
    assert choice.goal.revenue_weight is None
    assert (choice.loads == 1 + outlook.posteriors.mean({REVENUE: 1}).argmax(axis=0)).all()


def test_two_limits_both_hold(outlook):
    alone = choose(with_goal(max_conversion_loss=0.01), outlook).goal.expected_mean_ad_load
    both = choose(with_goal(max_conversion_loss=0.01, max_mean_ad_load=alone - 0.3), outlook).goal
    assert both.is_met
    assert alone - 0.35 < both.expected_mean_ad_load <= alone - 0.3
    assert 0.008 < both.expected_conversion_loss <= 0.01


def test_a_goal_out_of_reach_gets_the_nearest_table(outlook):
    choice = choose(with_goal(max_mean_ad_load=0.5), outlook)
    assert (set(served(choice)), choice.goal.is_met) == ({1}, False)


def test_a_goal_counts_bound_queries_at_the_load_that_they_get(outlook):
    bounds = Bounds.none(LISTED)
    bounds.lowest[:2], bounds.highest[2] = [9, 5], 0
    choice = choose(with_goal(max_mean_ad_load=3), outlook, bounds)
    assert (choice.loads[0], choice.loads[1] >= 5, choice.loads[2]) == (9, True, 0)
    assert np.average(served(choice), weights=MARKET.volumes) == pytest.approx(3, abs=0.03)


def test_a_query_that_is_held_in_the_control_too_loses_nothing(outlook):
    held = Bounds(np.full(LISTED, 6), np.full(LISTED, 6))
    choice = choose(with_goal(max_conversion_loss=0), outlook, held)
    assert (choice.goal.is_met, choice.goal.expected_conversion_loss) == (True, 0)


def test_searches_that_rules_hold_off_the_arms_count_but_those_of_a_pause_do_not(outlook):
    def uncounted(*rows):
        columns = ["cohort", "arm", "searches", "searches_without_query", "conversions"]
        return Uncounted.of(pd.DataFrame(rows, columns=columns), ARMS, "C")

    adaptive = [("LAAL", 3, 600, 70, 300), ("LAAL", 0, 200, 0, 100)]
    assert uncounted(("C", 1, 200, 30, 90), *adaptive) == (0.1, 0, 0, 0)
    overridden = uncounted(("C", 1, 150, 30, 90), ("C", 0, 50, 0, 20), *adaptive)
    assert overridden == (0.1, 0.25, 0, 0.4)
    outlook = replace(outlook, shares=0.75 * outlook.shares, uncounted=overridden)
    loads = served(choose(with_goal(max_mean_ad_load=1.5), outlook))
    assert np.average(loads, weights=MARKET.volumes) == pytest.approx(2, abs=0.03)


def test_queries_not_yet_seen_are_expected_as_often_as_those_seen_once():
    volumes = np.append(np.full(5, 400), np.full(20_000, 0.1))
    history = draw_history(volumes, lambda age, arm, query: (0.5, 0.01))
    is_seen = history.searches[:5].any(axis=(0, 1))
    order = np.argsort(~is_seen, kind="stable")
    outlook = outlook_of(each_sum(history, lambda sums: sums[..., order]), is_seen.sum())
    assert outlook.shares[-1] == pytest.approx(volumes[~is_seen].sum() / volumes.sum(), abs=0.02)


@pytest.mark.parametrize(
    ("limits", "default"), [({"max_conversion_loss": 0.01}, 1), ({"max_mean_ad_load": 2.5}, 2)]
)
@pytest.mark.parametrize("volumes", [[], [50, 50]])
def test_before_two_loads_are_tried_everyone_gets_a_safe_one(limits, default, volumes):
    history = draw_history(volumes, lambda age, arm, query: (0.5, 0.1), static_share=0)
    choice = choose(with_goal(**limits), outlook_of(history, len(volumes)))
    assert (choice.loads.tolist(), choice.default_ad_load) == ([UNDECIDED] * len(volumes), default)
    assert choice.goal.expected_conversion_loss is None


def test_logs_without_conversions_do_not_make_every_load_look_free():
    history = draw_history([900, 900], lambda age, arm, query: (0, 0.1), static_share=0.6)
    choice = choose(with_goal(max_conversion_loss=0.01), outlook_of(history, 2))
    assert (choice.loads.tolist(), choice.default_ad_load) == ([UNDECIDED] * 2, 1)
    assert choice.goal.expected_conversion_loss is None


def test_a_packing_keeps_its_capacity_and_no_constant_rate_within_it_does_better():
    random, queries = np.random.default_rng(0), np.arange(8)
    for _ in range(50):
        value, cost = random.random((2, 4, 8)).cumsum(axis=1) * random.random(8)
        capacity = random.uniform(cost[0].sum(), cost[-1].sum())
        options = Knapsack(value, cost).pack(capacity).options
        assert cost[options, queries].sum() <= capacity
        baselines = (value - np.geomspace(1e-3, 1e4, 300)[:, None, None] * cost).argmax(axis=1)
        within = baselines[cost[baselines, queries].sum(axis=1) <= capacity]
        assert value[options, queries].sum() >= value[within, queries].sum(axis=1).max()


def test_a_busy_query_whose_best_step_is_too_large_takes_a_smaller_one():
    value, cost = np.array([[0.0], [1], [9]]), np.array([[1.0], [2], [3]])
    assert Knapsack(value, cost).pack(2.5).options.tolist() == [1]


def test_the_default_load_follows_the_rest_where_it_is_unlike_every_listed_query():
    def rates(age, arm, query):
        return 0.5 - 0.04 * arm * (query >= 30), 0.05 * (1 + 0.2 * arm)

    outlook = outlook_of(draw_history([1500] * 30 + [30_000], rates, static_share=0.6), 30)
    assert outlook.means[CONVERSION][[0, -1], -1] == pytest.approx([0.5, 0.3], abs=0.02)
    choice = choose(with_goal(max_conversion_loss=0.01), outlook)
    assert (choice.default_ad_load, np.median(choice.loads)) == (1, 6)


@pytest.mark.parametrize("newest", [0, 3])
def test_a_near_tie_keeps_the_default_load_that_was_served_last(newest):
    def piled(age, query):
        return np.where(age < 1, newest, 3 - newest)

    history = draw_history([30_000] * 2, lambda *cell: (0.5, 0.1), static_share=0.1, piled=piled)
    outlook = outlook_of(history, 1)

    def default_if_the_other_earns(more):
        revenue = np.ones(outlook.means[REVENUE].shape)
        revenue[3 - newest, -1] += more
        known = replace(outlook, means=outlook.means | {REVENUE: revenue})
        return choose(with_goal(max_conversion_loss=0.5), known).default_ad_load

    assert default_if_the_other_earns(0.005) == ARMS[newest]
    assert default_if_the_other_earns(0.05) == ARMS[3 - newest]


def test_a_goal_is_not_fooled_by_the_loads_that_only_look_harmless():
    """Every load but the control's loses 3%, so a true loss of 1% moves a third of the searches."""
    volumes, losses = np.full(100, 300), []
    for seed in range(8):
        history = draw_history(
            volumes, lambda age, arm, query: (0.5 - 0.015 * (arm > 0), 0.05 + 0.02 * arm), seed=seed
        )
        loads = choose(with_goal(max_conversion_loss=0.01), outlook_of(history, 100)).loads
        losses.append(0.03 * (loads > 1).mean())
    assert np.mean(losses) < 0.014
