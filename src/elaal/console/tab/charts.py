"""The tab's charts, as Vega-Lite specifications that are drawn like those of the reports.

Colours are variables of `tab.css`, so that one drawing suits a light page and a dark one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any, Literal, NamedTuple

from markupsafe import Markup

from elaal import hours
from elaal.console.tab.words import ads, figure, minute
from elaal.report.charts import Row, Specification, category, draw, layer, mark, quantity
from elaal.report.words import legible

_WIDTH, _HEIGHT = 524, 132
# Fixed margins keep the hours of neighbouring charts in line.
_FRAME = {"autosize": "none", "padding": {"left": 56, "right": 24, "top": 10, "bottom": 28}}
_AXIS = {"domain": False, "ticks": False, "labelPadding": 10, "labelFlush": False}
_DATE_OR_TIME = "utcFormat(datum.value, utchours(datum.value) ? '%H:%M' : '%-d %b')"
_MILLISECONDS_IN_AN_HOUR = 3_600_000
_LINE_STYLES: list[Specification] = [
    {"color": "var(--accent)"},
    {"color": "var(--second)", "strokeDash": [5, 4]},
]
_COLOUR = category("colour", scale=None)
_DESCRIBED_SHAPE = re.compile(r'<(path|line) aria-label="([^"]*)"([^>]*)/>')

EventKind = Literal["publish", "gate", "pause", "hold"]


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
    lines: Mapping[str, Mapping[int, float]]
    usual: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
    least_top: float = 0
    is_stepped: bool = False
    """Whether each value holds until the next. Otherwise an hour without one is a gap."""

    def svg(self) -> Markup:
        """Draws the chart."""
        domain = [_time(self.span.start), _time(self.span.stop)]
        x = {
            "field": "x",
            "type": "temporal",
            "title": None,
            "scale": {"type": "utc", "domain": domain, "clamp": True},
            "axis": _AXIS | {"grid": False, "tickCount": 7, "labelExpr": _DATE_OR_TIME},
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
        values = [value for line in self.lines.values() for value in line.values()]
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
        rows = []
        for hour in sorted({hour for line in self.lines.values() for hour in line}):
            parts = [minute(hours.start_of(hour))]
            for name, line in self.lines.items():
                if hour in line:
                    parts.append(f"{legible(name)}: {figure(line[hour])}")
            if hour in self.usual:
                parts.append("Usual: {} to {}".format(*map(figure, self.usual[hour])))
            rows.append({"x": _time(hour), "x2": _time(hour + 1), "text": "\n".join(parts)})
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
                points = [*line.items(), (self.span.stop, line[max(line)])]
            else:
                points = [(hour + 0.5, line.get(hour)) for hour in self.span]
            stroke = mark(
                "line",
                interpolate="step-after" if self.is_stepped else "linear",
                strokeCap="round",  # which leaves a dot for an hour that stands alone
                strokeJoin="round",
                aria=False,
                **_LINE_STYLES[min(number, 1)],
            )
            rows = [{"x": _time(hour), "y": value} for hour, value in points]
            yield layer(rows, stroke, x=x, y=y) | {"name": f"line_{number + 1}"}


class Reward(NamedTuple):
    """What one ad load earns for a query."""

    ad_load: int
    mean: float
    margin: float | None
    """Half of the 95% interval. None where the searches are too few to tell."""
    is_chosen: bool
    is_allowed: bool


def reward_chart(rewards: Sequence[Reward]) -> Markup:
    """Draws each ad load's reward with its interval, or as a hollow point where it has none."""
    rows = [_reward_row(reward) for reward in rewards]
    low, high = min(row["low"] for row in rows), max(row["high"] for row in rows)
    # No reward is below 0, but a score may be, since a goal can put a price on each ad.
    if all(reward.mean >= 0 for reward in rewards):
        low = max(low, 0)
    x = category("x", title=None, sort=None, axis=_AXIS | {"labelAngle": 0})
    y = _value_axis(low, high)
    shared = {
        "x": x,
        "stroke": _COLOUR,
        "opacity": quantity("opacity", None, scale=None),
        "description": category("text"),
    }
    interval = mark("rule", strokeWidth=2, strokeCap="round")
    point = mark("point", size=100, strokeWidth=2)
    note = mark("text", align="left", dx=9, aria=False)
    return _with_tooltips(
        [
            layer(rows, interval, y=y | {"field": "low"}, y2={"field": "high"}, **shared),
            layer(rows, point, y=y, fill=category("fill", scale=None), **shared),
            layer(rows, note, x=x, y=y, text=category("note")) | {"name": "note"},
        ]
    )


def _reward_row(reward: Reward) -> Row:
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
        "note": "served" if reward.is_chosen else "" if reward.is_allowed else "ruled out",
        "text": figure(reward.mean) + spread,
    }


def _value_axis(low: float, high: float, **options: Any) -> Specification:
    if high <= low:
        low, high = min(low, 0), max(high, 0) or 1
    scale = {"domain": [low, high], "nice": 4, "zero": False, "clamp": True}
    return quantity("y", None, scale=scale, axis=_AXIS | {"tickCount": 4, **options})


def _time(hour: float) -> float:
    return hour * _MILLISECONDS_IN_AN_HOUR


def _with_tooltips(layers: Sequence[Specification]) -> Markup:
    """Draws the layers. Vega's tooltips need a script, so descriptions become SVG titles."""
    svg = str(draw({"layer": layers, **_FRAME}, (_WIDTH, _HEIGHT)))
    # Vega has already escaped each description.
    return Markup(_DESCRIBED_SHAPE.sub(r"<\1\3><title>\2</title></\1>", svg))
