import numpy as np
import pytest

from elaal.market import MarketShape
from elaal.market.contest import play
from elaal.market.entries import BrandEntries
from elaal.settings import PolicySettings, Settings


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
