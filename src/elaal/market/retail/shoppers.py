"""One hour in the shop: who searched for what, and then what their ads made of them.

All luck is drawn before any load is chosen, so two policies meet the same shoppers.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.cells import Cells, Events, Placement
from elaal.market.chance import Integers, around_one, stream
from elaal.market.outcomes import Delay
from elaal.market.retail.truth import CLICKS, ORDER_VALUE, Shop
from elaal.market.searches import MILLISECONDS_IN_HOUR
from elaal.market.truth import busyness
from elaal.metrics import CONVERSION, REVENUE, Metric
from elaal.settings import CohortSettings
from elaal_client.cohorts import BUCKETS

# A user searches about once a week, so an order rarely has a later search than its own before it.
_USERS_PER_HOURLY_SEARCH = 168
_CLICK_PRICE_SPREAD = 0.4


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
        segment = random.choice(len(shop.search_share), count, p=shop.search_share)
        is_rare = segment >= shop.shape.recurring_queries
        chances = np.outer(shop.click_rate[segment], shop.slot_shares)
        price = shop.click_price[segment] * around_one(random, _CLICK_PRICE_SPREAD, count)
        return cls(
            hour=hour,
            milliseconds=moment,
            user=random.integers(0, population(shop), count),
            segment=segment,
            query=np.where(is_rare, shop.rare_queries(segment, random), segment),
            click_price=np.round(price, 4),
            reluctance=random.random(count),
            basket_luck=_basket_luck(shop, segment, random),
            order_milliseconds=moment
            + (delay.draw(random, count) * MILLISECONDS_IN_HOUR).astype(np.int64),
            would_click=random.random(chances.shape) < chances,
        )


@dataclass(frozen=True)
class Sales:
    """What came of an hour's searches."""

    shoppers: Shoppers
    cohort: Integers
    ad_load: Integers
    clicked: NDArray[np.bool_]
    """By search and ad slot, whether an ad was shown there and clicked."""
    ordered: NDArray[np.bool_]
    order_value: Floats

    @classmethod
    def of(cls, shop: Shop, shoppers: Shoppers, cohort: Integers, ad_load: Integers) -> Self:
        cell = shoppers.segment, np.searchsorted(shop.loads, ad_load)
        is_shown = np.arange(shoppers.would_click.shape[1]) < ad_load[:, None]
        ordered = shoppers.reluctance < shop.means[CONVERSION][cell]
        value = np.maximum(np.round(shop.basket[cell] * shoppers.basket_luck, 2), 0.01)
        return cls(
            shoppers, cohort, ad_load, shoppers.would_click & is_shown, ordered, value * ordered
        )

    @property
    def of_ads(self) -> dict[Metric, NDArray[Any]]:
        """Returns the amounts that are logged with the searches."""
        clicks = self.clicked.sum(axis=1)
        return {CLICKS: clicks, REVENUE: np.round(clicks * self.shoppers.click_price, 4)}

    def as_learned(self, shop: Shop, cohorts: CohortSettings) -> tuple[Cells, Events]:
        """Returns what a policy sees at once, and the orders that it sees as they happen."""
        keys, ordered = (self.cohort, self.shoppers.query, self.ad_load), self.ordered
        orders = Placement(cohorts, shop.rows, *(key[ordered] for key in keys)).events(
            {CONVERSION: ordered[ordered], ORDER_VALUE: self.order_value[ordered]},
            self.shoppers.order_milliseconds[ordered] // MILLISECONDS_IN_HOUR - self.shoppers.hour,
        )
        return Placement(cohorts, shop.rows, *keys).cells(self.of_ads), orders


def population(shop: Shop) -> int:
    """Returns the number of users who search."""
    return max(int(shop.shape.searches_per_hour * _USERS_PER_HOURLY_SEARCH), BUCKETS)


def _basket_luck(shop: Shop, segment: Integers, random: np.random.Generator) -> Floats:
    """Draws each order's value over its mean."""
    if index := shop.shape.pareto_index:
        return (1 + random.pareto(index, len(segment))) * (index - 1) / index
    spread = shop.basket_spread[segment]
    return random.lognormal(-(spread**2) / 2, spread)
