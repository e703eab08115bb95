"""How much of an hour's outcomes can be counted on to have arrived, by the hour's age.

An hour's age is 0 in the run whose window it ends. Each run notes what the young hours looked like,
and later runs see how much those have grown since.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from elaal.quality.feed.series import Hour

Observations: TypeAlias = dict[int, dict[int, float]]
"""The outcome per search, by the hour at which a run's window ended, and then by hour."""

OLDEST_AGE = 72
"""The age from which all of an hour's outcomes are taken to have arrived."""
_RUNS_KEPT = 48


def arrived_by_age(series: Sequence[Hour], past: Observations, end: int) -> dict[int, float]:
    """Returns the least share that has been seen at each age, as some feeds come once a day.

    An age is left out if no run has seen an hour of that age which has outcomes by now.
    """
    rates = {hour.number: hour.total / hour.searches for hour in series}
    earlier = [(then, seen) for then, seen in past.items() if then < end]
    arrived: dict[int, float] = {}
    for age in reversed(range(OLDEST_AGE)):
        # The hour may still be growing, by as much as its present, greater age allows.
        shares = [
            min(seen[number] / rates[number], 1) * arrived.get(end - 1 - number, 1)
            for then, seen in earlier
            if (number := then - 1 - age) in seen and rates.get(number)
        ]
        if shares:
            arrived[age] = min(shares)
    return arrived


def with_observation(
    past: Mapping[int, dict[int, float]], series: Sequence[Hour], end: int, broken: Collection[int]
) -> Observations:
    """Returns the past observations with this run's added.

    Broken hours are left out: once repaired, they would teach that outcomes come that late.
    """
    young = (hour for hour in series if hour.number >= end - OLDEST_AGE)
    seen = {hour.number: hour.total / hour.searches for hour in young if hour.number not in broken}
    return dict(sorted({**past, end: seen}.items())[-_RUNS_KEPT:])
