"""How long it takes until the always-valid interval excludes 0.

Each day is assumed to add as much information as the last. Where a few hundred users make much of
the traffic, their differences do not average out, so the true wait is longer.
"""

from math import ceil, inf

import numpy as np
from numpy.typing import NDArray

from elaal.evidence.estimate import ERROR_RATE
from elaal.evidence.verdict.headline import boundary

LONGEST_DAYS = 3650
_PATHS, _SEED = 4000, 0
# Every day at first, and then in steps of 3%.
_LOOKS = np.unique(np.geomspace(1, LONGEST_DAYS, 280).round())


def days_to_show(
    effect: float,
    daily_error: float,
    *,
    error_rate: float = ERROR_RATE,
    chance: float = 0.5,
    days_so_far: float = 0,
    pace: float = 1,
) -> int | None:
    """Returns the further days in which a true `effect` shows with this chance; None if too many.

    `daily_error` is its standard error after one day of traffic, and `pace` is the days of traffic
    that a calendar day brings. The days so far are taken to have shown exactly the effect. The
    running total is a Brownian motion, whose first crossings are drawn here.
    """
    is_clear = abs(effect) > daily_error * _least_effects(error_rate, days_so_far, pace)
    first = np.where(is_clear.any(axis=1), _LOOKS[is_clear.argmax(axis=1)], inf)
    wait = _quantile(first, chance)
    return int(wait) if wait < inf else None


def least_to_show(days: int, daily_error: float, *, chance: float, days_so_far: float = 0) -> float:
    """Returns the least true effect that shows within so many further days, with this chance.

    This is the minimum detectable effect, and the inverse of `days_to_show`.
    """
    least = _least_effects(ERROR_RATE, days_so_far, pace=1)[:, days >= _LOOKS].min(axis=1)
    return daily_error * _quantile(least, chance)


def _least_effects(error_rate: float, days_so_far: float, pace: float) -> NDArray[np.float64]:
    """Returns the effect, in daily errors, above which a path is clear, by path and look."""
    days = days_so_far + pace * _LOOKS
    steps = np.random.default_rng(_SEED).standard_normal((_PATHS, len(days)))
    luck = np.cumsum(steps * np.sqrt(np.diff(days, prepend=days_so_far)), axis=1)
    limits = np.sqrt(days) * [boundary(day, error_rate) for day in days]
    return np.asarray((limits - luck) / days)


def _quantile(of_paths: NDArray[np.float64], chance: float) -> float:
    return float(np.sort(of_paths)[ceil(chance * _PATHS) - 1])
