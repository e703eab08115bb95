"""Goals in a simulated market, in a closed loop, on seeds that played no part in their design.

The market has 2,000 recurring queries, and rare ones make 39% of searches. The policy learns for 12
days and is scored on a week, by true values, with a new table every 12 hours. A goal is set against
constant weights, each with the default load that suits it best in hindsight. Between two weights,
revenue is interpolated to the loss that the goal really had.

With --swings, it measures how far 48 hourly tables move. They move more under a goal than under a
constant weight, because the weight moves too.

With --shop, a goal of 1% is played in the retail market, at a traffic that cannot verify it. The
control has 5% of users, and each other load 1%. The policy learns for a week and is scored on the
next, with a table each day. This shop suits the trend that a goal falls back on, since each further
ad loses the same share of a query's orders.
"""

import argparse
from statistics import mean

import numpy as np

from elaal.market import MarketShape, paper
from elaal.market.contest.play import Contest, play
from elaal.market.retail.by_context import contexts_of
from elaal.market.retail.campaigns import Budgets
from elaal.market.retail.contexts import DIMENSIONS
from elaal.market.retail.earnings import earnings
from elaal.market.retail.logs import usual_delay
from elaal.market.retail.play import arrivals, tables_of
from elaal.market.retail.serving import AdServer
from elaal.market.retail.truth import Shop, ShopShape, with_profit_as_reward
from elaal.market.truth import Market
from elaal.settings import PolicySettings, Settings

FIRST_SEED = 301
LEARNING_HOURS, SCORED_HOURS = 12 * 24, 7 * 24
# The paper's 2,000 busiest queries, with the rest of the traffic counted as rare.
SMALL = {"recurring_queries": 2_000, "rare_share": 0.39}
LOSSES, LOAD, WEIGHTS = (0.005, 0.01, 0.02), 2.5, (0.005, 0.012, 0.03, 0.08)
GOALS = {loss: PolicySettings(name="pooled", goal={"max_conversion_loss": loss}) for loss in LOSSES}
# At the usual weight the best table has fewer ads than this, and the limit would not bind.
ON_LOAD = PolicySettings(name="pooled", revenue_weight=0.05, goal={"max_mean_ad_load": LOAD})
CONSTANT = {weight: PolicySettings(name="pooled", revenue_weight=weight) for weight in WEIGHTS}
FROM_THREE = {"C": {"ad_load": 3, "share": 0.05}} | {
    f"T{load}": {"ad_load": load, "share": 0.01} for load in (1, 2, 4, 5, 6)
}
FOR_PROFIT = {
    "policy": with_profit_as_reward(GOALS[0.01]),
    "metrics": {"order_value": {"money": True}},
    "dimensions": DIMENSIONS,
}
SHOPS = {
    "for revenue, against 1 ad": Settings(policy=GOALS[0.01]),
    "for revenue, against 3 ads": Settings(policy=GOALS[0.01], cohorts={"static": FROM_THREE}),
    "for profit by context, against 1 ad": Settings(**FOR_PROFIT),
    "for profit by context, against 3 ads": Settings(**FOR_PROFIT, cohorts={"static": FROM_THREE}),
}


def best_constant(shape: MarketShape, contest: Contest, conversion: float) -> float:
    """The most revenue that a weight and a default load earn with this much conversion.

    Rare queries teach `pooled` nothing and do not drift, so one run tells of every default load.
    """
    rates, usual = Market(shape).rates(0), paper.LOADS.index(PolicySettings().default_ad_load)
    best = np.nan
    for arm in range(len(paper.LOADS)):
        conversions, revenues = (
            np.array([getattr(contest.policies[f"weight {w}"], name) for w in reversed(WEIGHTS)])
            + shape.rare_share * (getattr(rates, name)[-1, arm] - getattr(rates, name)[-1, usual])
            for name in ("conversion", "revenue")
        )
        best = np.fmax(best, np.interp(conversion, conversions, revenues, right=np.nan))
    return float(best)


