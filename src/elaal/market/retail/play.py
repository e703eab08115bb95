"""Policies played against the shop in a closed loop, and valued by its true means."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from elaal.market.chance import Integers, uniform_of
from elaal.market.contest.learner import SampleOf
from elaal.market.contest.play import Contest, Swing
from elaal.market.outcomes import Delay
from elaal.market.retail.by_context import contexts_of
from elaal.market.retail.earnings import ShopEarnings, best_loads, earnings
from elaal.market.retail.serving import AdServer
from elaal.market.retail.shoppers import Shoppers
from elaal.market.retail.truth import Shop, ShopShape
from elaal.market.searches import cohorts_of_buckets
from elaal.market.tables import Tables
from elaal.settings import PolicySettings, Settings
from elaal_client.cohorts import BUCKETS

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ShopContest(Contest):
    """Its `oracle` decides by query and context."""

    oracle_by_query: ShopEarnings


def play(
    shape: ShopShape,
    settings: Settings,
    policies: Mapping[str, PolicySettings],
    learning_hours: int,
    scored_hours: int,
    step_hours: int,
    delay: Delay,
) -> ShopContest:
    """Plays the policies against one shop, each in a world of its own with a new table each step.

    Rewards are those of `settings.policy`, with all revenue that is paid counted in full.
    A policy sees only the orders that have happened.
    """
    weights, shop = settings.policy.weights, Shop(shape, settings.cohorts.arms)
    servers = {name: server_of(shop, settings, own, step_hours) for name, own in policies.items()}
    scored: dict[str, list[Integers]] = {name: [] for name in policies}
    end = learning_hours + scored_hours
    for hour in range(end):
        arrived = arrivals(shop, settings, hour, delay)
        for name, server in servers.items():
            server.serve(*arrived)
            if hour >= learning_hours and hour % step_hours == 0:
                scored[name].append(server.by_segment[0])
        if (hour + 1) % 96 == 0:
            log.info("Played %d of %d days", (hour + 1) // 24, end // 24)
    return ShopContest(
        fixed={load: earnings(shop, weights, load) for load in shop.loads},
        oracle=earnings(shop, weights, best_loads(shop, weights)),
        oracle_by_query=earnings(shop, weights, best_loads(shop, weights, by_context=False)),
        policies={name: earnings(shop, weights, np.array(own)) for name, own in scored.items()},
        hours_to_adapt={},
        brand_entries=0,
        swings={name: Swing.of(own, shop.search_share) for name, own in scored.items()},
    )


def server_of(shop: Shop, settings: Settings, policy: PolicySettings, step_hours: int) -> AdServer:
    """Returns a server at which one policy serves all adaptive cohorts, and learns."""
    contexts = contexts_of(shop, settings)
    tables = tables_of(shop, settings, policy, step_hours, contexts.sample if contexts else None)
    return AdServer(shop, settings.cohorts, tables, contexts=contexts)


def tables_of(
    shop: Shop,
    settings: Settings,
    policy: PolicySettings,
    step_hours: int,
    sample_of: SampleOf | None = None,
) -> Tables:
    """Returns the tables that one policy learns, for all adaptive cohorts."""
    return Tables(
        settings,
        shop.rows,
        shop.query_names,
        None,
        (),
        hours_per_table=step_hours,
        only=policy,
        sample_of=sample_of,
    )


def arrivals(shop: Shop, settings: Settings, hour: int, delay: Delay) -> tuple[Shoppers, Integers]:
    """Returns an hour's shoppers and their cohorts, by a quicker hash than the client's."""
    shoppers = Shoppers.draw(shop, hour, delay)
    return shoppers, cohorts_of_buckets(BUCKETS * uniform_of(shoppers.user), settings, hour)
