"""The last week's charts, and what they mark."""

from collections.abc import Iterator
from datetime import datetime

from elaal import hours
from elaal.console.tab.charts import Annotation, EventKind, HourChart
from elaal.console.tab.words import minute
from elaal.home import Home
from elaal.report.tables import outcome_name
from elaal.runs.memory import RunMemory
from elaal.runs.trend import Trend
from elaal.store import audit_log

_FEWEST_HOURS = 6
_MOST_HOURS_AFTER = 48
_STOPS: list[tuple[EventKind, str, str, str]] = [
    ("pause", "pause", "resume", "Paused"),
    ("hold", "rollback", "release", "Rolled back"),
]


def charts(home: Home, trend: Trend, memory: RunMemory, *, has_feed_gate: bool) -> list[HourChart]:
    span = _span(trend)
    marks = [*_of_runs(trend), *(m for m in _stops(audit_log.events(home)) if m.stop >= span.start)]

    def per_search(measure: str) -> HourChart:
        past = memory.feed.get(measure) if has_feed_gate else None
        title, usual = f"{outcome_name(measure)} per search", past.usual_range if past else {}
        return HourChart(title, span, {title: trend.per_search[measure]}, usual, marks)

    return [
        HourChart("Searches", span, {"Searches": trend.searches}, trend.usual_searches, marks),
        HourChart("Mean ad load under the policy", span, trend.mean_loads, annotations=marks),
        *map(per_search, trend.per_search),
    ]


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


def _stops(events: list[audit_log.Event]) -> Iterator[Annotation]:
    for kind, opening, closing, word in _STOPS:
        edges = [event for event in events if event.action in (opening, closing)]
        for event, following in zip(edges, [*edges[1:], None], strict=False):
            if event.action == opening:
                start = datetime.fromisoformat(event.at)
                stop = datetime.fromisoformat(following.at) if following else hours.now()
                text = f"{word} at {minute(start)} by {event.actor}"
                yield Annotation(kind, start.timestamp() / 3600, stop.timestamp() / 3600, text)
