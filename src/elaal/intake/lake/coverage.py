"""Works out from which hour on the lake has each declared metric, and `capped_revenue`.

A file that is gone keeps its rows, but cannot gain a column that is declared later. Estimates of a
metric therefore start at its first complete hour. A column that is there but empty counts as 0, and
does not move that hour.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from elaal.intake.lake.catalog import Catalog
from elaal.metrics import CAPPED_REVENUE, Coverage
from elaal.settings import Settings

_SPANS = """
    select source, holds, first_hour, batches.last_hour, sum(batches.rows), metrics
    from batches
    inner join active_readings on active_readings.id = reading
    inner join files using (name)
    group by source, holds, first_hour, batches.last_hour, metrics
"""
# A source that would have had this many rows before its first did not yet exist.
_ROWS_BEYOND_CHANCE = 30


class _Span(NamedTuple):
    """The hours of some of a source's rows."""

    holds: str
    first_hour: int
    last_hour: int
    rows: int
    metrics: dict[str, bool]
    """The metrics that were declared when the rows were read, each with whether they have it."""


def coverage_of(catalog: Catalog, settings: Settings) -> Coverage:
    sources = defaultdict[str, list[_Span]](list)
    for source, *fields, metrics in catalog.database.execute(_SPANS):
        sources[source].append(_Span._make([*fields, json.loads(metrics)]))
    searches = [span for spans in sources.values() for span in spans if span.holds == "searches"]
    oldest = min((span.first_hour for span in searches), default=0)

    def having(name: str) -> list[list[_Span]]:
        return [spans for spans in sources.values() if any(s.metrics.get(name) for s in spans)]

    def first_hour(name: str) -> int | None:
        if not (found := having(name)):
            return None
        earliest = min(_start(spans, oldest, settings.logs.attribution_hours) for spans in found)
        first = max(earliest, *(_complete_from(spans, name) for spans in found))
        return first if first > oldest else 0

    first_hours = {name: first_hour(name) for name in settings.metrics}
    return Coverage(
        first_hours={name: hour for name, hour in first_hours.items() if hour},
        missing=tuple(name for name, hour in first_hours.items() if hour is None),
        missing_dimensions=tuple(name for name in settings.dimensions if not having(name)),
        capped_from=first_hour(CAPPED_REVENUE),
    )


def _start(spans: Sequence[_Span], oldest_search: int, attribution_hours: int) -> int:
    """Returns the first hour whose searches a source reaches, or 0 unless it plainly began late."""
    first, last = min(span.first_hour for span in spans), max(span.last_hour for span in spans)
    start = first - (attribution_hours if spans[0].holds == "outcomes" else 0)
    rows_an_hour = sum(span.rows for span in spans) / (last + 1 - start)
    return start if rows_an_hour * (start - oldest_search) >= _ROWS_BEYOND_CHANCE else 0


def _complete_from(spans: Sequence[_Span], name: str) -> int:
    """Returns the hour after the last in which a source that has the metric is without it.

    Those are rows whose file was gone when the metric was declared, and rows from before the column
    was added. A file that lacks it alongside others is of another kind, or has only empty values.
    """
    first = min((span for span in spans if span.metrics.get(name)), key=lambda s: s.first_hour)
    # Late rows make neighbouring files overlap a little.
    added_by = (first.first_hour + first.last_hour) / 2
    ends = [
        span.last_hour + 1
        for span in spans
        if name not in span.metrics or (not span.metrics[name] and span.last_hour < added_by)
    ]
    return max(ends, default=0)
