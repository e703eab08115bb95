"""`pooled` with a reward in money, in simulated shops: its profit, and one huge basket.

`profit` sets it against `pooled` with the best constant `revenue_weight`. That weight is picked in
hindsight on the very shop that it is judged in, which favours it. `outlier` gives one search of a
static cohort a basket of 1,000 times the usual, and measures the share of searches whose load
moves. The shops have no budgets and no context but the category, and the seeds were not used for
tuning.
"""

import argparse
from dataclasses import replace
from statistics import mean, stdev

import numpy as np

from elaal.market.contest.learner import Learner
from elaal.market.retail.campaigns import USUAL_AD_LOAD
from elaal.market.retail.categories import CATEGORIES
from elaal.market.retail.contexts import Audience
from elaal.market.retail.logs import usual_delay
from elaal.market.retail.play import arrivals, play, tables_of
from elaal.market.retail.serving import AdServer
from elaal.market.retail.truth import Shop, ShopShape, with_profit_as_reward
from elaal.settings import PolicySettings, Settings

MONEY = with_profit_as_reward(PolicySettings(name="pooled", default_ad_load=USUAL_AD_LOAD))
SETTINGS = Settings(metrics={"order_value": {"money": True}}, policy=MONEY)
# A weight of w says that an order is worth 1 / w euros.
CONSTANT = {
    f"weight {weight:g}": PolicySettings(
        name="pooled",
        default_ad_load=USUAL_AD_LOAD,
        revenue_weight=weight,
        tie_break=MONEY.tie_break * weight,
    )
    for weight in (0.04, 0.06, 0.08, 0.11, 0.15, 0.2, 0.3)
}
LEARNING_HOURS, SCORED_HOURS, STEP_HOURS = 12 * 24, 4 * 24, 12
# This is about the reward, so the shops have no context but the category.
BY_CATEGORY = ShopShape(
    platforms=(Audience("web", 1),), countries=(Audience("DE", 1),), empty_share=0
)
SHOPS = {
    "the plain shop": BY_CATEGORY,
    "a fifth of the traffic": replace(BY_CATEGORY, searches_per_hour=2_500),
    "Pareto baskets": replace(BY_CATEGORY, pareto_index=1.5),
    "ads shrink baskets": replace(BY_CATEGORY, basket_loss=0.03),
    "categories alike in basket": replace(
        BY_CATEGORY,
        categories=tuple(own._replace(basket=60, order_rate=0.035) for own in CATEGORIES),
    ),
}
OUTLIER, OUTLIERS_TRIED = 1_000, 20


def profit(shape: ShopShape, seeds: range) -> str:
    gaps, shares = [], []
    for seed in seeds:
        hours = (LEARNING_HOURS, SCORED_HOURS, STEP_HOURS)
        policies = {"money": MONEY, **CONSTANT}
        contest = play(replace(shape, seed=seed), SETTINGS, policies, *hours, usual_delay(SETTINGS))
        best = max((contest.policies[name] for name in CONSTANT), key=lambda own: own.reward)
        gaps.append(contest.policies["money"].reward / best.reward - 1)
        lifts = [contest.lift(own) for own in (contest.policies["money"], best)]
        shares.append(np.divide(lifts, contest.lift(contest.oracle_by_query)))
    in_money, by_weight = np.mean(shares, axis=0)
    return (
        f"{mean(gaps):+.2%} profit (standard error {stdev(gaps) / len(gaps) ** 0.5:.2%}, least "
        f"{min(gaps):+.2%}); {in_money:.0%} of the gain of an oracle by query, against "
        f"{by_weight:.0%}"
    )


def moved_by_one_basket(shape: ShopShape) -> list[float]:
    """Makes one static order at a time huge, and returns the share of searches that each moves."""
    cohorts, delay = SETTINGS.cohorts, usual_delay(SETTINGS)
    shop, random = Shop(shape, cohorts.arms), np.random.default_rng(shape.seed)
    tables = tables_of(shop, SETTINGS, MONEY, STEP_HOURS)
    server = AdServer(shop, cohorts, tables)
    served = [server.serve(*arrivals(shop, SETTINGS, h, delay)) for h in range(LEARNING_HOURS)]
    usual, moved = tables.serve(LEARNING_HOURS)[0, shop.row], []
    # Only the orders of recurring queries enter the table.
    orders = [
        (hour, at)
        for hour, sales in enumerate(served[:-24])
        for at in np.flatnonzero(
            sales.ordered
            & (sales.cohort < len(cohorts.static))
            & (sales.shoppers.query < shop.rows - 1)
        )
    ]
    for at_hour, at in random.choice(orders, OUTLIERS_TRIED, replace=False):
        learner = Learner(cohorts, shop.rows, MONEY)
        for hour, sales in enumerate(served):
            values = sales.order_value.copy()
            if hour == at_hour:
                values[at] = OUTLIER * shop.basket[sales.shoppers.segment[at], 0]
            learner.observe(hour, *replace(sales, order_value=values).as_learned(shop, cohorts))
        moved.append(float((learner.table(LEARNING_HOURS)[shop.row] != usual) @ shop.search_share))
    return moved


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["profit", "outlier"])
    parser.add_argument(
        "--first-seed", type=int, default=101, help="seeds under 100 are for tuning"
    )
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    chosen = range(options.first_seed, options.first_seed + options.seeds)
    for title, own in SHOPS.items():
        if options.part == "profit":
            found = profit(own, chosen)
        else:
            moves = [m for s in chosen for m in moved_by_one_basket(replace(own, seed=s))]
            found = f"moves {mean(moves):.2%} of searches on average, and at most {max(moves):.2%}"
        print(f"{title} (simulated): {found}", flush=True)
