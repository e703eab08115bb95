"""The true expected outcome of every query of the shop, in every context and at every load."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers, around_one, stream
from elaal.market.names import Texts, made_up_words
from elaal.market.retail.campaigns import USUAL_AD_LOAD, Budgets, Campaigns
from elaal.market.retail.categories import CATEGORIES, PRODUCTS, Category
from elaal.market.retail.contexts import COUNTRIES, PLATFORMS, Audience
from elaal.metrics import CONVERSION, REVENUE, Metric, Weights, weighted_sum
from elaal.settings import PolicySettings

ORDER_VALUE, CLICKS = Metric("order_value"), Metric("clicks")
METRICS = (CONVERSION, REVENUE, ORDER_VALUE, CLICKS)
REWARD = {"revenue": 1, "order_value": 0.12}
"""The shop's profit: ad revenue, and a commission on orders."""
TIE_BREAK = 0.0002
CLICK_PRICE_SPREAD = 0.4

Decide: TypeAlias = Callable[[str, Mapping[str, str]], int]
"""A policy that gives the load for a query and its `country`, `platform` and `category`."""

_ZIPF_EXPONENT, _ZIPF_OFFSET = 0.9, 10
# How far queries differ from their category, as the spread of a logarithm.
_QUERY_SPREADS = {
    "order_rate": 0.3,
    "order_loss": 0.25,
    "basket": 0.5,
    "click_rate": 0.3,
    "click_price": 0.3,
}
# People who browse a category's page are further from buying than those who search.
_ON_CATEGORY_PAGES = {"order_rate": 0.6, "click_rate": 0.8}
_CLICKS_EXPONENT = 0.6
"""Clicks grow as this power of the number of ads."""


def with_profit_as_reward(policy: PolicySettings) -> PolicySettings:
    """Gives the shop's reward to a policy that has left its own at the paper's."""
    if policy.weights != PolicySettings().weights:
        return policy
    tie_break = TIE_BREAK if policy.tie_break == PolicySettings().tie_break else policy.tie_break
    return policy.model_copy(update={"reward": REWARD, "tie_break": tie_break})


@dataclass(frozen=True)
class ShopShape:
    """The parameters of the retail market. The fields from `basket_loss` on build harder ones."""

    seed: int = 0
    searches_per_hour: float = 12_500
    recurring_queries: int = 3_000
    rare_share: float = 0.55
    """The share of searches that go to the long tail, whose queries hardly ever come again."""
    basket_loss: float = 0.0
    """How much each further ad lowers the logarithm of an order's value."""
    pareto_index: float | None = None
    """The index of a Pareto tail of order values, above 1. Without it they are log-normal."""
    categories: tuple[Category, ...] = CATEGORIES
    platforms: tuple[Audience, ...] = PLATFORMS
    countries: tuple[Audience, ...] = COUNTRIES
    empty_share: float = 0.08
    """The share of searches that are views of a category's page, and have an empty query."""
    budgets: Budgets | None = None
    """Without them, advertisers pay for every click."""

    @property
    def searches_per_day(self) -> float:
        return 24 * self.searches_per_hour


