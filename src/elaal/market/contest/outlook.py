"""What the simulated market says of a platform that has no logs of its own yet."""

from dataclasses import dataclass
from math import exp

import numpy as np

from elaal.market import paper
from elaal.market.contest.play import Contest, play
from elaal.market.retail import play as retail
from elaal.market.retail.logs import usual_delay
from elaal.market.retail.truth import ORDER_VALUE, Shop, ShopShape, with_profit_as_reward
from elaal.market.shape import MarketShape
from elaal.market.truth import PRICE_SPREAD, Market
from elaal.policy.base import policy_of
from elaal.settings import PolicySettings, Settings

_LEARNING_HOURS, _SCORED_HOURS = 24 * 9, 24 * 7
_MOST_SEARCHES_PER_HOUR = 10 * paper.SEARCHES_PER_HOUR
# The shop is played search by search, and so takes longer with more traffic.
_MOST_IN_THE_SHOP = paper.SEARCHES_PER_HOUR / 4


@dataclass(frozen=True)
class Outlook:
    """The simulated reward per search of each fixed load and each policy."""

    fixed: dict[int, float]
    policies: dict[str, float]


def outlook(
    settings: Settings, policies: dict[str, PolicySettings], searches_per_day: float
) -> Outlook:
    """Plays the shop if the reward has a declared metric, and otherwise the paper's market."""
    judge = settings.model_copy(update={"policy": _in_its_money(settings.policy, settings.policy)})
    fixed, earned = {}, {}
    for name, policy in policies.items():
        player = {name: _in_its_money(policy, settings.policy)}
        game = (judge, player, _LEARNING_HOURS, _SCORED_HOURS, _step_hours(policy))
        contest: Contest
        if _is_like_a_shop(settings.policy):
            shop = ShopShape(searches_per_hour=min(searches_per_day / 24, _MOST_IN_THE_SHOP))
            contest = retail.play(shop, *game, usual_delay(settings))
        else:
            traffic = min(searches_per_day / 24, _MOST_SEARCHES_PER_HOUR)
            contest = play(MarketShape(searches_per_hour=traffic), *game)
        fixed = {load: earnings.reward for load, earnings in contest.fixed.items()}
        earned[name] = contest.policies[name].reward
    return Outlook(fixed, earned)


def _is_like_a_shop(policy: PolicySettings) -> bool:
    return any(metric.is_declared for metric in policy.weights)


def _in_its_money(policy: PolicySettings, main: PolicySettings) -> PolicySettings:
    """Gives the policy the simulated market's own reward, since its money is no home's."""
    usual = PolicySettings()
    own = {"revenue_weight": usual.revenue_weight, "reward": None, "max_revenue": None}
    own |= {"tie_break": usual.tie_break} if policy.reward else {}
    plain = policy.model_copy(update=own)
    return with_profit_as_reward(plain) if _is_like_a_shop(main) else plain


def _step_hours(policy: PolicySettings) -> int:
    """Returns the hours between tables, which are many so that a plan takes seconds."""
    # A table a day costs `pooled` little, but `laal` a third of its gain.
    return 4 if policy.learns and not policy_of(policy).pools_queries else 24


def relative_variance(policy: PolicySettings) -> float:
    """Returns the variance of one search's reward at the default load, over its mean squared."""
    if _is_like_a_shop(policy):
        return _variance_in_the_shop(policy.default_ad_load)
    return _variance_in_the_papers_market(policy.default_ad_load)


def _variance_in_the_shop(load: int) -> float:
    """Returns the part that comes from orders, beside which that of clicks is nothing."""
    shop, weights = Shop(ShopShape(), (load,)), with_profit_as_reward(PolicySettings()).weights
    squares = shop.means[ORDER_VALUE] * shop.basket * np.exp(shop.basket_spread**2)[:, None]
    mean, square = shop.search_share @ np.hstack([shop.reward(weights), squares])
    return float(weights[ORDER_VALUE] ** 2 * square / mean**2 - 1)


def _variance_in_the_papers_market(load: int) -> float:
    market, weight = Market(MarketShape(), (load,)), PolicySettings().revenue_weight
    means = []
    for hour in range(0, 24 * 28, 24):
        rates = market.rates(hour)
        payments = rates.revenue**2 / np.maximum(rates.paid, 1e-12) * exp(PRICE_SPREAD**2)
        squares = rates.conversion + 2 * weight * rates.revenue + weight**2 * payments
        means.append(
            market.catalogue.search_share
            @ np.hstack([rates.reward(PolicySettings().weights), squares])
        )
    reward, square = np.mean(means, axis=0)
    return float(square / reward**2 - 1)
