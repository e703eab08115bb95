"""Whether the cohorts of a replay can be compared, in each stretch with the same shares.

Unlike the reports, a replay does not check for a change of shares that nothing records.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa

from elaal.evidence.design import Design
from elaal.evidence.verdict.comparability import Comparability, comparability
from elaal.hours import start_of
from elaal.settings import Settings


@dataclass(frozen=True)
class Phases:
    hours: list[list[int]]
    designs: list[Design]
    are_mixed: list[bool]

    @classmethod
    def of(cls, hours: Iterable[int], settings: Settings) -> "Phases":
        """Groups the hours into phases that have the same shares.

        An hour that a change of shares cuts in two belongs to no phase.
        The last day of earlier shares may hold the new ones too, so it is a phase of its own.
        """
        cohorts, by_start = settings.cohorts, defaultdict[date, list[int]](list)
        mixed = {earlier.until - timedelta(days=1) for earlier in cohorts.earlier_shares}
        for hour in hours:
            ends = (start_of(hour), start_of(hour + 1) - timedelta.resolution)
            days = (end.astimezone(settings.logs.zone).date() for end in ends)
            first, last = (d if d in mixed else cohorts.last_change(d) or date.min for d in days)
            if first == last:
                by_start[first].append(hour)
        designs = [Design.on(day, settings) for day in by_start]
        return cls(list(by_start.values()), designs, [day in mixed for day in by_start])

    def to_table(self) -> pa.Table:
        """Returns the rows of `stg_replay_hours`."""
        rows = [
            {"search_hour": hour, "phase": phase}
            for phase, hours in enumerate(self.hours)
            for hour in hours
        ]
        schema = pa.schema({"search_hour": pa.int32(), "phase": pa.int32()})
        return pa.Table.from_pylist(rows, schema)

    def comparability(self, users: pa.Table, traffic: pd.DataFrame) -> Comparability:
        """Checks every phase, from the rows of `fct_replay_users` and `fct_hourly_traffic`."""
        found = Comparability()
        for phase, (hours, design) in enumerate(zip(self.hours, self.designs, strict=True)):
            seen = {r["cohort"]: r["users"] for r in users.to_pylist() if r["phase"] == phase}
            shares, rows = design.shares, traffic[traffic["search_hour"].isin(hours)]
            if self.are_mixed[phase]:  # a replay values policies on the static cohorts alone
                seen = {name: seen.get(name, 0) for name in design.loads}
                shares = {name: shares.get(name, 0) for name in design.loads}
                rows = rows[rows["cohort"].isin(list(design.loads))]
            found &= comparability(seen, shares, rows)
        return found
