"""The days that `elaal plan` gives, against the days that simulated trials take.

The plan is given the true lift, and is set against 180 seeded trials at each traffic. It compares
the days by which half of them have a verdict, and four in five. The plan fails where a few hundred
users make much of the traffic. Their differences do not average out as days pass, so it is too
optimistic. And where they fail the test of searches by chance, it takes the far greater noise per
user.

Run it as `python -m benchmarks.planning`.
"""

from decimal import Decimal
from math import inf

import numpy as np

from benchmarks.trials import HOLD_OUT_LOAD, DailyMarket, Population, design_with, tables_for
from elaal.evidence.verdict.comparisons import Pair
from elaal.evidence.verdict.planning import LIKELY, Noise
from elaal.market import MarketShape
from elaal.market.chance import Integers
from elaal.market.contest.outlook import relative_variance
from elaal.settings import PolicySettings

DESIGN, PAIR = design_with({1: 0.1}), Pair("LAAL", "HOLD")
_SHARES = {name: Decimal(str(share)) for name, share in DESIGN.shares.items()}


def days(
    searches_per_day: int, markets: int, trials: int, heavy_share: float = 0
) -> dict[str, float | None]:
    """The policy knows each query's best load on the first day.

    The plan is told the true lift. Its noise is the simulator's, or that of a trial's first week.
    """
    waits, lifts, variances = [], [], []
    for seed in range(markets):
        shape = MarketShape(seed, searches_per_day / 24, 2000, heavy_share=heavy_share)
        market = DailyMarket(shape)
        tables = tables_for(DESIGN, market, market.best_table())
        simulated = Noise(
            searches_per_day, relative_variance(PolicySettings(default_ad_load=HOLD_OUT_LOAD))
        )
        lift = _lift(market, tables, 14)
        planned = simulated.days(lift, PAIR, _SHARES) or 1
        lifts.append(_lift(market, tables, planned))
        people = Population.draw(market, tables, DESIGN, 2 * planned + 7)
        variances.append(Noise.variance_in(next(people.trial(0, first_day=7))[1]) or 0)
        for trial in range(trials):
            verdicts = people.trial(1000 * seed + trial)
            waits.append(next((day for day, found in verdicts if found.side(PAIR) > 0), inf))
    lift, logged = float(np.mean(lifts)), Noise(searches_per_day, float(np.mean(variances)))
    half, likely = np.quantile(waits, [0.5, LIKELY], method="inverted_cdf")
    return {
        "lift": round(lift, 4),
        "days taken": half,
        "planned from the simulator": simulated.days(lift, PAIR, _SHARES),
        "planned from logs": logged.days(lift, PAIR, _SHARES),
        "days taken by four in five": likely,
        "likely days from the simulator": simulated.days(lift, PAIR, _SHARES, chance=LIKELY),
        "likely days from logs": logged.days(lift, PAIR, _SHARES, chance=LIKELY),
    }


def _lift(market: DailyMarket, tables: dict[str, Integers], days: int) -> float:
    ours, theirs = (market.true_reward(tables[name], days) for name in PAIR)
    return ours / theirs - 1


if __name__ == "__main__":
    for traffic, heavy_share in ((5_000, 0), (20_000, 0), (10_000, 0.4)):
        print(f"{traffic:,} searches a day, heavy share {heavy_share} (simulated)")
        print(" ", days(traffic, markets=3, trials=60, heavy_share=heavy_share), flush=True)
