"""Tells a load that changes who comes back from logs that were lost.

A user's first search comes before any ad, so first searches follow the shares whatever the load
does. Lost logs take first searches too, or move them to a later day.

Logs that lose returning users alone look exactly like such an effect. The hourly report and `elaal
replay` do not look for it, and so give no verdict where it fails the sample ratio test.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from math import expm1, sqrt
from statistics import NormalDist
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from elaal.evidence.estimate import ERROR_RATE
from elaal.evidence.period import Span, number_of
from elaal.quality.assignment import is_sample_ratio_off

Shares = Mapping[str, float]

_WIDEST_MARGIN = 0.1
"""The widest margin in log odds: newcomers must always be within about 10% of the shares."""
_SMALLEST_VARIANCE = 10
"""With fewer users than this implies, a count is too far from normal to be tested."""
_QUARTER_HOUR = 900


@dataclass(frozen=True)
class Arrivals:
    """New users and cohort shares, with a row for each day number and a column for each cohort."""

    users: pd.DataFrame
    """The number of users whose first search in the logs was on that day."""
    shares: pd.DataFrame

    @classmethod
    def of(
        cls, rows: Iterable[Mapping[str, Any]], zone: ZoneInfo, shares_on: Callable[[date], Shares]
    ) -> Self:
        """Builds the daily arrivals from the rows of `fct_arrivals`."""
        counts = pd.DataFrame(list(rows), columns=["quarter_hour", "cohort", "users"])
        starts = (datetime.fromtimestamp(_QUARTER_HOUR * q, UTC) for q in counts["quarter_hour"])
        counts["day"] = [start.astimezone(zone).date() for start in starts]
        users = counts.groupby(["day", "cohort"])["users"].sum().unstack(fill_value=0)
        shares = pd.DataFrame([shares_on(day) for day in users.index], users.index)
        users, shares = users.rename(number_of).align(shares.rename(number_of))
        return cls(users.fillna(0), shares.fillna(0))

    def surplus(self, cohorts: Collection[str]) -> pd.DataFrame:
        """Returns, by day, the cohorts' newcomers beyond their share and its chance variance."""
        everyone = self.users.sum(axis=1)
        share = self.shares[list(cohorts)].sum(axis=1) / self.shares.sum(axis=1)
        surplus = self.users[list(cohorts)].sum(axis=1) - everyone * share
        return pd.DataFrame({"surplus": surplus, "variance": everyone * share * (1 - share)})


@dataclass(frozen=True)
class Returning:
    """The finding that some cohorts' users come back less than the others'."""

    cohorts: list[str]
    change: float
    """Their returning users over the others', each divided by its share, less 1."""
    newcomers: int
    margin: float
    """The relative margin within which newcomers clearly match their shares."""


def effect_on_returning(
    users: Mapping[str, int], shares: Shares, arrivals: Arrivals, days: Span
) -> Returning | None:
    """Returns the effect on returning users, if it alone explains a sample ratio mismatch.

    `users` counts those seen on `days`. Otherwise the result is None.

    The newcomers must pass the sample ratio test. Those of the cohorts that are short of returning
    users must also be clearly in proportion, both on `days` and in the first days of the logs, and
    no run of days may have too many or too few of them. Too few newcomers cannot pass.
    """
    first, last = number_of(days.first), number_of(days.last)
    new = {str(name): int(n) for name, n in arrivals.users.loc[first:last].sum().items()}
    if is_sample_ratio_off(new, shares) or any(not shares.get(name) for name in users):
        return None
    returning = {n: max(users.get(n, 0) - new.get(n, 0), 0) for n in shares if shares[n]}
    if not any(returning.values()):
        return None
    short, log_odds = _shortest(returning, shares)
    margin = min(-log_odds / 2, _WIDEST_MARGIN)
    daily = arrivals.surplus(short).loc[:last]
    # A steady loss of rows hides earlier visits, which makes up for the newcomers that it hides.
    # The first days of the logs have no earlier visits, so there it shows in full.
    earliest = daily.loc[: min(daily.index[0] + last - first, first - 1)]
    if (
        _is_within(daily.loc[first:], margin)
        # Without variance, these cohorts were all or none of the experiment at that time.
        and (not earliest["variance"].any() or _is_within(earliest, margin))
        and not _has_odd_stretch(daily)
    ):
        return Returning(short, expm1(log_odds), sum(new.values()), expm1(margin))
    return None


def _shortest(users: Mapping[str, int], shares: Shares) -> tuple[list[str], float]:
    """Returns the cohorts that together are most clearly short of users, and the log odds ratio."""
    names = sorted(users, key=lambda name: users[name] / shares[name])
    total, assigned = sum(users.values()), sum(shares[name] for name in names)
    seen = np.cumsum([users[name] for name in names])[:-1]
    share = np.cumsum([shares[name] for name in names])[:-1] / assigned
    cut = int(np.argmin((seen - total * share) / np.sqrt(share * (1 - share))))
    odds = (seen[cut] + 0.5) / (total - seen[cut] + 0.5) * (1 - share[cut]) / share[cut]
    return [name for name in users if name in names[: cut + 1]], float(np.log(odds))


def _is_within(daily: pd.DataFrame, margin: float) -> bool:
    """Returns whether the log odds ratio is clearly within `margin`, by two one-sided tests.

    The surplus over its variance estimates that ratio.
    """
    surplus, variance = float(daily["surplus"].sum()), float(daily["variance"].sum())
    return abs(surplus) + NormalDist().inv_cdf(1 - ERROR_RATE) * sqrt(variance) < margin * variance


def _has_odd_stretch(daily: pd.DataFrame) -> bool:
    """Returns whether any run of days has too many or too few newcomers.

    The limit allows for trying every run.
    """
    ends = np.vstack([[0, 0], daily[["surplus", "variance"]].cumsum()])
    start, stop = np.triu_indices(len(ends), 1)
    surplus, variance = (ends[stop] - ends[start]).T
    limit = NormalDist().inv_cdf(1 - ERROR_RATE / 2 / len(start))
    return bool(((variance >= _SMALLEST_VARIANCE) & (surplus**2 > limit**2 * variance)).any())
