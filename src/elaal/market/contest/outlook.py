"""What the simulated market says of a platform that has no logs of its own yet."""

from dataclasses import dataclass
from math import exp

import numpy as np

from elaal.market import paper
from elaal.market.contest.play import play
from elaal.market.shape import MarketShape
from elaal.market.truth import PRICE_SPREAD, Market
from elaal.policy.base import policy_of
from elaal.settings import PolicySettings, Settings

_LEARNING_HOURS, _SCORED_HOURS = 24 * 9, 24 * 7
_MOST_SEARCHES_PER_HOUR = 10 * paper.SEARCHES_PER_HOUR
# The market's money is the paper's, whatever a home's is.
_IN_THE_PAPERS_MONEY = {"revenue_weight": PolicySettings().revenue_weight, "max_revenue": None}


@dataclass(frozen=True)
class Outlook:
    """The simulated reward per search of each fixed load and each policy."""

    fixed: dict[int, float]
    policies: dict[str, float]


def outlook(
    settings: Settings, policies: dict[str, PolicySettings], searches_per_day: float
) -> Outlook:
    shape = MarketShape(searches_per_hour=min(searches_per_day / 24, _MOST_SEARCHES_PER_HOUR))
    judge = settings.model_copy(
        update={"policy": settings.policy.model_copy(update=_IN_THE_PAPERS_MONEY)}
    )
    fixed, earned = {}, {}
    for name, policy in policies.items():
        player = {name: policy.model_copy(update=_IN_THE_PAPERS_MONEY)}
        contest = play(shape, judge, player, _LEARNING_HOURS, _SCORED_HOURS, _step_hours(policy))
        fixed = {load: earnings.reward for load, earnings in contest.fixed.items()}
        earned[name] = contest.policies[name].reward
    return Outlook(fixed, earned)


def _step_hours(policy: PolicySettings) -> int:
    """Returns the hours between tables, which are many so that a plan takes seconds."""
    # A table a day costs `pooled` little, but `laal` a third of its gain.
    return 4 if policy.learns and not policy_of(policy).pools_queries else 24


def relative_variance(load: int) -> float:
    """Returns the variance of one search's reward at this load, over the square of its mean."""
    market, weight = Market(MarketShape(), (load,)), PolicySettings().revenue_weight
    means = []
    for hour in range(0, 24 * 28, 24):
        rates = market.rates(hour)
        payments = rates.revenue**2 / np.maximum(rates.paid, 1e-12) * exp(PRICE_SPREAD**2)
        squares = rates.conversion + 2 * weight * rates.revenue + weight**2 * payments
        means.append(market.catalogue.search_share @ np.hstack([rates.reward(weight), squares]))
    reward, square = np.mean(means, axis=0)
    return float(square / reward**2 - 1)
