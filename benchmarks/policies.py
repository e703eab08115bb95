"""`pooled` against `laal` in simulated markets, on seeds that played no part in its design.

`laal` gets a new table every hour. To save time `pooled` gets one less often, which can only
count against it; `--step-hours 1` removes the handicap.

Each policy learns for 12 days and is scored on 7 more, as `elaal.market.contest` describes. The
paper's market is played on five seeds. Four markets are built to be hard for `pooled`, each with
2,000 recurring queries and two seeds:

- rough: each query has an independent bump at each load.
- unrelated: a query's level says nothing of its curve.
- shifts: every query gets a new curve every five days.
- clicks: the same revenue comes in up to twenty times as many payments, which need no install.

In `no-effect` all loads earn the same, so only the number of ads differs. Figures are means over
seeds, but the hours to adapt are a median. Those cover the queries that average at least
`min_searches` in a window.
"""

import argparse
from statistics import mean, median

from elaal.market import MarketShape, paper
from elaal.market.contest.play import Contest, play
from elaal.settings import PolicySettings, Settings

FIRST_SEED = 101
LEARNING_HOURS, SCORED_HOURS = 12 * 24, 7 * 24
# The paper's 2,000 busiest queries, with the rest of the traffic counted as rare.
SMALL = {"recurring_queries": 2_000, "rare_share": 0.39}
MARKETS = {
    "paper": (5, {}),
    "rough": (2, SMALL | {"roughness": 0.04}),
    "unrelated": (2, SMALL | {"unrelated": True}),
    "shifts": (2, SMALL | {"shift_hours": 5 * 24}),
    "clicks": (2, SMALL | {"paid_by_click": True}),
    "no-effect": (1, SMALL | {"effect": 0}),
}


def contests(market: str, traffic: float, policy: str, step_hours: int) -> list[Contest]:
    seeds, changes = MARKETS[market]
    return [
        play(
            MarketShape(seed, traffic * paper.SEARCHES_PER_HOUR, **changes),
            Settings(),
            {policy: PolicySettings(name=policy)},
            LEARNING_HOURS,
            SCORED_HOURS,
            step_hours,
        )
        for seed in range(FIRST_SEED, FIRST_SEED + seeds)
    ]


def describe(played: list[Contest], policy: str) -> str:
    results = [(contest, contest.policies[policy]) for contest in played]
    shares = [contest.share_of_oracle(earned) for contest, earned in results]
    lift = mean(contest.lift(earned) for contest, earned in results)
    revenue = mean(earned.revenue / contest.fixed[1].revenue - 1 for contest, earned in results)
    conversion = mean(earned.conversion / c.fixed[1].conversion - 1 for c, earned in results)
    waits = [contest.hours_to_adapt[policy] or float("inf") for contest in played]
    share = "none to gain"
    if None not in shares:
        share = f"{mean(shares):.1%} ({', '.join(f'{each:.1%}' for each in shares)})"
    return (
        f"lift {lift:+z.2%}, share of the oracle's gain {share}, "
        f"{mean(earned.ad_load for _, earned in results):.1f} ads, against one ad: revenue "
        f"{revenue:+z.1%} and conversions {conversion:+z.1%}, adapts in {median(waits):.0f} h"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--market", choices=MARKETS, action="append")
    parser.add_argument("--step-hours", type=int, default=4)
    options = parser.parse_args()
    for market in options.market or MARKETS:
        for traffic in (1, 0.1):
            print(f"Simulated market {market!r}, at {traffic:g} times the paper's traffic")
            for policy, step_hours in (("laal", 1), ("pooled", options.step_hours)):
                played = contests(market, traffic, policy, step_hours)
                print(f"  {policy:7}{describe(played, policy)}", flush=True)


if __name__ == "__main__":
    main()
