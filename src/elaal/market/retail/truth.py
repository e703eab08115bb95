"""The true expected outcome of every query of the shop, at every load."""

from dataclasses import dataclass
from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers, around_one, stream
from elaal.market.names import Texts, made_up_words
from elaal.market.retail.categories import CATEGORIES, PRODUCTS, Category
from elaal.metrics import CONVERSION, REVENUE, Metric, Weights, weighted_sum
from elaal.settings import PolicySettings

ORDER_VALUE, CLICKS = Metric("order_value"), Metric("clicks")
METRICS = (CONVERSION, REVENUE, ORDER_VALUE, CLICKS)
REWARD = {"revenue": 1, "order_value": 0.12}
"""The shop's profit: ad revenue, and a commission on orders."""
TIE_BREAK = 0.0002

_ZIPF_EXPONENT, _ZIPF_OFFSET = 0.9, 10
# How far queries differ from their category, as the spread of a logarithm.
_QUERY_SPREADS = {
    "order_rate": 0.3,
    "order_loss": 0.25,
    "basket": 0.5,
    "click_rate": 0.3,
    "click_price": 0.3,
}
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


class Shop:
    """Arrays have a row for each *segment*: the recurring queries, then each category's tail.

    A segment is a kind of search with true means of its own. Policies see the tails as one query.
    """

    def __init__(self, shape: ShopShape, loads: tuple[int, ...]) -> None:
        self.shape, self.loads = shape, loads
        random, recurring = stream(shape.seed, "shop"), shape.recurring_queries
        shares = np.array([category.search_share for category in shape.categories])
        self.category = np.append(
            random.choice(len(shares), recurring, p=shares), range(len(shares))
        )
        volume = (np.arange(recurring) + float(_ZIPF_OFFSET)) ** -_ZIPF_EXPONENT
        self.search_share = np.append(
            volume / volume.sum() * (1 - shape.rare_share), shares * shape.rare_share
        )
        self.row = np.minimum(np.arange(len(self.category)), recurring)
        """Each segment's row in a policy's table."""

        def of_segments(field: str) -> Floats:
            own = np.array([getattr(category, field) for category in shape.categories])
            luck = around_one(random, _QUERY_SPREADS.get(field, 0), recurring)
            return np.asarray(own[self.category] * np.append(luck, np.ones(len(shares))))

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
        """Each metric's true mean per search, by segment and load."""
        self._names = self._recurring_names()

    @property
    def rows(self) -> int:
        """Returns the number of rows in a policy's table."""
        return self.shape.recurring_queries + 1

    @property
    def slot_shares(self) -> Floats:
        """Returns each ad slot's chance of a click, over that of the first."""
        return np.diff(np.arange(max(self.loads) + 1) ** _CLICKS_EXPONENT)

    def reward(self, weights: Weights) -> Floats:
        return np.asarray(weighted_sum(weights, self.means))

    def query_names(self, queries: Integers) -> Texts:
        """Returns the text of each query: a recurring one by rank, or one from `rare_queries`."""
        recurring, words = self.shape.recurring_queries, made_up_words()
        products = [name for category in self.shape.categories for name in PRODUCTS[category.name]]
        is_rare = queries >= recurring
        model, product = np.divmod(queries[is_rare] - recurring, len(products))
        number, word = np.divmod(model, len(words))
        parts = (
            words.take(word),
            pa.array(products).take(product),
            pa.array(number + 10).cast(pa.string()),
        )
        rare = pc.binary_join_element_wise(*parts, pa.repeat(" ", len(word)))
        places = np.where(is_rare, recurring + np.cumsum(is_rare) - 1, queries)
        names: Texts = pa.concat_arrays([self._names, rare]).take(places)
        return names

    def rare_queries(self, segment: Integers, random: np.random.Generator) -> Integers:
        """Draws a query of each of these tails: a product of its category, a brand and a model."""
        each = len(PRODUCTS[self.shape.categories[0].name])
        product = self.category[segment] * each + random.integers(0, each, len(segment))
        model = random.integers(0, 90 * len(made_up_words()), len(segment))
        return self.shape.recurring_queries + model * each * len(self.shape.categories) + product

    def _recurring_names(self) -> Texts:
        """Returns the names by rank: each category's plain products first, then with brands."""
        brands, turns = ["", *made_up_words().to_pylist()], [count() for _ in self.shape.categories]
        names = []
        for category in self.category[: self.shape.recurring_queries].tolist():
            products = PRODUCTS[self.shape.categories[category].name]
            brand, product = divmod(next(turns[category]), len(products))
            names.append(f"{brands[brand]} {products[product]}".strip())
        return pa.array(names, pa.string())
