"""One hour in the shop: who searched for what, and then what their ads made of them.

All luck is drawn before any load is chosen, so two policies meet the same shoppers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.cells import Cells, Events, Placement
from elaal.market.chance import Integers, around_one, stream
from elaal.market.outcomes import Delay
from elaal.market.retail.campaigns import Pacer
from elaal.market.retail.truth import CLICK_PRICE_SPREAD, CLICKS, ORDER_VALUE, Shop
from elaal.market.searches import MILLISECONDS_IN_HOUR
from elaal.market.truth import busyness
from elaal.metrics import CAPPED_REVENUE, CONVERSION, REVENUE
from elaal.settings import CohortSettings
from elaal_client.cohorts import BUCKETS

# A user searches about once a week, so an order rarely has a later search than its own before it.
_USERS_PER_HOURLY_SEARCH = 168


@dataclass(frozen=True)
class Shoppers:
    """An hour's searches, before they are served."""

    hour: int
    milliseconds: Integers
    user: Integers
    segment: Integers
    query: Integers
    would_click: NDArray[np.bool_]
    """By search and ad slot, whether an ad there would be clicked."""
    campaign: Integers
    """By search and ad slot, whose ad that would be. It is -1 without a click or budgets."""
    click_price: Floats
    reluctance: Floats
    """A number from 0 to 1. The search leads to an order if its rate of orders is above that."""
    basket_luck: Floats
    order_milliseconds: Integers

    @classmethod
    def draw(cls, shop: Shop, hour: int, delay: Delay) -> Self:
        random = stream(shop.shape.seed, "shoppers", hour)
        count = random.poisson(shop.shape.searches_per_hour * busyness(hour))
        moment = hour * MILLISECONDS_IN_HOUR + np.sort(
            random.integers(0, MILLISECONDS_IN_HOUR, count)
        )
        segment = shop.draw_segments(count, random, hour)
        chances = np.outer(shop.click_rate[segment], shop.slot_shares)
        price = shop.click_price[segment] * around_one(random, CLICK_PRICE_SPREAD, count)
        user, query = (
            random.integers(0, population(shop), count),
            shop.draw_queries(segment, random),
        )
        reluctance, basket_luck = random.random(count), _basket_luck(shop, segment, random)
        wait = (delay.draw(random, count) * MILLISECONDS_IN_HOUR).astype(np.int64)
        would_click, campaign = random.random(chances.shape) < chances, np.full(chances.shape, -1)
        if shop.campaigns:
            category = shop.category[segment[np.nonzero(would_click)[0]]]
            auctions = stream(shop.shape.seed, "auctions", hour)
            campaign[would_click] = shop.campaigns.draw(category, auctions)
        return cls(
            hour=hour,
            milliseconds=moment,
            user=user,
            segment=segment,
            query=query,
            would_click=would_click,
            campaign=campaign,
            click_price=np.round(price, 4),
            reluctance=reluctance,
            basket_luck=basket_luck,
            order_milliseconds=moment + wait,
        )


@dataclass(frozen=True)
class Sales:
    """What came of an hour's searches."""

    shoppers: Shoppers
    cohort: Integers
    ad_load: Integers
    clicked: NDArray[np.bool_]
    """By search and ad slot, whether an ad was shown there and clicked."""
    charges: Mapping[str, Floats]
    """`revenue`, and under budgets `capped_revenue`, of each click in the order of `clicked`."""
    ordered: NDArray[np.bool_]
    order_value: Floats

    @classmethod
    def of(
        cls,
        shop: Shop,
        shoppers: Shoppers,
        cohort: Integers,
        ad_load: Integers,
        pacer: Pacer | None = None,
    ) -> Self:
        cell = shoppers.segment, shop.arms_of(ad_load)
        is_shown = np.arange(shoppers.would_click.shape[1]) < ad_load[:, None]
        ordered = shoppers.reluctance < shop.means[CONVERSION][cell]
        value = np.maximum(np.round(shop.basket[cell] * shoppers.basket_luck, 2), 0.01)
        clicked = shoppers.would_click & is_shown
        price = shoppers.click_price[np.nonzero(clicked)[0]]
        charges: dict[str, Floats] = {REVENUE: price}
        if pacer:
            paid = pacer.charge(shoppers.hour, shoppers.campaign[clicked], price)
            charges[REVENUE], charges[CAPPED_REVENUE] = paid
        return cls(shoppers, cohort, ad_load, clicked, charges, ordered, value * ordered)

    @property
    def of_ads(self) -> dict[str, NDArray[Any]]:
        """Returns the amounts that are logged with the searches."""
        search, count = np.nonzero(self.clicked)[0], len(self.clicked)
        money = {
            name: np.round(np.bincount(search, own, count).astype(np.float64), 4)
            for name, own in self.charges.items()
        }
        return {CLICKS: np.bincount(search, minlength=count), **money}

    def as_learned(
        self, shop: Shop, cohorts: CohortSettings, capped_revenue_weight: float = 0
    ) -> tuple[Cells, Events]:
        """Returns what a policy sees at once, and the orders that it sees as they happen."""
        logged = self.of_ads
        revenue = logged[REVENUE] - (1 - capped_revenue_weight) * logged.get(CAPPED_REVENUE, 0)
        at_once = {CLICKS: logged[CLICKS], REVENUE: revenue}
        # No table lists the empty query, so it is counted with the rare ones.
        query = self.shoppers.query
        query = np.where(query < shop.shape.recurring_queries, query, shop.rows - 1)
        keys, ordered = (self.cohort, query, self.ad_load), self.ordered
        orders = Placement(cohorts, shop.rows, *(key[ordered] for key in keys)).events(
            {CONVERSION: ordered[ordered], ORDER_VALUE: self.order_value[ordered]},
            self.shoppers.order_milliseconds[ordered] // MILLISECONDS_IN_HOUR - self.shoppers.hour,
        )
        return Placement(cohorts, shop.rows, *keys).cells(at_once), orders


def population(shop: Shop) -> int:
    """Returns the number of users who search."""
    return max(int(shop.shape.searches_per_hour * _USERS_PER_HOURLY_SEARCH), BUCKETS)


def _basket_luck(shop: Shop, segment: Integers, random: np.random.Generator) -> Floats:
    """Draws each order's value over its mean."""
    if index := shop.shape.pareto_index:
        return (1 + random.pareto(index, len(segment))) * (index - 1) / index
    spread = shop.basket_spread[segment]
    return random.lognormal(-(spread**2) / 2, spread)