def figures(shape: MarketShape, step_hours: int) -> dict[str, float]:
    policies = {f"goal {loss}": policy for loss, policy in GOALS.items()} | {"load": ON_LOAD}
    policies |= {f"weight {weight}": policy for weight, policy in CONSTANT.items()}
    contest = play(shape, Settings(), policies, LEARNING_HOURS, SCORED_HOURS, step_hours)
    found = {f"mean load, for {LOAD}": contest.policies["load"].ad_load}
    for loss in LOSSES:
        earned = contest.policies[f"goal {loss}"]
        lost = 1 - earned.conversion / contest.fixed[1].conversion
        ahead = earned.revenue / best_constant(shape, contest, earned.conversion) - 1
        found[f"% lost, for {loss:.1%}"] = 100 * lost
        found[f"% more revenue than a constant weight, for {loss:.1%}"] = 100 * ahead
    return found


def swings(shape: MarketShape) -> dict[str, float]:
    """Over two days of hourly tables."""
    policies = {"goal": GOALS[0.01], "weight": PolicySettings(name="pooled")}
    found = {}
    for name, swing in play(shape, Settings(), policies, LEARNING_HOURS, 48).swings.items():
        found[f"{name}: % of searches whose load changes"] = 100 * swing.searches
        found[f"{name}: move of the mean load"] = swing.mean_ad_load
        found[f"{name}: % of tables with a new default"] = 100 * swing.default_ad_load
    return found


def in_the_shop(settings: Settings, seed: int, searches_a_day: float) -> dict[str, float]:
    """Over a week of daily tables, after a week of learning."""
    shape = ShopShape(seed, searches_a_day / 24, budgets=Budgets())
    shop, policy = Shop(shape, settings.cohorts.arms), settings.policy
    contexts = contexts_of(shop, settings)
    learning = tables_of(shop, settings, policy, 24, contexts.sample if contexts else None)
    server = AdServer(shop, settings.cohorts, learning, contexts=contexts)
    tables, expected = [], []
    for hour in range(14 * 24):
        server.serve(*arrivals(shop, settings, hour, usual_delay(settings)))
        if hour >= 7 * 24 and hour % 24 == 0:
            tables.append(server.by_segment[0])
            expected.append(learning.learners[0].goal.expected_conversion_loss)
    own, control = (
        earnings(shop, policy.weights, loads)
        for loads in (np.array(tables), settings.cohorts.control_load)
    )
    found = {
        "% lost": 100 * (1 - own.conversion / control.conversion),
        "% expected": 100 * mean(expected),
        "% more ad revenue": 100 * (own.revenue / control.revenue - 1),
    }
    return found | (
        {"% more profit": 100 * (own.reward / control.reward - 1)} if policy.reward else {}
    )


def shops(seeds: int, searches_a_day: float) -> None:
    for name, settings in SHOPS.items():
        print(f"Simulated, {searches_a_day:,.0f} searches a day, {name}: the mean, and each seed")
        show([in_the_shop(settings, FIRST_SEED + n, searches_a_day) for n in range(seeds)])


def show(seeds: list[dict[str, float]]) -> None:
    for name in seeds[0]:
        each = [found[name] for found in seeds]
        listed = ", ".join(f"{value:.3f}" for value in each)
        print(f"  {name}: {mean(each):.3f} ({listed})", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--step-hours", type=int, default=12)
    parser.add_argument("--swings", action="store_true", help="Measure those instead.")
    parser.add_argument("--shop", type=float, metavar="SEARCHES_A_DAY", help="Play that instead.")
    options = parser.parse_args()
    if options.shop:
        shops(options.seeds, options.shop)
        return
    for traffic in (1, 0.1):
        print(f"Simulated, at {traffic:g} times the paper's traffic: the mean, and each seed")
        shapes = (
            MarketShape(seed, traffic * paper.SEARCHES_PER_HOUR, **SMALL)
            for seed in range(FIRST_SEED, FIRST_SEED + options.seeds)
        )
        show([swings(s) if options.swings else figures(s, options.step_hours) for s in shapes])


if __name__ == "__main__":
    main()
