"""The loads that are served, and how they differ from those before and the challenger's."""

import heapq
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypedDict

from elaal.errors import UnavailableError
from elaal.home import Home
from elaal.runs.kept import window_counts
from elaal.runs.run import WINDOW_FILE, damage_explained, kept_decision, read_window
from elaal.serving.loads import Loads
from elaal.store.exports import Exports, unpaused
from elaal.store.served import Period, period_before
from elaal.store.serving import Serving
from elaal_client.table import Table

_CHANGES_LISTED = 12


class Bar(NamedTuple):
    ad_load: int
    queries: int
    share: float | None
    """The share of the window's searches. None where the counts behind the version are gone."""


class Change(NamedTuple):
    query: str
    before: int
    after: int
    searches: int


class ContextRow(TypedDict):
    context: dict[str, str]
    ad_load: int | None
    queries: int


@dataclass(frozen=True)
class Changes:
    raised: int
    lowered: int
    entered: int
    left: int
    busiest: list[Change]


@dataclass(frozen=True)
class Distribution:
    bars: list[Bar]
    default_share: float | None
    before: Period | None
    changes: Changes | None
    """The differences from what users had in the period `before`."""
    challenger: Changes | None
    """The differences from the main table to the challenger's."""
    contexts: list[ContextRow]


def distribution(home: Home, serving: Serving) -> Distribution:
    now, period = serving.loads, period_before(home, serving.live)
    live, before = now.table, period and period.loads(Exports(home.exports))
    challenger = _of_challenger(live, serving.at)

    decision, searches, total = kept_decision(home, unpaused(live.version)), {}, 0
    if (decision / WINDOW_FILE).exists():
        queries = {q for own in (now, before, challenger) if own for q in own.table.ad_loads}
        # The page can do without shares of searches.
        with suppress(UnavailableError), damage_explained(decision):
            searches = window_counts.searches_by_query(home, decision, queries)
            total = read_window(decision).searches

    queries_at = Counter(live.ad_loads.values())
    searches_at: Counter[int] = Counter()
    for query, load in live.ad_loads.items():
        searches_at[load] += searches.get(query, 0)
    arms = {cohort.ad_load for cohort in live.assignment.cohorts if cohort.ad_load is not None}
    return Distribution(
        bars=[
            Bar(load, queries_at[load], searches_at[load] / total if total else None)
            for load in sorted(arms | queries_at.keys())
        ],
        default_share=1 - searches_at.total() / total if total else None,
        before=period,
        changes=_changes(before, now, searches) if before else None,
        challenger=_changes(now, challenger, searches) if challenger else None,
        contexts=_contexts(live),
    )


def _contexts(live: Table) -> list[ContextRow]:
    """Returns the shortest first, since they decide the most searches."""
    return [
        ContextRow(
            context=dict(zip(live.dimensions, values, strict=False)),
            ad_load=live.contexts[values].default_ad_load,
            queries=len(live.contexts[values].ad_loads),
        )
        for values in sorted(live.contexts, key=lambda values: (len(values), values))
    ]


def _of_challenger(live: Table, at: datetime) -> Loads | None:
    """Returns the live table as the challenger's users meet it."""
    if (own := live.challenger) is None:
        return None
    return Loads(live._replace(default_ad_load=own.default_ad_load, ad_loads=own.ad_loads), at)


def _changes(before: Loads, after: Loads, searches: dict[str, int]) -> Changes:
    """Compares the loads of the queries that either table lists."""
    old, new = before.table.ad_loads, after.table.ad_loads
    differing = {query for query, _ in old.items() ^ new.items()}
    moves = [
        Change(query, was, now, searches.get(query, 0))
        for query in differing
        if (was := before.of(query)) != (now := after.of(query))
    ]
    return Changes(
        raised=sum(move.after > move.before for move in moves),
        lowered=sum(move.after < move.before for move in moves),
        entered=len(new.keys() - old.keys()),
        left=len(old.keys() - new.keys()),
        busiest=heapq.nsmallest(_CHANGES_LISTED, moves, key=lambda m: (-m.searches, m.query)),
    )
