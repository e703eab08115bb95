import numpy as np
import pytest

from elaal.market import MarketShape, paper
from elaal.market.names import RARE_QUERIES, query_names
from elaal.market.truth import Market
from elaal.settings import PolicySettings
from elaal_client.keys import query_key

HOURS = range(480_000, 481_000, 100)


@pytest.mark.parametrize("seed", range(3))
def test_static_cohorts_earn_what_the_papers_did(seed):
    market = Market(MarketShape(seed))
    share, rates = market.catalogue.search_share, [market.rates(hour) for hour in HOURS]
    revenue = np.mean([share @ hour.revenue for hour in rates], axis=0)
    conversion = np.mean([share @ hour.conversion for hour in rates], axis=0)
    assert revenue / revenue[0] == pytest.approx(np.divide(paper.REVENUE_PER_USER, 35.72), abs=0.05)
    assert revenue[-1] / revenue[0] == pytest.approx(1.43, abs=0.015)
    assert conversion[-1] / conversion[0] == pytest.approx(0.95, abs=0.005)
    assert share @ market.filled == pytest.approx([1, 2, 3, 3.99, 4.94, 5.88], abs=0.03)
    assert share[:2000].sum() == pytest.approx(0.6, abs=0.02)
    segments = np.bincount(market.catalogue.segment, share)
    assert segments == pytest.approx([0.468, 0.069, 0.059, 0.404], abs=0.005)


def test_brands_enter_and_leave_and_bring_the_papers_revenue():
    market = Market(MarketShape())
    switching = market.catalogue.brand_strength > 0
    rates = [market.rates(hour) for hour in HOURS]
    is_on = np.array([hour.brand_on[switching] for hour in rates])
    revenue = np.array([hour.revenue[switching, 0] for hour in rates])
    assert (is_on[1:] & ~is_on[:-1]).sum() > 100
    assert (~is_on[1:] & is_on[:-1]).sum() > 100
    assert revenue[is_on].mean() - revenue[~is_on].mean() == pytest.approx(93, rel=0.1)


@pytest.mark.parametrize("arms", [(0, 2), (1, 3, 50)])
def test_other_arms_have_possible_rates(arms):
    rates = Market(MarketShape(recurring_queries=500), arms).rates(7)
    assert (rates.paid >= 0).all()
    assert (rates.paid <= rates.conversion).all()
    assert (rates.conversion < 1).all()
    assert rates.revenue.any(axis=0).tolist() == [load > 0 for load in arms]


def test_markets_built_against_a_policy():
    def best_loads(hour, **shape):
        return (
            Market(MarketShape(recurring_queries=500, **shape))
            .rates(hour)
            .reward(PolicySettings().weights)
            .argmax(1)
        )

    flat = (
        Market(MarketShape(recurring_queries=500, effect=0))
        .rates(0)
        .reward(PolicySettings().weights)
    )
    assert np.ptp(flat, axis=1).max() == 0
    assert (best_loads(47) != best_loads(48)).mean() < 0.02
    assert (best_loads(47, shift_hours=48) != best_loads(48, shift_hours=48)).mean() > 0.3
    assert (best_loads(0) != best_loads(0, unrelated=True)).mean() > 0.3
    assert (best_loads(0) != best_loads(0, roughness=0.05)).mean() > 0.3


def test_queries_have_distinct_names_that_are_their_own_keys():
    queries = np.append(np.arange(40_000), np.arange(40_000, 20_000 + RARE_QUERIES, 997))
    names = query_names(queries, 20_000).to_pylist()
    assert len(set(names)) == len(names)
    assert all(query_key(name) == name for name in names)
