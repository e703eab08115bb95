"""Source freshness in a home: each source's newest row, its silence, and the gaps it has left."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, Field

from elaal import hours
from elaal.alerts.incidents import of_warnings
from elaal.evidence.period import overlap, without
from elaal.home import Home
from elaal.intake.lake import by_source
from elaal.intake.lake.catalog import Catalog, open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.lake.unread import unread_files
from elaal.quality.freshness.activity import Activity, Gap
from elaal.quality.freshness.watch import Feed, Watch
from elaal.report.words import counted
from elaal.runs.record import RunRecord
from elaal.settings import Holds, Settings
from elaal.state.databases import CATALOG
from elaal.state.documents import Document
from elaal.store import audit_log
from elaal.store.exports import Exports, is_dated_ahead
from elaal.store.served import served
from elaal.warning_codes import Code, CodedWarning

_LOGS_FOLDER = "logs/"
"""The name under which the folder of logs is listed. No source's name has a slash."""
_NOTABLE_LOSS = 0.05
_GAPS_NOTED = 10
_HOUR_OF_VERSION = re.compile(r"\d{8}T\d\d(?=Z-)")


class _Memory(BaseModel):
    first_publish: datetime | None = None
    watches: dict[str, Watch] = Field(default_factory=dict)


_MEMORY = Document(CATALOG, "freshness", _Memory)


class Source(NamedTuple):
    key: str
    """Its name in the catalog, which is empty for `logs/`."""
    holds: Holds
    has_ended: bool
    newest_row_at: datetime | None
    silent_since: int | None
    """The first hour of the silence that the last run found."""

    @property
    def name(self) -> str:
        return self.key or _LOGS_FOLDER

    @property
    def title(self) -> str:
        return f"the source {self.key}" if self.key else _LOGS_FOLDER

    def to_document(self) -> dict[str, Any]:
        newest, since = self.newest_row_at, self.silent_since
        return {
            "name": self.name,
            "holds": self.holds,
            "newest_row_at": newest and hours.iso(newest),
            "silent_since": since and _time(since),
            "ended": self.has_ended,
        }


class Gaps(NamedTuple):
    """What a report says of the hours in which sources were silent."""

    notes: list[str]
    validity_warnings: tuple[CodedWarning, ...]


def sources(home: Home, settings: Settings) -> list[Source]:
    """Returns `logs/` and every source. It takes no lock."""
    with open_catalog(lake := Lake(home.state)) as catalog:
        newest = by_source.newest_rows(lake, catalog)
    return _sources(settings, _MEMORY.read(home.state) or _Memory(), newest)


def is_unreadable(record: RunRecord, source: str) -> bool:
    """Returns whether the run could not read all of the source."""
    (kind,) = of_warnings([Code.SOURCE_UNREADABLE.warning("", source)])
    return kind in record.incidents.get("ingest", {})


def check_freshness(
    home: Home, settings: Settings, record: RunRecord, end: int
) -> list[CodedWarning]:
    """Returns a warning for each source that is silent at the hour `end`, and notes deliveries.

    Call it under the home's lock. A source that is unreadable has a warning already. It gets this
    one too only if it had it before, since the alerts would otherwise tell of a recovery.
    """
    stored, live = _MEMORY.read(home.state), Exports(home.exports).intact_live()
    memory = stored.model_copy(deep=True) if stored else _Memory()
    memory.first_publish = memory.first_publish or _first_publish(home)
    # A home of an earlier release has had sources for longer than they have been watched.
    unwatched = Watch(may_be_late=not stored and memory.first_publish is not None)
    watches, warnings = {}, []
    with open_catalog(lake := Lake(home.state)) as catalog:
        watched = _watched(lake, catalog, settings, memory, remember=True)
        newest = by_source.newest_rows(lake, catalog) if watched else {}
        for source, rows in watched.items():
            watch = memory.watches.get(source.key, unwatched)
            feed = Feed(Activity(rows), by_source.newest_files(catalog, source.key, end))
            if watch.has_few_deliveries:
                dated = by_source.files_by_hour_written(catalog, source.key, end)
                feed = feed._replace(by_hour_written=dated)
            is_exempt = source.has_ended or _is_only_history(
                feed.activity.newest_before(end), newest.get(source.key), memory.first_publish
            )
            watch = watch.at(end, feed, is_exempt=is_exempt)
            if watch.silent_since and (watch.is_announced or not is_unreadable(record, source.key)):
                watch.is_announced = True
                warnings.append(_silence(source, range(watch.silent_since, end)))
            watches[source.key] = watch
    if not (live and end < hours.hour_of(live.as_of) and not is_dated_ahead(live)):
        memory.watches = watches
    if memory != stored:
        _MEMORY.write(home.state, memory)
    return warnings


def gaps_in(home: Home, settings: Settings, covered: range) -> Gaps:
    """Returns a note on each gap that touches these hours, unless it is filled or excluded by now.

    A gap hits all cohorts alike, so the verdict stands. But outcomes weigh against ad revenue, so
    the loss of a notable part of them casts doubt on it.
    """
    memory = _MEMORY.read(home.state) or _Memory()
    with open_catalog(lake := Lake(home.state)) as catalog:
        watched = _watched(lake, catalog, settings, memory, remember=False)
    unread, excluded = unread_files(lake), settings.logs.excluded_hours
    notes, lost = [], dict[Source, float]()
    for source, rows in watched.items():
        unknown_until = unread[source.key].last_hour if source.key in unread else None
        gaps = {
            gap: len(counting)
            for gap in _gaps(source, Activity(rows), covered, unknown_until)
            if (counting := without(overlap(gap.hours, covered), excluded))
        }
        longest = sorted(gaps, key=gaps.__getitem__, reverse=True)[:_GAPS_NOTED]
        notes += [_note(source, gap.hours) for gap in gaps if gap in longest]
        if more := len(gaps) - len(longest):
            notes.append(
                f"There were shorter gaps in {source.title} too ({more:,} in all). Their hours "
                "are counted."
            )
        if gaps and source.holds == "outcomes":
            lost[source] = sum(gap.usual_rows_an_hour * length for gap, length in gaps.items())
    outcomes = (rows for source, rows in watched.items() if source.holds == "outcomes")
    arrived = sum(rows[hour] for rows in outcomes for hour in without(covered, excluded))
    return Gaps(notes, tuple(_missing_outcomes(lost, arrived)))


