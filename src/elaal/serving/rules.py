"""From one table, a user and a query to a decision."""

from time import time
from typing import Literal, NamedTuple

from elaal.serving.cohorts import BUCKETS, OUTSIDE, Cohort, bucket
from elaal.serving.keys import query_key
from elaal.serving.table import Table

Reason = Literal["static", "policy", "default", "stale", "outside"]

# Normalisation composes at most four characters into one, and a key is normalised twice.
_MOST_SHRINKAGE = 16


class Decision(NamedTuple):
    """How many ads to ask for, and why. Log `cohort` and `ad_load` with the search."""

    cohort: str
    ad_load: int
    reason: Reason
    version: str


class _AdaptiveDecisions(NamedTuple):
    by_load: dict[int, Decision]
    default: Decision
    stale: Decision


class Rules:
    """A table with all its possible decisions made in advance. Never changed once built."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._salt, cohorts = table.assignment
        self._ad_loads = table.ad_loads
        self._stale_after = table.stale_after
        self._longest_match = _MOST_SHRINKAGE * max(map(len, table.ad_loads), default=0)
        control_load = cohorts[0].ad_load
        assert control_load is not None
        self._outside = Decision(OUTSIDE, control_load, "outside", table.version)
        self._by_bucket: list[Decision | _AdaptiveDecisions] = [self._outside] * BUCKETS
        for cohort in cohorts:
            size = cohort.end - cohort.start
            self._by_bucket[cohort.start : cohort.end] = [_decisions(table, cohort)] * size

    def decide(self, user_id: str | None, query: str | None) -> Decision:
        if user_id is None or user_id == "":
            return self._outside
        found = self._by_bucket[bucket(self._salt, user_id)]
        if isinstance(found, Decision):
            return found
        if time() > self._stale_after:
            return found.stale
        query = query or ""
        # Normalising can take quadratic time, so a query too long to match any key is spared it.
        if len(query) > self._longest_match and len("".join(query.split())) > self._longest_match:
            return found.default
        load = self._ad_loads.get(query_key(query))
        return found.default if load is None else found.by_load[load]


def _decisions(table: Table, cohort: Cohort) -> Decision | _AdaptiveDecisions:
    def decision(load: int, reason: Reason) -> Decision:
        return Decision(cohort.name, load, reason, table.version)

    if cohort.ad_load is not None:
        return decision(cohort.ad_load, "static")
    return _AdaptiveDecisions(
        by_load={load: decision(load, "policy") for load in set(table.ad_loads.values())},
        default=decision(table.default_ad_load, "default"),
        stale=decision(table.default_ad_load, "stale"),
    )
