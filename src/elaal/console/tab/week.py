"""The last week's charts, and what they mark."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from elaal import hours
from elaal.console.tab.charts import Annotation, HourChart
from elaal.console.tab.words import minute
from elaal.home import Home
from elaal.report.tables import outcome_name
from elaal.runs.memory import RunMemory
from elaal.runs.trend import Trend
from elaal.settings import Settings
from elaal.store import audit_log
from elaal.store.adherence import ignored_hours
from elaal.store.served import pauses_in

_FEWEST_HOURS = 6
_MOST_HOURS_AFTER = 48
# A pause reaches the audit log and the record of what was live one after the other.
_MOMENT = timedelta(minutes=1)


def charts(home: Home, settings: Settings, trend: Trend, memory: RunMemory) -> list[HourChart]:
    span = _span(trend)
    marks = [*_of_runs(trend), *interruptions(home, span), *_known_events(settings, span)]
    has_feed_gate = settings.publish.max_feed_change is not None

    def per_search(measure: str) -> HourChart:
        past = memory.feed.get(measure) if has_feed_gate else None
        title, usual = f"{outcome_name(measure)} per search", past.usual_range if past else {}
        own = [*marks, *_still_arriving(trend, measure)]
        return HourChart(title, span, {title: trend.per_search[measure]}, usual, own)

    return [
        HourChart("Searches", span, {"Searches": trend.searches}, trend.usual_searches, marks),
        HourChart("Mean ad load under the policy", span, trend.mean_loads, annotations=marks),
        *map(per_search, trend.per_search),
    ]


def interruptions(home: Home, span: range) -> list[Annotation]:
    """Returns the times, from the span's start on, when users did not get the newest table."""
    events = audit_log.events(home)
    marks = [*_pauses(home, span, events), *_holds(events)]
    for own in ignored_hours(home):
        text = f"The backend ignored the table from {minute(hours.start_of(own.start))}"
        marks.append(Annotation("ignored", own.start, own.stop, text))
    return [mark for mark in marks if mark.stop >= span.start]


def in_hours(moment: datetime) -> float:
    return moment.timestamp() / 3600


def _span(trend: Trend) -> range:
    """Returns the hours that the charts cover.

    They reach up to now, so that runs which have stopped leave a gap. Old logs end where they do.
    """
    now = hours.last_allowed_hour()
    end = now if 0 <= now - trend.end <= _MOST_HOURS_AFTER else trend.end
    return range(min([*trend.searches, end - _FEWEST_HOURS]), end)


def _of_runs(trend: Trend) -> Iterator[Annotation]:
    for hour, (outcome, gates) in trend.runs.items():
        when = minute(hours.start_of(hour))
        if gates:
            yield Annotation("gate", hour - 1, hour, f"Closed gates at {when}: {', '.join(gates)}")
        elif outcome == "published":
            yield Annotation("publish", hour, hour, f"Published the table of {when}")


def _pauses(home: Home, span: range, events: list[audit_log.Event]) -> Iterator[Annotation]:
    """Yields each pause for as long as it was served, which is beyond `elaal resume`."""
    acts = [(datetime.fromisoformat(e.at), e.actor) for e in events if e.action == "pause"]
    for pause in pauses_in(home, range(span.start, max(span.stop, hours.last_allowed_hour()))):
        actors = [f" by {actor}" for at, actor in acts if abs(at - pause.since) <= _MOMENT]
        text = f"Paused at {minute(pause.since)}{''.join(actors[-1:])}"
        yield Annotation("pause", in_hours(pause.since), in_hours(pause.until or hours.now()), text)


def _holds(events: list[audit_log.Event]) -> Iterator[Annotation]:
    edges = [event for event in events if event.action in ("rollback", "release")]
    for event, following in zip(edges, [*edges[1:], None], strict=False):
        if event.action == "rollback":
            start = datetime.fromisoformat(event.at)
            stop = datetime.fromisoformat(following.at) if following else hours.now()
            text = f"Rolled back at {minute(start)} by {event.actor}"
            yield Annotation("hold", in_hours(start), in_hours(stop), text)


def _known_events(settings: Settings, span: range) -> Iterator[Annotation]:
    for event in settings.publish.known_events:
        own = event.hours_in(settings.logs.zone)
        if own.start < span.stop and span.start < own.stop:
            text = f"Known event: {event.why}" if event.why else "Known event"
            yield Annotation("event", own.start, own.stop, text)


def _still_arriving(trend: Trend, measure: str) -> Iterator[Annotation]:
    if count := trend.arriving_hours.get(measure):
        newest = "hour" if count == 1 else f"{count} hours"
        text = f"Outcomes of the last {newest} are still arriving, so the right edge is too low."
        yield Annotation("arriving", trend.end - count, trend.end, text)
