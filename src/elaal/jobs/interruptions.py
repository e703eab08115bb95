"""The hours in which users did not get the policy's loads, and which so give no verdict."""

from collections.abc import Iterator
from datetime import timedelta

from elaal import hours
from elaal.evidence.period import Interruption, overlap
from elaal.home import Home
from elaal.quality.adherence import ignored_spans
from elaal.store.adherence import tallies
from elaal.store.served import served


def interruptions(home: Home, covered: range) -> tuple[Interruption, ...]:
    """Returns the parts of them that lie within these hours, in order."""
    found = sorted([*_pauses(home), *_ignored(home)], key=lambda own: own.hours.start)
    parts = (Interruption(overlap(span, covered), paused_at) for span, paused_at in found)
    return tuple(part for part in parts if part.hours)


def _pauses(home: Home) -> list[Interruption]:
    """Returns each hour that a pause touches. It lasts until the next table is live."""
    found: list[Interruption] = []
    for period in served(home):
        if period.paused_at is None:
            continue
        last = hours.hour_of((period.until or hours.now()) - timedelta.resolution)
        first = hours.hour_of(period.since)
        if found and found[-1].paused_at == period.paused_at and found[-1].hours.stop >= first:
            first = found.pop().hours.start
        found.append(Interruption(range(first, max(last, first) + 1), period.paused_at))
    return found


def _ignored(home: Home) -> Iterator[Interruption]:
    for span in ignored_spans(tallies(home)):
        # A quiet hour may have no search that could tell, which ends nothing.
        stop = (
            max(hours.last_allowed_hour(), span.hours.stop) if span.is_ignored else span.hours.stop
        )
        yield Interruption(range(span.hours.start, stop), None)
