"""How the live table spreads its loads, and how it differs from the last and the challenger's."""

import heapq
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from elaal.errors import UnavailableError
from elaal.home import Home
from elaal.runs.kept import window_counts
from elaal.runs.run import WINDOW_FILE, damage_explained, kept_decision, read_window
from elaal.store.exports import Exports, unpaused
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
    since: Table
    raised: int
    lowered: int
    entered: int
    left: int
    busiest: list[Change]


@dataclass(frozen=True)
class Distribution:
    bars: list[Bar]
    default_share: float | None
    changes: Changes | None
    challenger: Changes | None
    """The differences from the main table to the challenger's."""
    contexts: list[ContextRow]


def distribution(home: Home, live: Table) -> Distribution:
    exports, challenger = Exports(home.exports), _challenger_table(live)
    versions = exports.versions()
    earlier = versions[: versions.index(live.version)] if live.version in versions else []
    before = exports.read(earlier[-1]) if earlier else None

    decision, searches, total = kept_decision(home, unpaused(live.version)), {}, 0
    if (decision / WINDOW_FILE).exists():
        queries = {
            query for table in (live, before, challenger) if table for query in table.ad_loads
        }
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
        changes=before and _changes(before, live, searches),
        challenger=challenger and _changes(live, challenger, searches),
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


def _challenger_table(live: Table) -> Table | None:
    """Returns the live table as the challenger's users meet it."""
    if (challenger := live.challenger) is None:
        return None
    return live._replace(default_ad_load=challenger.default_ad_load, ad_loads=challenger.ad_loads)


def _changes(before: Table, live: Table, searches: dict[str, int]) -> Changes:
    """Compares two tables. A query that one lacks gets that table's default, as in serving."""
    moves = [
        Change(query, was, now, searches.get(query, 0))
        for query in before.ad_loads.keys() | live.ad_loads.keys()
        if (was := before.ad_loads.get(query, before.default_ad_load))
        != (now := live.ad_loads.get(query, live.default_ad_load))
    ]
    return Changes(
        since=before,
        raised=sum(move.after > move.before for move in moves),
        lowered=sum(move.after < move.before for move in moves),
        entered=len(live.ad_loads.keys() - before.ad_loads.keys()),
        left=len(before.ad_loads.keys() - live.ad_loads.keys()),
        busiest=heapq.nsmallest(_CHANGES_LISTED, moves, key=lambda m: (-m.searches, m.query)),
    )
