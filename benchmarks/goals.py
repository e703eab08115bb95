"""Goals in a simulated market, in a closed loop, on seeds that played no part in their design.

A goal is set against constant weights, each with the default load that suits it best in hindsight.
Between two weights, revenue is interpolated to the loss that the goal really had.
"""

import argparse
from statistics import mean

import numpy as np

from elaal.market import MarketShape, paper
from elaal.market.contest.play import Contest, play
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--step-hours", type=int, default=12)
    parser.add_argument("--swings", action="store_true", help="Measure those instead.")
    options = parser.parse_args()
    for traffic in (1, 0.1):
        print(f"Simulated, at {traffic:g} times the paper's traffic: the mean, and each seed")
        shapes = (
            MarketShape(seed, traffic * paper.SEARCHES_PER_HOUR, **SMALL)
            for seed in range(FIRST_SEED, FIRST_SEED + options.seeds)
        )
        seeds = [swings(s) if options.swings else figures(s, options.step_hours) for s in shapes]
        for name in seeds[0]:
            each = [found[name] for found in seeds]
            listed = ", ".join(f"{value:.3f}" for value in each)
            print(f"  {name}: {mean(each):.3f} ({listed})", flush=True)


if __name__ == "__main__":
    main()