def explains_no_outcomes(silences: Sequence[CodedWarning], settings: Settings) -> bool:
    """Returns whether every source of outcomes has ended, or has a warning that it is silent."""
    silent = {warning.subject for warning in silences}
    of_outcomes = {name: own for name, own in settings.sources.items() if own.holds == "outcomes"}
    return all(own.ended or name in silent for name, own in of_outcomes.items())


def _sources(settings: Settings, memory: _Memory, newest: Mapping[str, datetime]) -> list[Source]:
    kinds: dict[str, tuple[Holds, bool]] = {"": ("searches", settings.logs.ended)}
    kinds |= {name: (own.holds, own.ended) for name, own in settings.sources.items()}
    silences = {key: watch.silent_since for key, watch in memory.watches.items()}
    return [
        Source(key, holds, ended, newest.get(key), None if ended else silences.get(key))
        for key, (holds, ended) in kinds.items()
    ]


def _watched(
    lake: Lake, catalog: Catalog, settings: Settings, memory: _Memory, *, remember: bool
) -> dict[Source, Counter[int]]:
    """Returns the sources that could fall silent unseen, each with its rows by hour.

    The only source of searches is not among them, since the gate on old data answers for it.
    """
    if not settings.sources:
        return {}
    with_rows = catalog.newest_hours()
    fed = [s for s in _sources(settings, memory, {}) if s.key in with_rows or s.silent_since]
    are_several = sum(source.holds == "searches" for source in fed) > 1
    watched = [source for source in fed if are_several or source.holds == "outcomes"]
    keys = {source.key for source in watched}
    rows = by_source.rows_by_hour(lake, catalog, keys, remember=remember) if keys else {}
    return {source: rows.get(source.key, Counter()) for source in watched}


def _is_only_history(
    newest_hour: int | None, newest_row_at: datetime | None, first_publish: datetime | None
) -> bool:
    if first_publish is None or (newest_row_at and newest_row_at < first_publish):
        return True
    return newest_hour is not None and newest_hour < hours.hour_of(first_publish)


def _first_publish(home: Home) -> datetime | None:
    """Returns when the first table went live or, if it was made for another hour, that hour.

    Homes of earlier releases have only the audit log, or only their kept versions, to tell it.
    """
    published = [(period.version, period.since) for period in served(home)[:1]]
    publishes = (event for event in audit_log.events(home) if event.action == "publish")
    with suppress(StopIteration, ValueError):
        first = next(publishes)
        published.append((first.detail, datetime.fromisoformat(first.at)))
    moments = {}
    for text, at in [*((name, None) for name in Exports(home.exports).versions()[:1]), *published]:
        if found := _HOUR_OF_VERSION.search(text):
            as_of = datetime.strptime(found[0], "%Y%m%dT%H").replace(tzinfo=UTC)
            moments[as_of] = at if at and hours.hour_of(at) == hours.hour_of(as_of) else as_of
    return min((at for at in moments.values() if not hours.is_ahead(at)), default=None)


def _gaps(
    source: Source, activity: Activity, covered: range, unknown_until: int | None
) -> Iterator[Gap]:
    for gap in activity.closed_gaps(covered):
        if unknown_until is None or gap.hours.start > unknown_until:  # or a backfill may fill it
            yield gap
    if source.silent_since:
        newest = activity.newest_before(hours.last_allowed_hour())
        yield activity.gap(range(max(source.silent_since, (newest or 0) + 1), covered.stop))


def _silence(source: Source, quiet: range) -> CodedWarning:
    title = f"The source {source.key}" if source.key else _LOGS_FOLDER
    setting = f"sources.{source.key}.ended" if source.key else "logs.ended"
    return Code.SOURCE_SILENT.warning(
        f"{title} has fallen silent: it has no {source.holds}, or hardly any, for the "
        f"{counted(len(quiet), 'hour')} since {_time(quiet.start)}, which is longer than is usual "
        "for it. Tables and reports lack them. Repair its delivery and send those hours, "
        f"or set {setting} to true if it has ended for good.",
        source.name,
    )


def _note(source: Source, quiet: range) -> str:
    entry = f"{{from: {_time(quiet.start)}, to: {_time(quiet.stop)}}}"
    return (
        f"The totals lack the {source.holds} of {source.title}, which was silent from "
        f"{hours.hours_in_words(quiet)}. Send them, or leave those hours out by adding {entry} to "
        "logs.exclude."
    )


def _missing_outcomes(lost: Mapping[Source, float], arrived: int) -> Iterator[CodedWarning]:
    if (total := sum(lost.values())) > _NOTABLE_LOSS * (total + arrived):
        titles = " and ".join(source.title for source in lost)
        yield Code.OUTCOMES_MISSING.warning(
            f"About {total / (total + arrived):.0%} of these hours' outcomes are missing, since "
            f"{titles} fell silent. So the report understates the effect of ads on those "
            "outcomes. Send them, or add the hours in the notes to logs.exclude."
        )


def _time(hour: int) -> str:
    return hours.iso(hours.start_of(hour))
