"""Whether the cohorts of a replay can be compared, in each stretch with the same shares."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa

from elaal.evidence.comparability import Comparability, comparability
from elaal.evidence.design import Design
from elaal.hours import start_of
from elaal.settings import Settings


@dataclass(frozen=True)
class Phases:
    hours: list[list[int]]
    designs: list[Design]

    @classmethod
    def of(cls, hours: Iterable[int], settings: Settings) -> "Phases":
        """An hour that a change of shares cuts in two belongs to no phase."""
        by_start = defaultdict[date, list[int]](list)
        for hour in hours:
            ends = (start_of(hour), start_of(hour + 1) - timedelta.resolution)
            days = (end.astimezone(settings.logs.zone).date() for end in ends)
            first, last = (settings.cohorts.last_change(day) or date.min for day in days)
            if first == last:
                by_start[first].append(hour)
        return cls(list(by_start.values()), [Design.on(day, settings) for day in by_start])

    def to_table(self) -> pa.Table:
        """The rows of `stg_replay_hours`."""
        rows = [
            {"search_hour": hour, "phase": phase}
            for phase, hours in enumerate(self.hours)
            for hour in hours
        ]
        schema = pa.schema({"search_hour": pa.int32(), "phase": pa.int32()})
        return pa.Table.from_pylist(rows, schema)

    def comparability(self, users: pa.Table, traffic: pd.DataFrame) -> Comparability:
        """From `fct_replay_users` and `fct_hourly_traffic`."""
        found = Comparability()
        for phase, (hours, design) in enumerate(zip(self.hours, self.designs, strict=True)):
            seen = {r["cohort"]: r["users"] for r in users.to_pylist() if r["phase"] == phase}
            found &= comparability(seen, design.shares, traffic[traffic["search_hour"].isin(hours)])
        return found
