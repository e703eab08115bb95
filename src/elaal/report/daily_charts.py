"""Charts by day, which mark known events and the hours that the verdict leaves out."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta

from markupsafe import Markup

from elaal import hours
from elaal.evidence.estimate import Estimate
from elaal.evidence.period import Period, overlap
from elaal.report.charts import series_layer
from elaal.report.drawing import (
    AXIS_WIDTH,
    FAINT,
    OWN_KEYS,
    ROLES,
    Role,
    Specification,
    category,
    fitted,
    keyed,
    layer,
    mark,
    quantity,
    responsive,
)

_SHADES = {
    "Known event": "var(--accent)",
    "Paused": "var(--wary)",
    "Table ignored": "var(--bad)",
    "Table stale": FAINT,
}
_HALF_A_DAY = timedelta(hours=12)
_DAY_AXIS = {"format": "%-d %b", "grid": False, "labelOverlap": True, "labelSeparation": 8}


def gain(days: Sequence[Estimate], role: Role, period: Period) -> Markup:
    """Draws a gain as it has built up to the end of each day, with the last day's interval."""
    judged = period.hours_of(period.verdict_days)
    start, end = (_local(hour, period) for hour in (judged.start, judged.stop))
    points = [(min(_noon(day.group or "") + _HALF_A_DAY, end), day.estimate) for day in days]
    rows = [{"x": _milliseconds(moment), "y": value} for moment, value in [(start, 0), *points]]
    last = [rows[-1] | {"low": days[-1].ci_low, "high": days[-1].ci_high, "key": ROLES[role].name}]
    x, colour = _days(start, end), ROLES[role].colour
    y = quantity("y", None, axis={"format": "+,~f"})
    ends = {"y": y | {"field": "low"}, "y2": {"field": "high"}}
    layers = [
        *_shades(judged, period, x),
        layer([{"y": 0}], mark("rule", color=FAINT), y=y),
        layer(rows, mark("line", color=colour), x=x, y=y),
        layer(last, mark("rule", color=colour, strokeWidth=3, opacity=0.5), x=x, **ends),
        layer(last, mark("point", filled=True, size=110, opacity=1), x=x, y=y, **keyed([role])),
    ]
    return responsive(lambda size: fitted({"layer": layers, **OWN_KEYS}, size[0] + AXIS_WIDTH))


def lines(values: Iterable[tuple[str, str, float]], y: Specification, period: Period) -> Markup:
    """Draws a line for each series, from its name, a day and the value."""
    points = [(name, _milliseconds(_noon(day)), value) for name, day, value in values]
    x = _days(*(_local(hour, period) for hour in (period.hours.start, period.hours.stop)))
    shades = _shades(period.hours, period, x)
    return fitted({"layer": [*shades, series_layer(points, x, y)], **OWN_KEYS})


def _shades(covered: range, period: Period, x: Specification) -> list[Specification]:
    spans = [("Known event", span) for span in period.known_events]
    spans += [("Table stale", span) for span in period.stale]
    spans += [
        ("Table ignored" if paused_at is None else "Paused", span)
        for span, paused_at in period.interruptions
    ]
    rows = [
        {
            "kind": kind,
            "x": _milliseconds(_local(shown.start, period)),
            "x2": _milliseconds(_local(shown.stop, period)),
        }
        for kind, span in spans
        if (shown := overlap(span, covered))
    ]
    kinds = [kind for kind in _SHADES if any(row["kind"] == kind for row in rows)]
    scale = {"domain": kinds, "range": [_SHADES[kind] for kind in kinds]}
    colour = category("kind", scale=scale, legend={"orient": "bottom", "columns": 2})
    shade = layer(rows, mark("rect", opacity=0.2), x=x, x2={"field": "x2"}, color=colour)
    return [shade] if rows else []


def _days(start: datetime, end: datetime) -> Specification:
    scale = {"type": "utc", "domain": [_milliseconds(start), _milliseconds(end)]}
    step = {"interval": "day", "step": 1} if end - start < timedelta(days=5) else 5
    return quantity("x", None, type="temporal", scale=scale, axis=_DAY_AXIS | {"tickCount": step})


def _local(hour: int, period: Period) -> datetime:
    """Returns the hour's start on the clock of logs.timezone, as if that were UTC."""
    return hours.start_of(hour).astimezone(period.zone).replace(tzinfo=UTC)


def _noon(day: str) -> datetime:
    return datetime.combine(date.fromisoformat(day), time(12), UTC)


def _milliseconds(moment: datetime) -> float:
    return 1000 * moment.timestamp()
