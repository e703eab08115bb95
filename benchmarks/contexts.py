"""What `pooled` earns by context in the simulated shop, with and without advertisers' budgets.

It plays a closed loop at 300,000 searches a day, with a table each day. The policy learns for 12
days and is scored on 4 more, by what the shop would earn if everyone got it. The oracle knows each
query's best load in each context, and its gain is over the best fixed load. Name the parts to run,
such as `by-query by-context budgets-by-query budgets budgets-ignored`. The `meaningless` parts have
platforms and countries that are all alike, to show what needless dimensions cost.

The part `verdict` sets a table that ignores budgets against an equal hold-out for two weeks. It
gives the true gain, the gain with revenue as logged, and the gain without capped revenue.
"""

import argparse
from dataclasses import replace
from statistics import mean
from typing import NamedTuple

import numpy as np

from elaal.evidence.estimate import ERROR_RATE
from elaal.evidence.verdict.headline import boundary
from elaal.market.retail.campaigns import USUAL_AD_LOAD, Budgets
from elaal.market.retail.contexts import DIMENSIONS, Audience
from elaal.market.retail.earnings import best_loads, earnings
from elaal.market.retail.logs import usual_delay
from elaal.market.retail.play import arrivals, play
from elaal.market.retail.serving import AdServer
from elaal.market.retail.truth import REWARD, Shop, ShopShape, with_profit_as_reward
from elaal.market.tables import Tables
from elaal.settings import PolicySettings, Settings

MONEY = with_profit_as_reward(PolicySettings(name="pooled", default_ad_load=USUAL_AD_LOAD))
METRICS = {"order_value": {"money": True}}
LEARNING_HOURS, SCORED_HOURS, STEP_HOURS = 12 * 24, 4 * 24, 24
TRIAL_DAYS = 14
PLAIN, BUDGETED = ShopShape(), ShopShape(budgets=Budgets())
ALIKE = ShopShape(
    platforms=tuple(Audience(f"platform {n}", 1 / 3) for n in range(3)),
    countries=tuple(Audience(f"country {n}", 1 / 5) for n in range(5)),
)


class Case(NamedTuple):
    shape: ShopShape
    dimensions: tuple[str, ...]
    capped_revenue_weight: float = 0


CASES = {
    "by-query": Case(PLAIN, ()),
    "by-context": Case(PLAIN, DIMENSIONS),
    "budgets": Case(BUDGETED, DIMENSIONS),
    "budgets-by-query": Case(BUDGETED, ()),
    "budgets-ignored": Case(BUDGETED, DIMENSIONS, capped_revenue_weight=1),
    "budgets-backfilled": Case(ShopShape(budgets=Budgets(backfill_price=0.3)), DIMENSIONS),
    "meaningless": Case(ALIKE, ("platform", "country")),
    "meaningless-left-out": Case(ALIKE, ()),
}


def profit(case: Case, seeds: range) -> str:
    policy = MONEY.model_copy(update={"capped_revenue_weight": case.capped_revenue_weight})
    settings = Settings(metrics=METRICS, policy=policy, dimensions=case.dimensions)
    hours, shares, gains = (LEARNING_HOURS, SCORED_HOURS, STEP_HOURS), [], []
    for seed in seeds:
        shape = replace(case.shape, seed=seed)
        contest = play(shape, settings, {"pooled": policy}, *hours, usual_delay(settings))
        own = contest.policies["pooled"]
        shares.append(contest.lift(own) / contest.lift(contest.oracle))
        gains.append(own.reward / contest.fixed[USUAL_AD_LOAD].reward - 1)
    return (
        f"{mean(shares):.1%} of the oracle's gain ({min(shares):.0%} to {max(shares):.0%}); "
        f"{mean(gains):+.2%} against {USUAL_AD_LOAD} ads ({min(gains):+.2%} to {max(gains):+.2%})"
    )


def verdict(seed: int) -> str:
    """Sets the table that ignores budgets against an equal hold-out, with errors by search."""
    static = {"C": {"ad_load": USUAL_AD_LOAD, "share": 0.45}, "T": {"ad_load": 1, "share": 0.1}}
    cohorts = {"static": static, "adaptive": {"share": 0.45}}
    settings = Settings(metrics=METRICS, policy=MONEY, cohorts=cohorts)
    shop, unlimited = (Shop(replace(own, seed=seed), (*range(1, 7),)) for own in (BUDGETED, PLAIN))
    loads = best_loads(unlimited, MONEY.weights)
    tables = Tables(settings, shop.rows, shop.query_names, {}, (), hours_per_table=1)
    server, rewards = AdServer(shop, settings.cohorts, tables, adaptive_loads=loads), []
    for hour in range(24 * TRIAL_DAYS):
        sales = server.serve(*arrivals(shop, settings, hour, usual_delay(settings)))
        ads = sales.of_ads
        logged = ads["revenue"] + REWARD["order_value"] * sales.order_value
        rewards.append([sales.cohort, logged, logged - ads["capped_revenue"]])
    cohort, *measures = np.concatenate(rewards, axis=1)
    after, before = (earnings(shop, MONEY.weights, own).reward for own in (loads, USUAL_AD_LOAD))
    said = [f"seed {seed}: truth {after / before - 1:+.2%}"]
    for name, reward in zip(("as logged", "uncapped"), measures, strict=True):
        both = reward[cohort == len(static)], reward[cohort == 0]
        error = np.hypot(*(own.std() / own.mean() / len(own) ** 0.5 for own in both))
        gain, margin = both[0].mean() / both[1].mean() - 1, boundary(TRIAL_DAYS, ERROR_RATE) * error
        said.append(f"{name} {gain:+.2%} ± {margin:.2%}")
    return ", ".join(said)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=[*CASES, "verdict"])
    parser.add_argument("--first-seed", type=int, default=101, help="under 100 is for tuning")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    chosen = range(options.first_seed, options.first_seed + options.seeds)
    for part in options.parts:
        found = (
            "\n  ".join(map(verdict, chosen)) if part == "verdict" else profit(CASES[part], chosen)
        )
        print(f"{part} (simulated): {found}", flush=True)
