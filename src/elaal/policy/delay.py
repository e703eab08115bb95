"""How long outcomes take to follow their search, learned from those that have come so far.

This is the chain-ladder estimate of a distribution that is truncated on the right. Each metric has
its own, since ad charges and orders need not take equally long. A *delay* is the outcome's hour
less the search's. An outcome is *seen* if its delay is at most its search's age, which means that
it had happened by the table's hour. `pooled.maturity` applies the result.

All queries and loads share one delay. Refunds and reversals play no part in learning it, so young
searches that will be refunded look a little too good. An outcome that is logged much later than it
happened, while newer ones arrive, is not allowed for.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.metrics import Metric

Floats = NDArray[np.float64]

DELAY_MEMORY_HOURS = 1080
"""The delay is learned from searches younger than this. More would follow a change later.

Keep it at one and a half times the longest `logs.attribution_hours` that the settings allow.
"""
_DELAY_CAP_MULTIPLE = 30
"""A row of delays counts for at most this many usual amounts for each of its outcomes."""


def share_arrived(delays: pd.DataFrame, metric: Metric, end: int, ages: int) -> Floats:
    """Returns, for each age from 0, the share of an hour's `metric` that has happened by then.

    `delays` holds rows of `fct_outcome_delays`, of which those from before the hour `end` count.
    The hour just before `end` has age 0.
    """
    age, delay, amount, usual = _rows(delays, metric, end)
    seen = delay <= age
    if not seen.any():
        return np.ones(ages)
    age, delay, amount = age[seen], delay[seen], amount[seen]
    # A young hour cannot show a long delay. So each delay is set only against the shorter ones of
    # the hours that are old enough to have shown it: a row counts from its delay to its age.
    size = max(ages, age.max() + 1) + 1
    at_delay = np.bincount(delay, amount, size)
    up_to_delay = np.cumsum(at_delay - np.bincount(age + 1, amount, size))
    # One more outcome among the shorter delays keeps a lone outcome from ruling them all out.
    earlier = 1 - at_delay / (up_to_delay + usual)
    return np.cumprod(earlier[::-1], dtype=np.float64)[::-1][1 : ages + 1]


class Arrived(NamedTuple):
    """By the age of an hour, the share of its searches' final totals that the counts hold."""

    shares: Mapping[Metric, Floats]
    searches: Floats
    """The number of searches in that hour, which is a count and not a share."""


@dataclass(frozen=True)
class Outcomes:
    """When a home's outcomes became known."""

    delays: pd.DataFrame
    """Rows of `fct_outcome_delays`: outcomes that are events of their own."""
    searches: "pd.Series[float]"
    """The number of searches, by search hour."""
    logged: Mapping[Metric, "pd.Series[float]"]
    """The outcomes that came in the searches' own rows, without delay, by metric and hour."""

    @classmethod
    def of(cls, delays: pd.DataFrame, traffic: pd.DataFrame, metrics: Sequence[Metric]) -> Self:
        """Builds the record from `delays` and the rows of `fct_hourly_traffic` that count."""
        columns = [metric.column for metric in metrics]
        delays = delays.astype(dict.fromkeys(columns, float))
        delays = delays.sort_values(["search_hour", "delay_hours"])
        totals, credited = (
            rows.groupby("search_hour")[columns].sum().astype(float) for rows in (traffic, delays)
        )
        logged = totals.sub(credited, fill_value=0).clip(lower=0)
        searches = traffic.groupby("search_hour")["searches"].sum()
        return cls(delays, searches, {metric: logged[metric.column] for metric in metrics})

    def before(self, hour: int) -> Self:
        happened = self.delays["search_hour"] + self.delays["delay_hours"]
        return replace(self, delays=self.delays[happened < hour])

    def arrived(self, end: int, ages: range) -> Arrived:
        """Returns the shares that have arrived at these ages. The hour before `end` has age 0."""
        shares = {metric: self._arrived(metric, end, np.array(ages)) for metric in self.logged}
        searches = self.searches.reindex(end - 1 - np.array(ages), fill_value=0)
        return Arrived(shares, np.asarray(searches, np.float64))

    def _arrived(self, metric: Metric, end: int, ages: NDArray[np.int64]) -> Floats:
        """Returns the share by age, allowing for outcomes that the counts hold besides those seen.

        Those are the ones that happened since `end`, and the ones that came in the searches' own
        rows.
        """
        age, delay, amount, _ = _rows(self.delays, metric, end)
        seen = delay <= age
        if not seen.any():
            return np.ones(len(ages))
        # Outcomes that are exported once a day, or not at all just now, end before the searches.
        lag = int((age - delay)[seen].min())
        curve = share_arrived(self.delays, metric, end - lag, max(ages.max(), age.max()) + 1)
        share = np.append(np.zeros(lag), curve)
        final = (amount[seen] / share[age[seen]]).sum()
        # The counts also hold what happened since `end`: little in a live run, all in a past one.
        to_come, since = final - amount[seen].sum(), amount[~seen].sum()
        share += (1 - share) * (since / max(to_come, since) if since else 0)
        logged = self.logged[metric].loc[end - 1 - age.max() : end - 1].sum()
        return np.asarray((logged + final * share[ages]) / (logged + final))


def _rows(
    delays: pd.DataFrame, metric: Metric, end: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats, float]:
    """Returns the age, delay and capped amount of recent rows with a gain, and the usual amount."""
    age = end - 1 - delays["search_hour"].to_numpy(np.int64)
    amount = delays[metric.column].to_numpy(float)
    kept = (age >= 0) & (age < DELAY_MEMORY_HOURS) & (amount > 0)
    outcomes, amount = delays["outcomes"].to_numpy(float)[kept], amount[kept]
    usual = float(np.median(amount / outcomes)) if kept.any() else 0
    # Else one outlier would pass for the delay of most of the metric.
    capped = np.minimum(amount, _DELAY_CAP_MULTIPLE * usual * outcomes)
    return age[kept], delays["delay_hours"].to_numpy(np.int64)[kept], capped, usual
