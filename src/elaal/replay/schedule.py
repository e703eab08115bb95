"""The hours that a replay values, and how likely each load was in them."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from elaal.errors import DataError
from elaal.hours import start_of
from elaal.settings import Settings

_MOST_HOURS = 28 * 24
_MOST_TABLES = 64


@dataclass(frozen=True)
class Schedule:
    steps: list[range]
    """The hours that each table serves. It is built from the hours before them."""
    weights: dict[int, NDArray[np.float64]]
    """The searches, over all cohorts, that one static search stands for, by hour and arm."""


def plan_schedule(hours_with_data: list[int], settings: Settings, window_hours: int) -> Schedule:
    """Schedules the last 28 days of data, less what the first table needs to learn from.

    That is one window, or the first third of shorter logs. Hours in which a static cohort has a
    share of 0 are left out.
    """
    if len(hours_with_data) < 2:
        raise DataError(
            "A replay needs searches in two or more hours, one to learn from and one to test on, "
            f"and the logs cover {len(hours_with_data)}. Add logs, and run `elaal run`."
        )
    first, end = min(hours_with_data), max(hours_with_data) + 1
    start = max(first + min(window_hours, ceil((end - first) / 3)), end - _MOST_HOURS)
    weights = {
        hour: weight
        for hour in sorted(hours_with_data)
        if hour >= start and (weight := _weights(hour, settings)) is not None
    }
    if not weights:
        raise DataError(
            "A replay needs searches from every static cohort, and one of them has had a share of "
            "0 throughout. Give it a share, or remove it from cohorts.static."
        )
    length = ceil(len(weights) / _MOST_TABLES)
    steps: list[range] = []
    for hour in weights:
        if not steps or hour >= steps[-1].stop:
            steps.append(range(hour, min(hour + length, end)))
    return Schedule(steps, weights)


def _weights(hour: int, settings: Settings) -> NDArray[np.float64] | None:
    cohorts = settings.cohorts
    in_force = cohorts.shares_on(start_of(hour).astimezone(settings.logs.zone).date())
    shares = {name.casefold(): float(share) for name, share in in_force.items()}
    by_load = {
        fixed.ad_load: shares.get(name.casefold(), 0) for name, fixed in cohorts.static.items()
    }
    if not all(by_load.values()):
        return None
    return sum(shares.values()) / np.array([by_load[arm] for arm in cohorts.arms])
