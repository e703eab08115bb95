"""What the simulated market says of a platform that has no logs of its own yet."""

from dataclasses import dataclass
from math import exp
from typing import Literal

import numpy as np

from elaal.market import paper
from elaal.market.contest.play import Contest, Earnings, play
from elaal.market.retail import play as retail
from elaal.market.retail.logs import usual_delay
from elaal.market.retail.truth import (
    CLICK_PRICE_SPREAD,
    ORDER_VALUE,
    Shop,
    ShopShape,
    with_profit_as_reward,
)
from elaal.market.shape import MarketShape
from elaal.market.truth import PRICE_SPREAD, Market
from elaal.metrics import CONVERSION, REVENUE, Coverage, Weights
from elaal.policy.base import policy_of
from elaal.settings import PolicySettings, Settings

_LEARNING_HOURS, _SCORED_HOURS = 24 * 9, 24 * 7
_MOST_SEARCHES_PER_HOUR = 10 * paper.SEARCHES_PER_HOUR
# The shop is played search by search, and so takes longer with more traffic.
_MOST_IN_THE_SHOP = paper.SEARCHES_PER_HOUR / 4


@dataclass(frozen=True)
class Outlook:
    """The simulated earnings per search of each fixed load and each policy."""

    fixed: dict[int, Earnings]
    policies: dict[str, Earnings]


def market_for(policy: PolicySettings) -> Literal["paper", "retail"]:
    """Returns the market that stands in for a home, which is the paper's only with its reward."""
    return "paper" if policy.weights == PolicySettings().weights else "retail"


def outlook(
    settings: Settings, policies: dict[str, PolicySettings], searches_per_day: float
) -> Outlook:
    """Plays each policy in the home's `market_for`, at this traffic."""
    judge = settings.model_copy(update={"policy": _judge(settings.policy)})
    fixed, earned = {}, {}
    for name, policy in policies.items():
        player = {name: _in_its_money(policy, settings.policy)}
        game = (judge, player, _LEARNING_HOURS, _SCORED_HOURS, _step_hours(policy))
        contest: Contest
        if market_for(settings.policy) == "retail":
            shop = ShopShape(searches_per_hour=min(searches_per_day / 24, _MOST_IN_THE_SHOP))
            contest = retail.play(shop, *game, usual_delay(settings))
        else:
            traffic = min(searches_per_day / 24, _MOST_SEARCHES_PER_HOUR)
            contest = play(MarketShape(searches_per_hour=traffic), *game)
        fixed, earned[name] = contest.fixed, contest.policies[name]
    return Outlook(fixed, earned)


def _judge(main: PolicySettings) -> PolicySettings:
    """Returns the policy by whose reward the simulated market is valued."""
    return _in_its_money(main.model_copy(update={"goal": None}), main)


def _in_its_money(policy: PolicySettings, main: PolicySettings) -> PolicySettings:
    """Gives the policy the simulated market's own reward, since its money is no home's."""
    usual = PolicySettings()
    own = {"revenue_weight": usual.revenue_weight, "reward": None, "max_revenue": None}
    own |= {"tie_break": usual.tie_break} if policy.reward else {}
    plain = policy.model_copy(update=own)
    goal = policy.goal
    seeks_revenue = not main.reward and goal and goal.max_conversion_loss is not None
    return plain if seeks_revenue or market_for(main) == "paper" else with_profit_as_reward(plain)


def _step_hours(policy: PolicySettings) -> int:
    """Returns the hours between tables, which are many so that a plan takes seconds."""
    # A table a day costs `pooled` little, but `laal` a third of its gain.
    return 4 if policy.learns and not policy_of(policy).pools_queries else 24


def relative_variance(policy: PolicySettings, outcome: str = "reward") -> float:
    """Returns the variance of one search's outcome at the default load, over its mean squared."""
    variance = _in_the_shop if market_for(policy) == "retail" else _in_the_papers_market
    return variance(policy.default_ad_load, _judge(policy).weights_of(outcome, Coverage()))


def _in_the_shop(load: int, weights: Weights) -> float:
    """Takes a search to have one click at most, and its clicks and orders to be independent."""
    shop = Shop(ShopShape(), (load,))
    squares = {
        CONVERSION: shop.means[CONVERSION],
        REVENUE: shop.means[REVENUE] * shop.click_price[:, None] * exp(CLICK_PRICE_SPREAD**2),
        ORDER_VALUE: shop.means[ORDER_VALUE] * shop.basket * np.exp(shop.basket_spread**2)[:, None],
    }
    of_sum = sum(weight**2 * squares[metric] for metric, weight in weights.items())
    mean, square = shop.search_share @ np.hstack([shop.reward(weights), np.asarray(of_sum)])
    return float(square / mean**2 - 1) if mean else 0


def _in_the_papers_market(load: int, weights: Weights) -> float:
    market, means = Market(MarketShape(), (load,)), []
    c, r = (weights.get(metric, 0) for metric in (CONVERSION, REVENUE))
    for hour in range(0, 24 * 28, 24):
        rates = market.rates(hour)
        payments = rates.revenue**2 / np.maximum(rates.paid, 1e-12) * exp(PRICE_SPREAD**2)
        squares = c**2 * rates.conversion + 2 * c * r * rates.revenue + r**2 * payments
        means.append(market.catalogue.search_share @ np.hstack([rates.reward(weights), squares]))
    mean, square = np.mean(means, axis=0)
    return float(square / mean**2 - 1) if mean else 0
