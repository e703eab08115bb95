"""The feed gate for each value of a dimension, in the hours in which the whole feed is healthy.

It does not watch values with little traffic, pairs of values, or a value's static cohorts alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from elaal.metrics import Metric
from elaal.quality.feed import gate, screen
from elaal.quality.feed.faults import USUAL_HOURS
from elaal.quality.feed.series import Hour, series_by_value, with_chance_to_earn


@dataclass(frozen=True)
class ValueFeeds:
    """One metric's hours for each value."""

    metric: Metric
    traffic: pd.DataFrame
    """Rows of `fct_hourly_dimensions`, with a `label` such as `country=pl`."""
    alarm_shares: Mapping[str, float]
    whole: gate.Finding
    """The finding on all searches. Their faults and delays say nothing about one value."""
    criteria: gate.Criteria

    def is_suspect(self, label: str) -> bool:
        return screen.is_suspect(self._series.get(label, []), self._criteria_of(label))

    def check(self, label: str, subject: str, past: gate.Past) -> gate.Finding:
        of_whole = self.whole.past
        past = past.model_copy(
            update={
                "usual_since": max(past.usual_since, of_whole.usual_since),
                "waits_until": max(past.waits_until, of_whole.waits_until),
            }
        )
        criteria = replace(self._criteria_of(label), load_changes=self._load_changes(label))
        found = gate.check(subject, self._series.get(label, []), past, criteria)
        forced = found.past_if_forced
        # A country or a category can truly stop earning, so a second --force accepts that.
        is_still_dead = forced.waits_until > past.waits_until and all(
            hour.number < past.accepted_until for hour in forced.healthy
        )
        if is_still_dead:
            forced.usual_since = past.accepted_until
        return found

    def _criteria_of(self, label: str) -> gate.Criteria:
        return replace(
            self.criteria, arrived=self.whole.arrived, alarm_share=self.alarm_shares[label]
        )

    @cached_property
    def _rows(self) -> pd.DataFrame:
        first = max(self.criteria.first_hour, self.whole.past.usual_since)
        healthy = [hour.number for hour in self.whole.past.healthy if hour.number >= first]
        return self.traffic[self.traffic["search_hour"].isin(healthy)]

    @cached_property
    def _series(self) -> dict[str, list[Hour]]:
        return series_by_value(self._rows, self.metric)

    def _load_changes(self, label: str) -> dict[int, float]:
        """Returns each hour's mean load over the usual, as a policy may move one value's far."""
        if self.metric.is_whole:  # conversions hardly follow the load
            return {}
        rows = with_chance_to_earn(self._rows[self._rows["label"] == label], self.metric)
        rows = rows.assign(slots=rows["arm"] * rows["searches"])
        own = rows.groupby("search_hour")[["slots", "searches"]].sum()
        ordinary = own[~own.index.isin(self.criteria.event_hours)]
        sums = ordinary.rolling(USUAL_HOURS, min_periods=1).sum()
        usual = sums.reindex(own.index, method="ffill").shift()
        changes = own["slots"] / own["searches"] / (usual["slots"] / usual["searches"])
        finite = changes[np.isfinite(changes)]
        return dict(zip(finite.index.tolist(), finite.tolist(), strict=True))
