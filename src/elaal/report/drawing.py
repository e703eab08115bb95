"""The parts of which all charts are made, and their drawing to SVG, so that pages need no script.

Colours are variables of the page's styles, so that one drawing suits a light page and a dark one.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from markupsafe import Markup

from elaal.report.svg import render

Role = Literal["static", "adaptive", "challenger", "hold-out", "other", "gain", "loss", "unclear"]
Row = dict[str, Any]
Specification = dict[str, Any]
Size = tuple[int, int]


class Look(NamedTuple):
    """A role's name in the key, and its marks. Each has a shape, so colour is never needed."""

    name: str
    colour: str
    shape: str


FAINT = "var(--faint)"
ROLES: dict[Role, Look] = {
    "static": Look("Fixed load", "var(--accent)", "circle"),
    "adaptive": Look("Policy", "var(--second)", "diamond"),
    "challenger": Look("Challenger", "var(--wary)", "square"),
    "hold-out": Look("Hold-out", "var(--wary)", "square"),
    "other": Look("Other", FAINT, "cross"),
    "gain": Look("Clear gain", "var(--good)", "triangle-up"),
    "loss": Look("Clear loss", "var(--bad)", "triangle-down"),
    "unclear": Look("May be chance", FAINT, "circle"),
}
WIDTH, HEIGHT = 325, 190
"""A whole chart's width, which fits a phone unscaled, and its plot's height."""
AXIS_WIDTH = 70
SMALL, _LARGE = (WIDTH - AXIS_WIDTH, HEIGHT), (500, 320)
OWN_KEYS = {"resolve": {"scale": dict.fromkeys(("color", "shape", "strokeDash"), "independent")}}
"""Keeps the layers of a chart from sharing their colours and their key."""
_THEME = {
    "font": "Helvetica, Arial, sans-serif",
    "background": "transparent",
    "view": {"stroke": None},
    "axis": {
        "gridColor": "var(--line)",
        "domainColor": "var(--line)",
        "tickColor": "var(--line)",
        "labelColor": FAINT,
        "labelFontSize": 12,
        "titleColor": FAINT,
        "titleFontWeight": "normal",
        "titleFontSize": 12,
        "tickCount": 5,
    },
    "legend": {"orient": "top", "title": None, "labelFontSize": 12, "labelColor": FAINT},
    "range": {
        "category": [f"var(--{name})" for name in ("accent", "second", "wary", "faint", "ink")]
    },
}


def fitted(chart: Specification, width: int = WIDTH, height: int = HEIGHT) -> Markup:
    """Draws the chart so that it is this wide with its axes and its key."""
    return draw(chart | {"autosize": {"type": "fit-x", "contains": "padding"}}, (width, height))


def responsive(drawn: Callable[[Size], Markup]) -> Markup:
    """Draws a chart with a large plot and a small one. The page shows the one that fits."""
    return Markup(
        '<div class="responsive"><div class="wide-chart">{}</div>'
        '<div class="narrow-chart">{}</div></div>'
    ).format(drawn(_LARGE), drawn(SMALL))


def draw(chart: Specification, size: Size) -> Markup:
    """Draws the chart as SVG in the shared theme. `size` is that of the plot, in pixels."""
    return Markup(render(chart | {"width": size[0], "height": size[1], "config": _THEME}))


def layer(rows: Iterable[Row], drawn_as: Specification, **encoding: Specification) -> Specification:
    """Returns a layer that draws the rows with one kind of mark."""
    return {"data": {"values": list(rows)}, "mark": drawn_as, "encoding": encoding}


def mark(kind: str, **style: Any) -> Specification:
    """Returns a Vega-Lite mark, such as a line or a rule, in the given style."""
    return {"type": kind, **style}


def category(field: str, **options: Any) -> Specification:
    """Returns the encoding of a field whose values are names."""
    return {"field": field, "type": "nominal", **options}


def quantity(field: str, title: str | None, **options: Any) -> Specification:
    """Returns a numeric field's encoding. `options` are Vega-Lite's, such as `scale` and `axis`."""
    return {"field": field, "type": "quantitative", "title": title, **options}


def role_of_side(side: int) -> Role:
    """Returns the role of an effect whose interval lies on this side of 0."""
    return "gain" if side > 0 else "loss" if side < 0 else "unclear"


def keyed(roles: Sequence[Role]) -> Specification:
    """Returns the encodings that give rows the look named in their `key`, and the chart a key."""
    looks = [ROLES[role] for role in ROLES if role in roles]
    names, colours, shapes = zip(*looks, strict=True)
    return {
        channel: category("key", scale={"domain": names, "range": values}, legend={"columns": 3})
        for channel, values in (("color", colours), ("shape", shapes))
    }
