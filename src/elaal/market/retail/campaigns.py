"""Advertisers' campaigns, whose daily budgets all cohorts draw on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers, around_one, stream
from elaal.market.retail.categories import Category
from elaal.market.truth import busyness

USUAL_AD_LOAD = 3
"""The load under which advertisers set their budgets."""

_SIZE_SPREAD, _COVER_SPREAD = 0.8, 0.7


@dataclass(frozen=True)
class Budgets:
    campaigns_per_category: int = 30
    cover: float = 1.0
    """A factor on every budget."""
    backfill_price: float = 0.0
    """What the ad that replaces a spent campaign's pays, as a share of its price.

    It has no budget. At 0 it is a house ad. Shoppers respond to it as to any other.
    """


class Campaigns:
    """Arrays are by category and campaign. Each campaign wins a fixed share of its category's ads.

    *Demand* is what the clicks on a campaign's slots would cost it if it had no budget.
    """

    def __init__(
        self,
        budgets: Budgets,
        seed: int,
        categories: Sequence[Category],
        usual_demand: Floats,
        charge: Floats,
    ) -> None:
        """Takes each category's daily demand at the usual load, and its variance over its mean."""
        random, shape = stream(seed, "campaigns"), (len(categories), budgets.campaigns_per_category)
        size = around_one(random, _SIZE_SPREAD, shape[0] * shape[1]).reshape(shape)
        self.share = size / size.sum(axis=1, keepdims=True)
        self.usual_demand = self.share * usual_demand[:, None]
        cover = np.array([[budgets.cover * category.budget_cover] for category in categories])
        luck = random.lognormal(0, _COVER_SPREAD, shape)
        self.daily_budget = np.round(self.usual_demand * cover * luck, 2)
        self.backfill_price, self._charge = budgets.backfill_price, charge[:, None]

    def draw(self, category: Integers, random: np.random.Generator) -> Integers:
        """Draws who wins a slot in each of these categories, as an index into flattened arrays."""
        ends = np.cumsum(self.share)[:-1]  # each category's shares add up to 1
        return np.searchsorted(ends, category + random.random(len(category)), side="right")

    def revenue(self, demand: Floats) -> Floats:
        """Returns each category's expected revenue in a day with this expected demand."""
        spread, excess = self._excess(demand)
        density = np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi)
        unpaid = (spread * (density + excess * ndtr(excess))).sum(axis=1)
        return np.asarray(demand - (1 - self.backfill_price) * unpaid)

    def marginal_revenue(self, demand: Floats) -> Floats:
        """Returns the share of a little more demand that would be paid, in each category."""
        runs_out = ndtr(self._excess(demand)[1])
        return np.asarray(1 - (1 - self.backfill_price) * (self.share * runs_out).sum(axis=1))

    def _excess(self, demand: Floats) -> tuple[Floats, Floats]:
        """Returns the spread of each campaign's demand, and its mean over the budget in spreads.

        A day's demand is a sum of many clicks, and so is taken to be normal.
        """
        mean = self.share * demand[:, None]
        spread = np.sqrt(np.maximum(mean * self._charge, 1e-12))
        return spread, (mean - self.daily_budget) / spread


class Pacer:
    """Charges clicks to campaigns until their budgets are spent. Days start at midnight UTC.

    It is called for every hour in turn, and takes those before the first to have been usual.
    """

    def __init__(self, campaigns: Campaigns) -> None:
        self._budget, self._backfill = campaigns.daily_budget.ravel(), campaigns.backfill_price
        hourly = [busyness(hour) / 24 for hour in range(24)]
        self._demand = np.round(np.outer(hourly, campaigns.usual_demand), 4)
        """Each campaign's demand in the last 24 hours, by the hour of the day."""

    def charge(self, hour: int, campaign: Integers, price: Floats) -> tuple[Floats, Floats]:
        """Returns the revenue and the capped revenue of an hour's clicks, given in order of time.

        A campaign counts as held back if its demand in the 24 hours before was above its budget.
        So the pacer is wrong at times about those near their limit, as a real one is.
        """
        is_held_back = self._demand.sum(axis=0) > self._budget
        left = self._budget - self._demand[: hour % 24].sum(axis=0)
        paid = np.round(np.clip(left[campaign] - _sums_before(campaign, price), 0, price), 4)
        self._demand[hour % 24] = np.bincount(campaign, price, len(self._budget))
        revenue = np.where(paid > 0, paid, np.round(self._backfill * price, 4))
        return revenue, paid * is_held_back[campaign]


def _sums_before(campaign: Integers, price: Floats) -> Floats:
    """Returns, for each click, the prices of its campaign's earlier clicks added up."""
    order = np.argsort(campaign, kind="stable")
    running, sums = np.cumsum(price[order]) - price[order], np.empty(len(price))
    sums[order] = running - running[np.searchsorted(campaign[order], campaign[order])]
    return sums
