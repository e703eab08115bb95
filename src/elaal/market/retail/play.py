"""Policies played against the shop in a closed loop, and valued by its true means."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from elaal.market.chance import Integers, uniform_of
from elaal.market.contest.learner import Learner
from elaal.market.contest.play import Contest, Earnings, Swing
from elaal.market.outcomes import Delay
from elaal.market.retail.shoppers import Sales, Shoppers
from elaal.market.retail.truth import CLICKS, ORDER_VALUE, Shop, ShopShape
from elaal.market.searches import cohorts_of_buckets, loads_by_cohort
from elaal.metrics import CONVERSION, REVENUE, Weights
from elaal.settings import PolicySettings, Settings
from elaal_client.cohorts import BUCKETS

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ShopEarnings(Earnings):
    order_value: float
    clicks: float


def play(
    shape: ShopShape,
    settings: Settings,
    policies: Mapping[str, PolicySettings],
    learning_hours: int,
    scored_hours: int,
    step_hours: int,
    delay: Delay,
) -> Contest:
    """Plays the policies against one shop, each in a world of its own with a new table each step.

    Rewards are those of `settings.policy`. A policy sees only the orders that have happened.
    """
    cohorts, weights = settings.cohorts, settings.policy.weights
    shop = Shop(shape, cohorts.arms)
    learners = {name: Learner(cohorts, shop.rows, policy) for name, policy in policies.items()}
    scored: dict[str, list[Integers]] = {name: [] for name in policies}
    end = learning_hours + scored_hours
    for hour in range(end):
        if hour % step_hours == 0:
            tables = {name: learner.table(hour) for name, learner in learners.items()}
        shoppers = Shoppers.draw(shop, hour, delay)
        cohort = cohorts_of_buckets(BUCKETS * uniform_of(shoppers.user), settings, hour)
        for name, learner in learners.items():
            ad_load = loads_by_cohort(cohorts, tables[name])[cohort, shop.row[shoppers.segment]]
            sales = Sales.of(shop, shoppers, cohort, ad_load)
            learner.observe(hour, *sales.as_learned(shop, cohorts))
            if hour >= learning_hours and hour % step_hours == 0:
                scored[name].append(tables[name][shop.row])
        if (hour + 1) % 96 == 0:
            log.info("Played %d of %d days", (hour + 1) // 24, end // 24)
    return Contest(
        fixed={load: earnings(shop, weights, np.full(len(shop.row), load)) for load in shop.loads},
        oracle=earnings(shop, weights, _best_table(shop, weights)[shop.row]),
        policies={name: earnings(shop, weights, np.array(own)) for name, own in scored.items()},
        hours_to_adapt={},
        brand_entries=0,
        swings={name: Swing.of(own, shop.search_share) for name, own in scored.items()},
    )


def earnings(shop: Shop, weights: Weights, loads: Integers) -> ShopEarnings:
    """Returns the true means per search under these loads, which are by any tables and segment."""
    cell = np.arange(len(shop.row)), np.searchsorted(shop.loads, loads)

    def mean(values: np.ndarray) -> float:
        return float(np.mean(values @ shop.search_share))

    return ShopEarnings(
        ad_load=mean(loads),
        revenue=mean(shop.means[REVENUE][cell]),
        conversion=mean(shop.means[CONVERSION][cell]),
        reward=mean(shop.reward(weights)[cell]),
        order_value=mean(shop.means[ORDER_VALUE][cell]),
        clicks=mean(shop.means[CLICKS][cell]),
    )


def _best_table(shop: Shop, weights: Weights) -> Integers:
    """Returns the best load of each recurring query, and the best one for all of the tail."""
    totals = np.zeros((shop.rows, len(shop.loads)))
    np.add.at(totals, shop.row, shop.search_share[:, None] * shop.reward(weights))
    return np.asarray(np.array(shop.loads)[totals.argmax(axis=1)])
