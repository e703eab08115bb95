"""Do the intervals per search hold, and do they give way where ads drive users off? Simulated.

Each seeded trial has 14 days and 270,000 searches, with a control of 5% and a hold-out of 45%.
There are 1,000 trials that are read on the last day, and 200 that are read daily. Heavy users are
one in 225, make 40% of all visits, and keep to one query in half of their searches. Where each ad
may end a visit, 200 trials count how often the report still leads with the comparison per search.

Run it as `python -m benchmarks.per_search`.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import fmean

from benchmarks.trials import DailyMarket, Population, design_with, tables_for
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.headline import confidence_sequence, relative_effects
from elaal.market import MarketShape

DAYS = 14
SHAPE = MarketShape(searches_per_hour=800, recurring_queries=2000)
DESIGN = design_with({1: 0.05, 4: 0.05})


def population(shape: MarketShape) -> Population:
    market = DailyMarket(shape)
    return Population.draw(market, tables_for(DESIGN, market, market.best_table()), DESIGN, DAYS)


def rates(shape: MarketShape, markets: int, trials: int, first_day: int = 1) -> dict[str, float]:
    """Shares of trials. The truth is the ratio per search, had everyone been in each cohort."""
    seen = defaultdict(list)
    for seed in range(markets):
        people = population(replace(shape, seed=seed))
        truth = cache(people.truth)

        for trial in range(trials):
            ever: defaultdict[str, bool] = defaultdict(bool)
            for days, verdict in people.trial(1000 * seed + trial, first_day):
                for e in confidence_sequence(
                    verdict.comparisons, verdict.days_of_traffic, per_search=True
                ):
                    if isinstance(e, Estimate) and e.outcome == "reward" and e.group != "T4":
                        ever[f"sequence missed on some day, reward vs {e.group}"] |= _misses(
                            e, truth, days
                        )
            for e in relative_effects(verdict.comparisons, per_search=True):
                if isinstance(e, Estimate) and e.group != "T4":
                    ever[f"fixed horizon missed, {e.outcome} vs {e.group}"] = _misses(
                        e, truth, DAYS
                    )
            ever["led per search on the last day"] = verdict.per_search
            for name, happened in ever.items():
                seen[name].append(happened)
    return {name: fmean(values) for name, values in sorted(seen.items())}


def _misses(effect: Estimate, truth: Callable[[str, int], dict[str, float]], days: int) -> bool:
    ours, theirs = (truth(name or "", days)[effect.outcome] for name in (effect.term, effect.group))
    return effect.side_of(ours / theirs - 1) != 0


def _show(title: str, found: dict[str, float]) -> None:
    print(
        f"{title} (simulated)", *(f"  {k}: {v:.1%}" for k, v in found.items()), sep="\n", flush=True
    )


if __name__ == "__main__":
    for title, shape in (("Usual users", SHAPE), ("Heavy users", replace(SHAPE, heavy_share=0.4))):
        _show(f"{title}, read on the last day", rates(shape, 5, 200, first_day=DAYS))
        _show(f"{title}, read daily", rates(shape, 2, 100))
    for aversion in (0.005, 0.01, 0.03):
        shape = replace(SHAPE, ad_aversion=aversion)
        _show(f"Each ad ends {aversion:.1%} of visits", rates(shape, 1, 200, first_day=DAYS))
