"""From one table, a user, a query and a context to a decision."""

from datetime import datetime, timezone
from functools import cache
from itertools import chain
from time import time
from typing import Literal, NamedTuple

from elaal_client.cohorts import BUCKETS, OUTSIDE, bucket
from elaal_client.contexts import Context, values_in
from elaal_client.keys import query_key
from elaal_client.rules import RuleBook
from elaal_client.table import Challenger, Table

Reason = Literal["static", "policy", "default", "stale", "outside", "rule"]

# Normalisation composes at most four characters into one, and a key is normalised twice.
_MOST_SHRINKAGE = 16


class Decision(NamedTuple):
    """How many ads to ask for, and why. Log `cohort` and `ad_load` with the search."""

    cohort: str
    ad_load: int
    reason: Reason
    version: str


_ByContext = dict[tuple[str, ...], Decision]


class _Policy:
    """The decisions of an adaptive cohort."""

    def __init__(self, name: str, own: Table | Challenger, table: Table) -> None:
        @cache
        def decision(load: int, reason: Reason) -> Decision:
            return Decision(name, load, reason, table.version)

        self.ad_loads = own.ad_loads
        self.by_load = {load: decision(load, "policy") for load in set(own.ad_loads.values())}
        self.default = decision(own.default_ad_load, "default")
        self.stale = decision(own.default_ad_load, "stale")
        self._dimensions = table.dimensions
        self._defaults: _ByContext = {}
        # By query first, so that one which no context lists costs a single look-up more.
        self._by_query: dict[str, _ByContext] = {}
        for values, (default, ad_loads) in own.contexts.items():
            if default is not None:
                self._defaults[values] = decision(default, "default")
            for key, load in ad_loads.items():
                self._by_query.setdefault(key, {})[values] = decision(load, "policy")
        longest = max(map(len, chain(own.ad_loads, self._by_query)), default=0)
        self.longest_match = _MOST_SHRINKAGE * longest

    def in_context(self, key: str, context: Context) -> Decision:
        listed = self._by_query.get(key)
        if listed and (found := _longest(listed, values_in(context, self._dimensions))):
            return found
        load = self.ad_loads.get(key)
        return self.default_in(context) if load is None else self.by_load[load]

    def default_in(self, context: Context) -> Decision:
        return _longest(self._defaults, values_in(context, self._dimensions)) or self.default


def _longest(decisions: _ByContext, values: tuple[str, ...]) -> Decision | None:
    while values:
        if found := decisions.get(values):
            return found
        values = values[:-1]
    return None


class Decisions:
    """A table with its decisions made in advance. Safe to share between threads."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.context_names = table.context_names
        self._salt, cohorts = table.assignment
        self._stale_after = table.stale_after
        self._rule_book = self._binding_rules() if table.rules else None
        control_load = cohorts[0].ad_load
        assert control_load is not None
        self._outside = Decision(OUTSIDE, control_load, "outside", table.version)
        self._by_bucket = _by_bucket(table, self._outside)

    def decide(
        self, user_id: str | None, query: str | None, context: Context | None = None
    ) -> Decision:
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
            decision = found.default if context is None else found.default_in(context)
        elif context is not None:
            decision = found.in_context(query_key(query) if key is None else key, context)
        else:
            load = found.ad_loads.get(query_key(query) if key is None else key)
            decision = found.default if load is None else found.by_load[load]

        if key is None or self._rule_book is None:
            return decision
        if now >= self._rule_book.expires_at:
            self._rule_book = self._binding_rules()
        if (load := self._rule_book.apply(key, decision.ad_load, context)) == decision.ad_load:
            return decision
        return Decision(decision.cohort, load, "rule", decision.version)

    def _binding_rules(self) -> RuleBook:
        return RuleBook(self.table.rules, datetime.fromtimestamp(time(), timezone.utc))


def _by_bucket(table: Table, outside: Decision) -> list[Decision | _Policy]:
    by_bucket: list[Decision | _Policy] = [outside] * BUCKETS
    for name, ad_load, start, end in table.assignment.cohorts:
        by_bucket[start:end] = (end - start) * [
            _Policy(name, table, table)
            if ad_load is None
            else Decision(name, ad_load, "static", table.version)
        ]
    if table.challenger:
        start, end = table.challenger.start, table.challenger.end
        challenger = _Policy(table.challenger.name, table.challenger, table)
        # Whatever its range, it takes no user but the adaptive cohort's.
        by_bucket[start:end] = [
            challenger if isinstance(found, _Policy) else found for found in by_bucket[start:end]
        ]
    return by_bucket
