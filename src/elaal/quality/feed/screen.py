"""A quick look at a series, so that only the few that may be broken need the walk."""

from collections.abc import Container, Sequence
from math import sqrt

import numpy as np

from elaal.quality.feed.faults import FEWEST_EVENTS, SPANS, beyond_chance
from elaal.quality.feed.gate import Criteria
from elaal.quality.feed.series import Hour, without_outliers


def is_suspect(series: Sequence[Hour], criteria: Criteria) -> bool:
    """Returns whether any run of hours is far from all the hours before it.

    It knows no time of day, so its limit is only the square root of the gate's.
    """
    if not series:
        return False
    capped = _without_expected_surges(without_outliers(list(series)), criteria.event_hours)
    numbers, searches, total, squares, _ = zip(*capped, strict=True)
    arrived = [criteria.arrived.get(criteria.end - 1 - number, 1) for number in numbers]
    amounts = np.array([searches, np.multiply(searches, arrived), total, squares])
    sums = np.cumsum(np.pad(amounts, [(0, 0), (1, 0)]), axis=1)
    ends = np.arange(1, len(series) + 1)
    before = sums[:, np.maximum(ends - np.array(SPANS)[:, None], 0)]
    run_searches, run_arrived, seen, run_squares = sums[:, None, 1:] - before
    past_searches, _, past_total, past_squares = before
    limit = sqrt(criteria.limit)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate, usual_size = past_total / past_searches, past_squares / past_total
        edge = np.clip(seen, rate * run_arrived / limit, rate * run_searches * limit)
        size = np.where(seen > edge, np.maximum(usual_size, run_squares / seen), usual_size)
        ratio = (np.where(seen > 0, seen * np.log(seen / edge), 0) - seen + edge) / size
        evidence = ratio / (1 + edge / past_total)
        has_past = past_total / usual_size >= FEWEST_EVENTS
    return bool((evidence[has_past] > beyond_chance(criteria.alarm_share)).any())


def _without_expected_surges(series: list[Hour], event_hours: Container[int]) -> list[Hour]:
    """Caps an event's hours at the others' rate, or they would hide a later surge."""
    ordinary = [hour for hour in series if hour.number not in event_hours]
    if not (total := sum(hour.total for hour in ordinary)):
        return series
    rate = total / sum(hour.searches for hour in ordinary)

    def capped(hour: Hour) -> Hour:
        if hour.number not in event_hours or hour.total <= rate * hour.searches:
            return hour
        kept = rate * hour.searches / hour.total
        return hour._replace(total=hour.total * kept, squares=hour.squares * kept)

    return list(map(capped, series))
