"""Which days a report covers, and which serve as its history. Days are those of logs.timezone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

import pyarrow as pa

from elaal import hours
from elaal.errors import UsageError
from elaal.settings import Settings
from elaal.settings.cohorts import CohortSettings

DEFAULT_DAYS = 28
NO_HOURS_LEFT = "The policy was paused, or the backend ignored the table, in all of these hours."
_DAY, _EPOCH = timedelta(days=1), date(1970, 1, 1)
_HOUR_COLUMNS: dict[str, pa.DataType] = {
    "search_hour": pa.int32(),
    "day_number": pa.int32(),
    "span": pa.string(),
    "is_in_verdict": pa.bool_(),
    "starts_at_micros": pa.int64(),
    "ends_at_micros": pa.int64(),
}


@dataclass(frozen=True)
class Request:
    """The days that the user named."""

    first: date | None = None
    last: date | None = None
    history_first: date | None = None
    history_last: date | None = None

    def __post_init__(self) -> None:
        for flag, first, last in (
            ("--", self.first, self.last),
            ("--history-", self.history_first, self.history_last),
        ):
            if first and last and first > last:
                raise UsageError(f"{flag}from {first} is after {flag}to {last}. Swap them.")


@dataclass(frozen=True)
class Span:
    """A range of days that includes both its first and its last."""

    first: date
    last: date

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"

    def to_document(self) -> dict[str, str]:
        return {"from": self.first.isoformat(), "to": self.last.isoformat()}


class Interruption(NamedTuple):
    """Hours in which users did not get the policy's loads."""

    hours: range
    paused_at: int | None
    """The load of the pause, or None where the backend ignored the table."""


@dataclass(frozen=True)
class Period:
    days: Span
    verdict_days: Span
    """The days that the headline covers.

    They end with `days`, and do not slide when `days` does.
    """
    keeps_first_day: bool
    """Whether the first of `verdict_days` is whole, as it is until `logs.keep_days` reaches it."""
    history: Span | None
    history_spans_change: bool
    zone: ZoneInfo
    oldest: datetime
    """The time of the oldest search, in the period or not. `newest` is that of the newest."""
    newest: datetime
    excluded: tuple[range, ...]
    """The hours of `logs.exclude`."""
    interruptions: tuple[Interruption, ...] = ()
    """The interruptions within the verdict's days. Only the verdict leaves their hours out."""
    stale: tuple[range, ...] = ()
    """The verdict's hours in which the table was stale. They count, as a cost of the policy."""
    known_events: tuple[range, ...] = ()

    @classmethod
    def choose(cls, asked: Request, oldest: datetime, newest: datetime, settings: Settings) -> Self:
        cohorts, logs, zone = settings.cohorts, settings.logs, settings.logs.zone
        data = Span(oldest.astimezone(zone).date(), newest.astimezone(zone).date())
        days = _days(asked, data, cohorts)
        history = _history(asked, days, data)
        start = max(asked.first or cohorts.last_change(days.last) or date.min, data.first)
        return cls(
            days=days,
            verdict_days=Span(start, days.last),
            keeps_first_day=start > data.first
            or not logs.keep_days
            or (data.last - start).days < logs.keep_days - 1,
            history=history,
            history_spans_change=bool(
                history and (cohorts.last_change(history.last) or date.min) > history.first
            ),
            zone=zone,
            oldest=oldest,
            newest=newest,
            excluded=tuple(logs.excluded_hours),
            known_events=tuple(settings.publish.event_hours(zone)),
        )

    @property
    def hours(self) -> range:
        return self.hours_of(self.days)

    @property
    def counted_verdict_hours(self) -> list[int]:
        """Returns the verdict's hours that are neither excluded nor interrupted."""
        return without(self.hours_of(self.verdict_days), [*self.excluded, *self._interrupted_hours])

    @property
    def lasting_interruption(self) -> Interruption | None:
        """Returns the interruption with which the verdict's days end, if there is one."""
        last = self.hours_of(self.verdict_days)[-1]
        return next((own for own in self.interruptions if last in own.hours), None)

    def hours_of(self, days: Span) -> range:
        """Returns the UTC hours that the days touch, between the ends of the data."""
        logged = range(hours.hour_of(self.oldest), hours.hour_of(self.newest) + 1)
        return overlap(self.hours_touched_by(days), logged)

    def hours_touched_by(self, days: Span) -> range:
        end = self._start_of(days.last + _DAY) - timedelta.resolution
        return range(hours.hour_of(self._start_of(days.first)), hours.hour_of(end) + 1)

    @property
    def complete_days(self) -> list[int]:
        """Returns the numbers of the days that are over, logged to within an hour, not excluded."""
        first, last, hour = self.days.first, self.days.last, timedelta(hours=1)
        end = self._start_of(last + _DAY)
        starts_late = self.oldest >= self._start_of(first) + hour
        ends_early = self.newest < end - hour or hours.now() < end
        whole = range(number_of(first) + starts_late, number_of(last) + 1 - ends_early)
        return [number for number in whole if not self._has_excluded_hours(date_of(number))]

    def cut_into_days(self, hours_with_data: Iterable[int]) -> pa.Table:
        """Returns the input of `int_report_hours`: a row for each part of an hour in one day."""
        rows, logged = [], sorted(set(hours_with_data))
        uninterrupted = set(without(logged, self._interrupted_hours))
        for hour in logged:
            start, end = hours.start_of(hour), hours.start_of(hour + 1)
            ends = (start, end - timedelta.resolution)
            for day in sorted({moment.astimezone(self.zone).date() for moment in ends}):
                if span := self._span_of(day):
                    part = max(start, self._start_of(day)), min(end, self._start_of(day + _DAY))
                    micros = (int(moment.timestamp()) * 10**6 for moment in part)
                    is_in_verdict = day in self.verdict_days and hour in uninterrupted
                    rows.append((hour, number_of(day), span, is_in_verdict, *micros))
        return pa.Table.from_pylist(
            [dict(zip(_HOUR_COLUMNS, row, strict=True)) for row in rows], pa.schema(_HOUR_COLUMNS)
        )

    @property
    def _interrupted_hours(self) -> list[range]:
        return [interruption.hours for interruption in self.interruptions]

    def _span_of(self, day: date) -> str | None:
        if day in self.days:
            return "period"
        if self.history and day in self.history:
            return "history"
        return "verdict" if day in self.verdict_days else None

    def _has_excluded_hours(self, day: date) -> bool:
        own = self.hours_touched_by(Span(day, day))
        return any(overlap(own, excluded) for excluded in self.excluded)

    def _start_of(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone).astimezone(UTC)


