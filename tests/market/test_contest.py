import numpy as np
import pytest

from elaal.market import Delay, MarketShape
from elaal.market.cells import Events
from elaal.market.contest.entries import BrandEntries
from elaal.market.contest.learner import Learner
from elaal.market.contest.play import _draw_step, play
from elaal.market.truth import Market
from elaal.metrics import CONVERSION
from elaal.settings import CohortSettings, PolicySettings, Settings


def test_pooled_gets_further_than_laal_from_a_fixed_load_toward_the_oracle():
    policies = {
        "laal": PolicySettings(),
        "pooled": PolicySettings(name="pooled"),
        "never decides": PolicySettings(min_searches=10**9),
    }
    shape = MarketShape(seed=7, searches_per_hour=5000, recurring_queries=500)
    contest = play(shape, Settings(), policies, 8 * 24, 4 * 24, step_hours=12)
    laal, pooled, never = contest.policies.values()
    assert never.reward == pytest.approx(contest.fixed[4].reward)
    assert 0 < contest.share_of_oracle(laal) < contest.share_of_oracle(pooled) - 0.15
    assert contest.share_of_oracle(pooled) < 1


def test_installs_without_a_delay_give_the_same_tables():
    shape = MarketShape(seed=7, searches_per_hour=2000, recurring_queries=50)
    policies = {"laal": PolicySettings(), "pooled": PolicySettings(name="pooled")}
    joined, apart = (play(shape, Settings(), policies, 12, 12, 6, d) for d in (None, Delay(0, 24)))
    assert apart.policies == joined.policies


@pytest.mark.parametrize(("settle_hours", "loads"), [(0, [1, 1, 1, 3, 3]), (2, [4, 4, 1, 3, 3])])
def test_a_policy_hears_of_an_install_once_it_has_happened(settle_hours, loads):
    static = {f"T{load}": {"ad_load": load, "share": 0.01} for load in (1, 3, 4)}
    policy = PolicySettings(min_searches=1, settle_hours=settle_hours)
    learner, searches = Learner(CohortSettings(static=static), 11, policy), np.zeros((3, 11))
    searches[1, 0] = 1
    install = Events(np.array([11]), np.array([False]), {CONVERSION: np.ones(1)}, np.array([3]))
    learner.observe(0, {"searches": searches}, install)
    assert [learner.table(hour)[0] for hour in range(1, 6)] == loads


def test_without_an_effect_there_is_no_gain_to_share():
    shape = MarketShape(searches_per_hour=100, recurring_queries=50, effect=0)
    contest = play(shape, Settings(), {"laal": PolicySettings()}, 2, 2)
    assert contest.share_of_oracle(contest.policies["laal"]) is None


def test_a_policy_has_adapted_when_it_stops_serving_a_poor_load():
    serves_more_ads = {
        "steady": lambda hour: hour >= 15,
        "wavering": lambda hour: hour >= 12 and hour != 40,
        "never": lambda hour: False,
        "lucky": lambda hour: True,
    }
    entries = BrandEntries(serves_more_ads, watched=np.array([True]))
    for hour in range(100):
        is_on = hour >= 10
        chosen = {name: np.array([int(rule(hour))]) for name, rule in serves_more_ads.items()}
        entries.watch(hour, np.array([is_on]), np.array([[0.5, 0.9 if is_on else 0.4]]), chosen)
    assert entries.count == 1
    assert entries.median_waits() == {"steady": 5, "wavering": 31, "never": None, "lucky": None}


def test_a_market_paid_by_the_click_earns_the_same_in_many_more_payments():
    usual, clicked = (
        Market(MarketShape(recurring_queries=50, paid_by_click=by_click))
        for by_click in (False, True)
    )
    assert (clicked.rates(0).revenue == usual.rates(0).revenue).all()
    drawn = (
        next(_draw_step(m, Settings().cohorts, 0, 1e6, m.rates(0), [np.zeros(m.size, int)], None))[
            0
        ]
        for m in (usual, clicked)
    )
    few, many = ((cells["paid_searches"].sum(), cells["revenue"].sum()) for cells in drawn)
    assert many[0] > 5 * few[0]
    assert many[1] == pytest.approx(few[1], rel=0.05)


def test_a_goal_is_met_in_a_closed_loop_over_rare_queries_too():
    shape = MarketShape(seed=7, searches_per_hour=5000, recurring_queries=200, rare_share=0.4)
    policy = PolicySettings(name="pooled", revenue_weight=0.1, goal={"max_mean_ad_load": 2.5})
    contest = play(shape, Settings(), {"goal": policy}, 36, 36, step_hours=12)
    assert contest.policies["goal"].ad_load == pytest.approx(2.5, abs=0.05)
