"""The tab's charts, as Vega-Lite specifications that are drawn like those of the reports.

Colours are variables of `tab.css`, so that one drawing suits a light page and a dark one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from statistics import median
from typing import Any, Literal, NamedTuple

from markupsafe import Markup

from elaal.console.tab.words import ads, figure, minute
from elaal.report.drawing import Row, Specification, category, draw, layer, mark, quantity
from elaal.report.words import legible

_WIDTH, _HEIGHT = 320, 92
# Fixed margins keep the hours of neighbouring charts in line.
_MARGINS = {"left": 56, "right": 24, "bottom": 26}
# A drawing is scaled to its column, and `tab.css` scales its text back. So labels are spaced for
# the size that they have in the narrowest column.
_AXIS = {"domain": False, "ticks": False, "labelFlush": False, "labelFontSize": 15}
_DATE_OR_TIME = "utcFormat(datum.value, utchours(datum.value) ? '%H:%M' : '%-d %b')"
_TIME_AXIS = {
    "grid": False,
    "tickCount": 7,
    "labelExpr": _DATE_OR_TIME,
    "labelPadding": 8,
    "labelSeparation": 8,
}
_MILLISECONDS_IN_AN_HOUR = 3_600_000
_LINE_STYLES: list[Specification] = [
    {"color": "var(--accent)"},
    {"color": "var(--second)", "strokeDash": [5, 4]},
]
_COLOUR = category("colour", scale=None)
_DESCRIBED_SHAPE = re.compile(r'<(path|line) aria-label="([^"]*)"([^>]*)/>')

EventKind = Literal["publish", "gate", "pause", "hold", "ignored", "event", "arriving"]
_KEY: dict[EventKind, str] = {
    "publish": "published",
    "gate": "gate closed",
    "pause": "paused",
    "hold": "rolled back",
    "ignored": "table ignored",
    "event": "known event",
}


class Annotation(NamedTuple):
    """An event that is marked on a chart, from the hour `start` to the hour `stop`."""

    kind: EventKind
    start: float
    stop: float
    text: str


@dataclass(frozen=True)
class HourChart:
    """One or two series by hour, over the band of their usual range."""

    title: str
    span: range
    lines: Mapping[str, Mapping[Any, float | None]]
    usual: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
    least_top: float = 0
    is_stepped: bool = False
    """Whether each value holds until the next, which may come within the hour, or be None.

    Otherwise an hour without a value is a gap.
    """

    @property
    def key(self) -> dict[str, str]:
        """Returns the words for the band and for each kind of event that the chart marks."""
        kinds = {event.kind for event in self.annotations}
        usual = {"usual": "usual range"} if self.usual else {}
        return usual | {kind: words for kind, words in _KEY.items() if kind in kinds}

    @property
    def caveat(self) -> str | None:
        """Returns what the reader must know of the right edge, if anything."""
        return next((event.text for event in self.annotations if event.kind == "arriving"), None)

    def svg(self) -> Markup:
        """Draws the chart."""
        domain = [_time(self.span.start), _time(self.span.stop)]
        x = {
            "field": "x",
            "type": "temporal",
            "title": None,
            "scale": {"type": "utc", "domain": domain, "clamp": True},
            "axis": _AXIS | _TIME_AXIS,
        }
        y = _value_axis(0, self._top(), **({"tickMinStep": 1} if self.is_stepped else {}))
        layers = [self._band(x, y)] if self.usual else []
        layers += [self._readings(x), *self._annotations(x), *self._lines(x, y)]
        if not any(self.lines.values()):
            note = mark("text", text="No such searches in these hours", y=_HEIGHT / 4)
            layers.append(layer([{}], note))
        return _with_tooltips(layers)

    def _top(self) -> float:
        """Returns the y axis's top. A first day's very wide band must not flatten the line."""
        values = [value for line in self.lines.values() for value in line.values() if value]
        top = max([*values, self.least_top])
        if not self.usual:
            return top
        ceiling = median(high for _, high in self.usual.values())
        return max(top, min(ceiling, 3 * top or ceiling))

    def _band(self, x: Specification, y: Specification) -> Specification:
        rows = [
            {"x": _time(edge), "y": low, "y2": high}
            for hour in self.span
            for low, high in [self.usual.get(hour, (None, None))]
            for edge in (hour, hour + 1)
        ]
        area = mark("area", color="var(--accent)", opacity=0.14, aria=False)
        return layer(rows, area, x=x, y=y, y2={"field": "y2"}) | {"name": "usual"}

    def _readings(self, x: Specification) -> Specification:
        """Returns an invisible column for each hour, which gives the pointer its figures."""
        rows, starts = [], sorted({hour for line in self.lines.values() for hour in line})
        for hour, following in zip(starts, [*starts[1:], self.span.stop], strict=False):
            values = {name: line.get(hour) for name, line in self.lines.items()}
            parts = [f"{legible(n)}: {figure(v)}" for n, v in values.items() if v is not None]
            if not parts:
                continue
            parts.insert(0, minute(datetime.fromtimestamp(round(3600 * hour), UTC)))
            if hour in self.usual:
                parts.append("Usual: {} to {}".format(*map(figure, self.usual[hour])))
            stop = following if self.is_stepped else hour + 1
            rows.append({"x": _time(hour), "x2": _time(stop), "text": "\n".join(parts)})
        column = mark("rect", color="transparent")
        columns = layer(rows, column, x=x, x2={"field": "x2"}, description=category("text"))
        return columns | {"name": "reading"}

    def _annotations(self, x: Specification) -> Iterator[Specification]:
        """Yields a strip for each event, below the plot for runs and above it for operators."""
        for kind in dict.fromkeys(event.kind for event in self.annotations):
            rows = [
                {"x": _time(event.start), "x2": _time(event.stop), "text": legible(event.text)}
                for event in self.annotations
                if event.kind == kind
            ]
            colour = f"var(--{kind})"
            top = _HEIGHT + 3 if kind in ("publish", "gate") else -7
            # The outline keeps an event of no length visible.
            strip = mark("rect", y=top, y2=top + 4, fill=colour, stroke=colour, strokeWidth=2)
            ends = {"x": x, "x2": {"field": "x2"}}
            yield layer(rows, strip, **ends, description=category("text")) | {"name": kind}
            if kind != "publish":
                shade = mark("rect", fill=colour, opacity=0.14, aria=False)
                yield layer(rows, shade, **ends) | {"name": f"{kind}_shade"}

    def _lines(self, x: Specification, y: Specification) -> Iterator[Specification]:
        for number, line in enumerate(self.lines.values()):
            points: list[tuple[float, float | None]]
            if self.is_stepped and line:
                points = _steps(line, self.span.stop)
            else:
                points = [(hour + 0.5, line.get(hour)) for hour in self.span]
            stroke = mark(
                "line",
                strokeCap="round",  # which leaves a dot for an hour that stands alone
                strokeJoin="round",
                order=False,
                aria=False,
                **_LINE_STYLES[min(number, 1)],
            )
            rows = [{"x": _time(hour), "y": value} for hour, value in points]
            yield layer(rows, stroke, x=x, y=y) | {"name": f"line_{number + 1}"}


def _steps(line: Mapping[float, float | None], end: float) -> list[tuple[float, float | None]]:
    """Returns the corners of a line on which each value holds until the next."""
    starts = sorted(line)
    return [
        (edge, line[start])
        for start, stop in zip(starts, [*starts[1:], end], strict=True)
        for edge in (start, stop)
    ]


class Reward(NamedTuple):
    """What one ad load earns for a query."""

    ad_load: int
    mean: float
    margin: float | None
    """Half of the 95% interval. None where the searches are too few to tell."""
    is_chosen: bool
    is_allowed: bool


def reward_chart(rewards: Sequence[Reward], served: int | None) -> Markup:
    """Draws each ad load's reward with its interval, or as a hollow point where it has none.

    `served` is the load that users get, if that is known. It need not be the one that was chosen.
    """
    rows = [_reward_row(reward, served) for reward in rewards]
    low, high = min(row["low"] for row in rows), max(row["high"] for row in rows)
    # No reward is below 0, but a score may be, since a goal can put a price on each ad.
    if all(reward.mean >= 0 for reward in rewards):
        low = max(low, 0)
    x = category("x", title=None, sort=None, axis=_AXIS | {"labelAngle": 0, "labelPadding": 8})
    y = _value_axis(low, high)
    shared = {
        "x": x,
        "stroke": _COLOUR,
        "opacity": quantity("opacity", None, scale=None),
        "description": category("text"),
    }
    interval = mark("rule", strokeWidth=2, strokeCap="round")
    point = mark("point", size=50, strokeWidth=2)
    note = mark("text", baseline="bottom", y=-2, aria=False)
    return _with_tooltips(
        [
            layer(rows, interval, y=y | {"field": "low"}, y2={"field": "high"}, **shared),
            layer(rows, point, y=y, fill=category("fill", scale=None), **shared),
            layer(rows, note, x=x, text=category("note")) | {"name": "note"},
        ],
        top=20,
    )


def _reward_row(reward: Reward, served: int | None) -> Row:
    note = "chosen" if reward.is_chosen else "" if reward.is_allowed else "barred"
    colour = "var(--accent)" if reward.is_chosen else "var(--faint)"
    if reward.margin is None:
        fill, spread = "var(--card)", ", from too few searches for an interval"
    else:
        fill, spread = colour, f" ± {figure(reward.margin)}"
    return {
        "x": ads(reward.ad_load),
        "y": reward.mean,
        "low": reward.mean - (reward.margin or 0),
        "high": reward.mean + (reward.margin or 0),
        "colour": colour,
        "fill": fill,
        "opacity": 1 if reward.is_allowed else 0.4,
        "note": "served" if reward.ad_load == served else note,
        "text": figure(reward.mean) + spread,
    }


def _value_axis(low: float, high: float, **options: Any) -> Specification:
    if high <= low:
        low, high = min(low, 0), max(high, 0) or 1
    scale = {"domain": [low, high], "nice": 3, "zero": False, "clamp": True}
    return quantity(
        "y",
        None,
        scale=scale,
        axis=_AXIS | {"tickCount": 3, "labelPadding": 4, "labelFontSize": 11, **options},
    )


def _time(hour: float) -> float:
    return hour * _MILLISECONDS_IN_AN_HOUR


def _with_tooltips(layers: Sequence[Specification], top: int = 10) -> Markup:
    """Draws the layers. Vega's tooltips need a script, so descriptions become SVG titles."""
    frame = {"autosize": "none", "padding": _MARGINS | {"top": top}}
    svg = str(draw({"layer": layers, **frame}, (_WIDTH, _HEIGHT)))
    # Vega has already escaped each description.
    return Markup(_DESCRIBED_SHAPE.sub(r"<\1\3><title>\2</title></\1>", svg))
