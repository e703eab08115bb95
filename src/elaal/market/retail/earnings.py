"""What the shop would earn if everyone got the same policy, and the most that it could."""

from dataclasses import dataclass

import numpy as np

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers
from elaal.market.contest.play import Earnings
from elaal.market.retail.truth import CLICKS, ORDER_VALUE, Shop
from elaal.metrics import CONVERSION, REVENUE, Weights, weighted_sum

_ROUNDS_UNDER_BUDGETS = 60


@dataclass(frozen=True)
class ShopEarnings(Earnings):
    order_value: float
    clicks: float


def earnings(shop: Shop, weights: Weights, loads: Integers | int) -> ShopEarnings:
    """Returns the true means per search if all got these loads, with any budgets spent on them.

    They are one load, or one for each segment, or several such tables that count equally.
    """
    tables = np.atleast_2d(loads + np.zeros_like(shop.row))
    cell = np.arange(len(shop.row)), shop.arms_of(tables)
    means = {m: float(np.mean(own[cell] @ shop.search_share)) for m, own in shop.means.items()}
    if campaigns := shop.campaigns:
        daily = [campaigns.revenue(shop.daily_totals(own)) for own in shop.means[REVENUE][cell]]
        means[REVENUE] = float(np.mean(daily, axis=0).sum() / shop.shape.searches_per_day)
    return ShopEarnings(
        ad_load=float(np.mean(tables @ shop.search_share)),
        revenue=means[REVENUE],
        conversion=means[CONVERSION],
        reward=float(weighted_sum(weights, means)),
        order_value=means[ORDER_VALUE],
        clicks=means[CLICKS],
    )


def best_loads(shop: Shop, weights: Weights, *, by_context: bool = True) -> Integers:
    """Returns an oracle's load for each segment. Without context, rare queries all share one.

    Under budgets, a category's demand is worth only what more of it would bring in. That depends
    on the loads, so the two are worked out in turns, and the best table that was met is returned.
    """
    group = np.arange(len(shop.row)) if by_context else shop.row

    def best_at(worth: Floats) -> Integers:
        means = shop.means | {REVENUE: shop.means[REVENUE] * worth[shop.category, None]}
        rewards = shop.search_share[:, None] * weighted_sum(weights, means)
        arms: Integers = np.argmax([np.bincount(group, own) for own in rewards.T], axis=0)
        return arms[group]

    loads, worth = np.array(shop.loads), np.ones(len(shop.shape.categories))
    tried = [best_at(worth)]
    if campaigns := shop.campaigns:
        for turn in range(_ROUNDS_UNDER_BUDGETS):
            demand = shop.daily_totals(shop.means[REVENUE][np.arange(len(group)), tried[-1]])
            # Ever smaller steps, since whole ones would swing between many ads and few.
            worth += (campaigns.marginal_revenue(demand) - worth) / (turn + 1)
            tried.append(best_at(worth))
    return max((loads[arms] for arms in tried), key=lambda own: earnings(shop, weights, own).reward)
