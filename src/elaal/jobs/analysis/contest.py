"""`elaal simulate` without `--logs`: the policies against each other in the simulated market."""

import logging
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from elaal.errors import UsageError
from elaal.market import Delay, MarketShape, paper
from elaal.market.contest.play import Contest, Earnings, play
from elaal.market.retail import play as retail
from elaal.market.retail.contexts import DIMENSIONS
from elaal.market.retail.logs import usual_delay
from elaal.market.retail.truth import METRICS, ShopShape, with_profit_as_reward
from elaal.metrics import BUILT_IN, Metric
from elaal.settings import PolicySettings, Settings
from elaal.settings.policy import POLICIES

# Long enough to fill the memory of `pooled` at the default window.
LEARNING_DAYS = 12
_SHOP_STEP_HOURS = 6

log = logging.getLogger(__name__)


def compare_policies(
    settings: Settings, shape: MarketShape, days: int, delay: Delay | None
) -> dict[str, Any]:
    policies = _contestants(settings, BUILT_IN)
    contest = play(shape, settings, policies, 24 * LEARNING_DAYS, 24 * days, delay=delay)
    return _document(contest, settings, shape, days, delay) | {
        "static_cohorts": [_beside_the_paper(contest, load) for load in contest.fixed],
        "brand_entries": contest.brand_entries,
    }


def compare_in_the_shop(
    settings: Settings, shape: ShopShape, days: int, delay: Delay | None
) -> dict[str, Any]:
    policy, dimensions = with_profit_as_reward(settings.policy), settings.dimensions or DIMENSIONS
    settings = settings.model_copy(update={"policy": policy, "dimensions": dimensions})
    delay, policies = delay or usual_delay(settings), _contestants(settings, METRICS)
    policies = {name: with_profit_as_reward(policy) for name, policy in policies.items()}
    contest = retail.play(
        shape, settings, policies, 24 * LEARNING_DAYS, 24 * days, _SHOP_STEP_HOURS, delay
    )
    return _document(contest, settings, shape, days, delay) | {
        "market": "retail",
        "static_cohorts": [asdict(own) | {"ad_load": load} for load, own in contest.fixed.items()],
    }


def _contestants(settings: Settings, metrics: Collection[Metric]) -> dict[str, PolicySettings]:
    """Returns the policies to play, in a market that has these metrics."""
    policies = {
        name: settings.policy.model_copy(update={"name": name, "goal": None})
        for name, registered in POLICIES.items()
        if registered.learns
    }
    if settings.policy.goal:
        policies[f"{settings.policy.name} with the goal"] = settings.policy
    if challenger := settings.cohorts.challenger:
        policies[f"the challenger {challenger.name}"] = challenger.policy
    if lacking := [m for policy in policies.values() for m in policy.metrics if m not in metrics]:
        raise UsageError(
            f"policy.reward needs {lacking[0]}, and this simulated market has only "
            f"{', '.join(metrics)}. That of --market retail has {', '.join(METRICS)}. For any "
            "other reward, `elaal replay` compares policies on your own logs."
        )
    log.info(
        "Simulating %d days for the policies to learn from, and then the days to score",
        LEARNING_DAYS,
    )
    return policies


def _document(
    contest: Contest,
    settings: Settings,
    shape: MarketShape | ShopShape,
    days: int,
    delay: Delay | None,
) -> dict[str, Any]:
    entrants = {"best fixed load": contest.best_fixed, **contest.policies, "oracle": contest.oracle}
    return {
        "simulated": True,
        "market": "paper",
        "seed": shape.seed,
        "searches_per_hour": shape.searches_per_hour,
        "days": days,
        "delay_hours": delay and delay.median_hours,
        "revenue_weight": settings.policy.revenue_weight,
        "reward": settings.policy.weights,
        "policies": [_scores(contest, name, earnings) for name, earnings in entrants.items()],
    }


def _scores(contest: Contest, name: str, earnings: Earnings) -> dict[str, Any]:
    return {
        "policy": name,
        **asdict(earnings),
        "lift": contest.lift(earnings),
        "share_of_oracle_gain": contest.share_of_oracle(earnings),
        "hours_to_adapt": contest.hours_to_adapt.get(name),
    }


def _beside_the_paper(contest: Contest, load: int) -> dict[str, Any]:
    """Returns a fixed load's earnings, with its changes in the simulation and in the paper.

    Changes are against the fewest ads that earn anything, which in the paper is one.
    """
    first = min(arm for arm in contest.fixed if arm > 0)
    row: dict[str, Any] = asdict(contest.fixed[load]) | {"ad_load": load, "against": first}
    published = {"revenue": paper.REVENUE_PER_USER, "conversion": paper.CONVERSIONS_PER_USER}
    for outcome, by_load in published.items():
        theirs = dict(zip(paper.LOADS, by_load, strict=True))
        is_in_paper = load in theirs and first in theirs
        row[f"{outcome}_change"] = row[outcome] / getattr(contest.fixed[first], outcome) - 1
        row[f"paper_{outcome}_change"] = theirs[load] / theirs[first] - 1 if is_in_paper else None
    return row