class Shop:
    """Arrays have a row for each *segment*, which is a kind of search with true means of its own.

    A segment is a *topic* on one platform in one country. The topics are the recurring queries,
    then any pages of categories, then each category's tail. A table by query has one row for all
    pages, whose query is empty, and a last one for all tails.
    """

    def __init__(self, shape: ShopShape, loads: tuple[int, ...]) -> None:
        self.shape, self.loads = shape, loads
        random, recurring = stream(shape.seed, "shop"), shape.recurring_queries
        shares = np.array([category.search_share for category in shape.categories])
        tails = np.arange(len(shares))
        pages = tails if shape.empty_share else tails[:0]
        category = np.concatenate([random.choice(len(shares), recurring, p=shares), pages, tails])
        volume = (np.arange(recurring) + float(_ZIPF_OFFSET)) ** -_ZIPF_EXPONENT
        self._topic_share = np.concatenate(
            [
                volume / volume.sum() * (1 - shape.rare_share - shape.empty_share),
                shares[pages] * shape.empty_share,
                shares * shape.rare_share,
            ]
        )
        audiences = list(product(shape.platforms, shape.countries))
        self._audience_share = np.array([a.search_share * b.search_share for a, b in audiences])
        self.search_share = np.outer(self._topic_share, self._audience_share).ravel()
        sizes = (len(category), len(shape.platforms), len(shape.countries))
        topic, self.platform, self.country = np.indices(sizes).reshape(3, -1)
        self.category = category[topic]
        self.rows = recurring + bool(len(pages)) + 1
        """The number of rows in a table by query."""
        self.row = np.where(topic < recurring + len(pages), topic.clip(0, recurring), self.rows - 1)
        """Each segment's row in such a table."""

        def of_segments(field: str) -> Floats:
            own = np.array([getattr(category, field) for category in shape.categories])
            luck = around_one(random, _QUERY_SPREADS.get(field, 0), recurring)
            on_pages = np.full(len(pages), _ON_CATEGORY_PAGES.get(field, 1))
            of_topics = own[category] * np.concatenate([luck, on_pages, np.ones(len(tails))])
            factors = [getattr(a, field, 1) * getattr(b, field, 1) for a, b in audiences]
            return np.outer(of_topics, factors).ravel()

        further_ads = np.array(loads) - 1
        self.click_rate, self.click_price = of_segments("click_rate"), of_segments("click_price")
        self.basket_spread = of_segments("basket_spread")
        self.basket = np.outer(of_segments("basket"), np.exp(-shape.basket_loss * further_ads))
        """The mean value of an order, by segment and load."""
        kept = np.exp(-np.outer(of_segments("order_loss"), further_ads))
        orders = of_segments("order_rate")[:, None] * kept
        clicks = np.outer(self.click_rate, np.array(loads) ** _CLICKS_EXPONENT)
        self.means: dict[Metric, Floats] = {
            CONVERSION: orders,
            REVENUE: clicks * self.click_price[:, None],
            ORDER_VALUE: orders * self.basket,
            CLICKS: clicks,
        }
        """Each metric's true mean per search, by segment and load, if no budget ran out."""
        self.campaigns = self._campaigns(shape.budgets) if shape.budgets else None
        self._names = self._listed_names()

    @property
    def slot_shares(self) -> Floats:
        """Returns each ad slot's chance of a click, over that of the first."""
        return np.diff(np.arange(max(self.loads) + 1) ** _CLICKS_EXPONENT)

    def reward(self, weights: Weights) -> Floats:
        return np.asarray(weighted_sum(weights, self.means))

    def arms_of(self, loads: Integers) -> Integers:
        """Returns the columns of these loads in the arrays by segment and load."""
        if not np.isin(loads, self.loads).all():
            raise ValueError(f"This shop serves only the loads {self.loads}.")
        return np.searchsorted(self.loads, loads)

    def daily_totals(self, means: Floats) -> Floats:
        """Returns each category's total in a day, of an amount with these means by segment."""
        totals = np.bincount(self.category, self.search_share * means)
        return np.asarray(self.shape.searches_per_day * totals)

    def draw_segments(self, size: int, random: np.random.Generator, hour: int) -> Integers:
        audiences, apart = len(self._audience_share), stream(self.shape.seed, "audiences", hour)
        topic = random.choice(len(self._topic_share), size, p=self._topic_share)
        return topic * audiences + apart.choice(audiences, size, p=self._audience_share)

    def draw_queries(self, segment: Integers, random: np.random.Generator) -> Integers:
        """Returns each search's row, or in a tail a new query: a brand, a product and a model."""
        each, row = len(PRODUCTS[self.shape.categories[0].name]), self.row[segment]
        item = self.category[segment] * each + random.integers(0, each, len(segment))
        model = random.integers(0, 90 * len(made_up_words()), len(segment))
        rare = row + model * each * len(self.shape.categories) + item
        return np.where(row == self.rows - 1, rare, row)

    def contexts(self, segment: Integers) -> dict[str, Texts]:
        """Returns the columns that describe searches of these segments."""
        kinds: dict[str, tuple[Sequence[Audience | Category], Integers]] = {
            "country": (self.shape.countries, self.country),
            "platform": (self.shape.platforms, self.platform),
            "category": (self.shape.categories, self.category),
        }
        return {
            column: pa.array([own.name for own in values], pa.string()).take(index[segment])
            for column, (values, index) in kinds.items()
        }

    def loads_of(self, decide: Decide) -> Integers:
        """Returns a policy's load for each segment. One rare query stands for its whole tail."""
        segment = np.arange(len(self.row))
        queries = self.query_names(self.draw_queries(segment, stream(self.shape.seed, "examples")))
        contexts = pa.table(self.contexts(segment)).to_pylist()
        return np.array([*map(decide, map(str, queries.to_pylist()), contexts)])

    def query_names(self, queries: Integers) -> Texts:
        """Returns the text of each query: a row of a table, or a rare one from `draw_queries`."""
        listed, words = self.rows - 1, made_up_words()
        products = [name for category in self.shape.categories for name in PRODUCTS[category.name]]
        is_rare = queries >= listed
        model, item = np.divmod(queries[is_rare] - listed, len(products))
        number, word = np.divmod(model, len(words))
        parts = (
            words.take(word),
            pa.array(products).take(item),
            pa.array(number + 10).cast(pa.string()),
        )
        rare = pc.binary_join_element_wise(*parts, pa.repeat(" ", len(word)))
        places = np.where(is_rare, listed + np.cumsum(is_rare) - 1, queries)
        names: Texts = pa.concat_arrays([self._names, rare]).take(places)
        return names

    def _campaigns(self, budgets: Budgets) -> Campaigns:
        usual = self.click_rate * USUAL_AD_LOAD**_CLICKS_EXPONENT * self.click_price
        demand = self.daily_totals(usual)
        variance = self.daily_totals(usual * self.click_price * np.exp(CLICK_PRICE_SPREAD**2))
        return Campaigns(budgets, self.shape.seed, self.shape.categories, demand, variance / demand)

    def _listed_names(self) -> Texts:
        """Returns the names by row: each category's plain products first, then with brands."""
        brands, turns = ["", *made_up_words().to_pylist()], [count() for _ in self.shape.categories]
        names, of_topics = [], self.category[:: len(self._audience_share)]
        for category in of_topics[: self.shape.recurring_queries].tolist():
            products = PRODUCTS[self.shape.categories[category].name]
            brand, item = divmod(next(turns[category]), len(products))
            names.append(f"{brands[brand]} {products[item]}".strip())
        return pa.array([*names, ""][: self.rows - 1], pa.string())
