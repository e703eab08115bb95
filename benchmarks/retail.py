"""`pooled` with a reward in money, in simulated shops: its profit, one huge basket, and budgets.

The constant weight is picked in hindsight on the very shop that it is judged in, which favours it.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from statistics import mean, stdev

import numpy as np

from elaal.market.contest.learner import Learner
from elaal.market.retail.campaigns import USUAL_AD_LOAD, Budgets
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
# `profit` and `outlier` are about the reward, so their shops have no context but the category.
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
BUDGETS = {
    "no budgets": None,
    "budgets": Budgets(),
    "budgets, with backfill at 30% of the price": Budgets(backfill_price=0.3),
}
CAPPED = {
    "capped revenue counted in full": MONEY.model_copy(update={"capped_revenue_weight": 1}),
    "capped revenue left out": MONEY,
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


def under_budgets(budgets: Budgets | None, seeds: range) -> str:
    """Returns shares of the gain of the oracle with context, and gains over the usual load."""
    found: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    policies = CAPPED if budgets else {"pooled": MONEY}
    for seed in seeds:
        shape, hours = ShopShape(seed, budgets=budgets), (LEARNING_HOURS, SCORED_HOURS, STEP_HOURS)
        contest = play(shape, SETTINGS, policies, *hours, usual_delay(SETTINGS))
        yardsticks = {
            "best fixed load": contest.best_fixed,
            "oracle by query": contest.oracle_by_query,
            "oracle": contest.oracle,
        }
        for name, own in (contest.policies | yardsticks).items():
            share = contest.lift(own) / contest.lift(contest.oracle)
            found[name].append((share, own.reward / contest.fixed[USUAL_AD_LOAD].reward - 1))
    lines = [""]
    for name, pairs in found.items():
        shares, gains = zip(*pairs, strict=True)
        lines.append(
            f"{name}: {mean(shares):.0%} of the oracle's gain ({min(shares):.0%} to "
            f"{max(shares):.0%}); {mean(gains):+.2%} against {USUAL_AD_LOAD} ads "
            f"({min(gains):+.2%} to {max(gains):+.2%})"
        )
    return "\n  ".join(lines)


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
    parser.add_argument("part", choices=["profit", "outlier", "budgets"])
    parser.add_argument(
        "--first-seed", type=int, default=101, help="seeds under 100 are for tuning"
    )
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    chosen = range(options.first_seed, options.first_seed + options.seeds)
    if options.part == "budgets":
        for title, budgets in BUDGETS.items():
            print(f"{title} (simulated):{under_budgets(budgets, chosen)}", flush=True)
    else:
        for title, own in SHOPS.items():
            if options.part == "profit":
                found = profit(own, chosen)
            else:
                moves = [m for s in chosen for m in moved_by_one_basket(replace(own, seed=s))]
                found = (
                    f"moves {mean(moves):.2%} of searches on average, and at most {max(moves):.2%}"
                )
            print(f"{title} (simulated): {found}", flush=True)
