"""What `pooled` gains from `expected_revenue` in a simulated market, in a closed loop.

The figure is its share of the oracle's gain, as a mean over seeds that played no part in its
design. The market has 2,000 recurring queries. There is a new table only once a day, which leaves
out most of the gain from seeing a change sooner.

The column overrates each further ad by about 8%. Each query also has a bias of its own, with a
spread of 40% in level and 2% for each ad. Priced clicks come up to ten times as often as payments,
and predictions come with every search. A worthless column holds another query's priced clicks, in
other units.

The gain is small, because the noise of payments is only a part of what `pooled` loses here. It also
loses to the noise of conversions and on the rare queries, and the column helps with neither.
"""

import argparse
from statistics import mean

from elaal.market import MarketShape, paper
from elaal.market.contest.play import play
from elaal.settings import PolicySettings, Settings

FIRST_SEED = 401
LEARNING_HOURS, SCORED_HOURS = 12 * 24, 7 * 24
SMALL = {"recurring_queries": 2_000, "rare_share": 0.39}
COLUMNS = {
    "none": {},
    "priced clicks": {"expected_revenue": "clicks"},
    "predictions": {"expected_revenue": "predictions"},
    "worthless": {"expected_revenue": "clicks", "garbled_from": 0},
    "breaks half-way": {
        "expected_revenue": "clicks",
        "garbled_from": LEARNING_HOURS + SCORED_HOURS // 2,
    },
}


def share_of_oracle(shape: MarketShape, step_hours: int) -> float:
    policies = {"pooled": PolicySettings(name="pooled")}
    contest = play(shape, Settings(), policies, LEARNING_HOURS, SCORED_HOURS, step_hours)
    return 100 * contest.share_of_oracle(contest.policies["pooled"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--step-hours", type=int, default=24)
    parser.add_argument("--whole", action="store_true", help="All 20,000 recurring queries.")
    parser.add_argument("--column", choices=COLUMNS, action="append")
    options = parser.parse_args()
    size = {} if options.whole else SMALL
    for traffic in (1, 0.1):
        print(f"Simulated, at {traffic:g} times the paper's traffic: % of the oracle's gain")
        for column in options.column or COLUMNS:
            shares = [
                share_of_oracle(
                    MarketShape(seed, traffic * paper.SEARCHES_PER_HOUR, **size, **COLUMNS[column]),
                    options.step_hours,
                )
                for seed in range(FIRST_SEED, FIRST_SEED + options.seeds)
            ]
            listed = ", ".join(f"{share:.1f}" for share in shares)
            print(f"  {column}: {mean(shares):.1f} ({listed})", flush=True)


if __name__ == "__main__":
    main()
