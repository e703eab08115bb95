"""From one table, a user and a query to a decision."""

from datetime import datetime, timezone
from time import time
from typing import Literal, NamedTuple

from elaal_client.cohorts import BUCKETS, OUTSIDE, bucket
from elaal_client.keys import query_key
from elaal_client.rules import RuleBook
from elaal_client.table import Table

Reason = Literal["static", "policy", "default", "stale", "outside", "rule"]

# Normalisation composes at most four characters into one, and a key is normalised twice.
_MOST_SHRINKAGE = 16


class Decision(NamedTuple):
    """How many ads to ask for, and why. Log `cohort` and `ad_load` with the search."""

    cohort: str
    ad_load: int
    reason: Reason
    version: str


class _Policy:
    """The decisions of an adaptive cohort."""

    def __init__(self, name: str, default: int, ad_loads: dict[str, int], version: str) -> None:
        self.ad_loads = ad_loads
        self.by_load = {
            load: Decision(name, load, "policy", version) for load in set(ad_loads.values())
        }
        self.default = Decision(name, default, "default", version)
        self.stale = Decision(name, default, "stale", version)
        self.longest_match = _MOST_SHRINKAGE * max(map(len, ad_loads), default=0)


class Decisions:
    """A table with its decisions made in advance. Safe to share between threads."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._salt, cohorts = table.assignment
        self._stale_after = table.stale_after
        self._rule_book = self._binding_rules() if table.rules else None
        control_load = cohorts[0].ad_load
        assert control_load is not None
        self._outside = Decision(OUTSIDE, control_load, "outside", table.version)
        self._by_bucket = _by_bucket(table, self._outside)

    def decide(self, user_id: str | None, query: str | None) -> Decision:
        query, now = query or "", time()
        key = None if self._rule_book is None else query_key(query)
        if user_id is None or user_id == "":
            decision = self._outside
        elif isinstance(found := self._by_bucket[bucket(self._salt, user_id)], Decision):
            decision = found
        elif now > self._stale_after:
            decision = found.stale
        # A query too long to match any key is spared the cost of normalising it.
        elif len(query) > (most := found.longest_match) and len("".join(query.split())) > most:
            decision = found.default
        else:
            load = found.ad_loads.get(query_key(query) if key is None else key)
            decision = found.default if load is None else found.by_load[load]

        if key is None or self._rule_book is None:
            return decision
        if now >= self._rule_book.expires_at:
            self._rule_book = self._binding_rules()
        if (load := self._rule_book.apply(key, decision.ad_load)) == decision.ad_load:
            return decision
        return Decision(decision.cohort, load, "rule", decision.version)

    def _binding_rules(self) -> RuleBook:
        return RuleBook(self.table.rules, datetime.fromtimestamp(time(), timezone.utc))


def _by_bucket(table: Table, outside: Decision) -> list[Decision | _Policy]:
    by_bucket: list[Decision | _Policy] = [outside] * BUCKETS
    for name, ad_load, start, end in table.assignment.cohorts:
        by_bucket[start:end] = (end - start) * [
            _Policy(name, table.default_ad_load, table.ad_loads, table.version)
            if ad_load is None
            else Decision(name, ad_load, "static", table.version)
        ]
    if table.challenger:
        name, start, end, default, ad_loads = table.challenger
        challenger = _Policy(name, default, ad_loads, table.version)
        # Whatever its range, it takes no user but the adaptive cohort's.
        by_bucket[start:end] = [
            challenger if isinstance(found, _Policy) else found for found in by_bucket[start:end]
        ]
    return by_bucket
