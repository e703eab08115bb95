"""What each policy keeps of its gain when installs follow their search after a median of 6 hours.

The market is the paper's, on seeds that played no part in any design. With and without the delay
the policies meet the same searches. Every policy gets a new table every four hours.

A policy sees only the installs and payments that have happened. It learns for 12 days and is scored
on 7 more, and the gain kept is its mean lift with the delay over that without. All queries and
loads share one delay, as `pooled` assumes, so it may keep less where they do not.
"""

import argparse
from statistics import mean

from elaal.market import Delay, MarketShape, paper
from elaal.market.contest.play import play
from elaal.settings import PolicySettings, Settings

LEARNING_HOURS, SCORED_HOURS, STEP_HOURS = 12 * 24, 7 * 24, 4
PROMPT = {"laal": PolicySettings(), "pooled": PolicySettings(name="pooled")}
DELAYED = PROMPT | {
    f"laal, settle_hours {hours}": PolicySettings(settle_hours=hours) for hours in (12, 24)
}


def lifts(shape: MarketShape, delay: Delay | None) -> dict[str, float]:
    policies = DELAYED if delay else PROMPT
    contest = play(shape, Settings(), policies, LEARNING_HOURS, SCORED_HOURS, STEP_HOURS, delay)
    return {name: contest.lift(earnings) for name, earnings in contest.policies.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202])
    parser.add_argument("--traffic", type=float, nargs="+", default=[1, 0.1])
    options = parser.parse_args()
    delay = Delay(6, Settings().logs.attribution_hours)
    for traffic in options.traffic:
        shapes = [MarketShape(seed, traffic * paper.SEARCHES_PER_HOUR) for seed in options.seeds]
        pairs = [(lifts(shape, None), lifts(shape, delay)) for shape in shapes]
        print(f"Simulated, at {traffic:g} times the paper's traffic")
        for name, policy in DELAYED.items():
            before = [prompt[policy.name] for prompt, _ in pairs]
            after = [delayed[name] for _, delayed in pairs]
            kept = ", ".join(f"{a / b:.1%}" for a, b in zip(after, before, strict=True))
            print(
                f"  {name}: lift {mean(before):+.2%} without delay, {mean(after):+.2%} with it; "
                f"keeps {mean(after) / mean(before):.1%} ({kept})",
                flush=True,
            )


if __name__ == "__main__":
    main()