def overlap(some: range, others: range) -> range:
    return range(max(some.start, others.start), min(some.stop, others.stop))


def without(hours: Iterable[int], spans: Sequence[range]) -> list[int]:
    return [hour for hour in hours if not any(hour in span for span in spans)]


def number_of(day: date) -> int:
    return (day - _EPOCH).days


def date_of(number: int) -> date:
    return _EPOCH + int(number) * _DAY


def _days(asked: Request, data: Span, cohorts: CohortSettings) -> Span:
    last = min(asked.last or data.last, data.last)
    if last < data.first or (asked.first and asked.first > last):
        raise UsageError(
            f"There are no searches on those days. The logs run from {data}: choose --from and "
            "--to within that."
        )
    change = cohorts.last_change(last) or date.min
    first = max(asked.first or max(last - (DEFAULT_DAYS - 1) * _DAY, change), data.first)
    if first < change:
        raise UsageError(
            f"The period {Span(first, last)} spans the change of shares on {change}, and a report "
            f"can cover only days with the same shares. Use --from {change} or --to "
            f"{change - _DAY}."
        )
    return Span(first, last)


def _history(asked: Request, days: Span, data: Span) -> Span | None:
    if not (asked.history_first or asked.history_last):
        return Span(data.first, days.first - _DAY) if data.first < days.first else None
    first = asked.history_first or data.first
    last = asked.history_last or max(first, days.first - _DAY)
    if first <= days.last and days.first <= last:
        raise UsageError(
            f"The history {Span(first, last)} overlaps the period {days}, so the best fixed load "
            "would be judged on the same days that chose it. End the history earlier with "
            "--history-to, or start the period later with --from."
        )
    first, last = max(first, data.first), min(last, data.last)
    return Span(first, last) if first <= last else None
