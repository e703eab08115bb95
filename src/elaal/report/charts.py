"""Vega-Lite charts, drawn to SVG here so that a page needs no script.

Labels reach a chart only as data values, never in an expression or a field's name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any, Literal

from markupsafe import Markup

from elaal.evidence.estimate import Estimate
from elaal.report.placing import place_labels
from elaal.report.svg import render
from elaal.report.words import legible, shortened

Role = Literal["static", "adaptive", "challenger", "other"]
Row = dict[str, Any]
Specification = dict[str, Any]

COLOURS: dict[Role, str] = {
    "static": "#33658a",
    "adaptive": "#d1495b",
    "challenger": "#b7791f",
    "other": "#6b7280",
}
WIDTH, HEIGHT = 270, 190
LARGE = (560, 320)
_COLOUR, _FAINT = {"field": "colour", "type": "nominal", "scale": None}, "#9ca3af"
_TO = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
_NEAR = 10
"""A label that is more pixels from its point than this gets a line to it."""
_THEME = {
    "font": "Helvetica, Arial, sans-serif",
    "background": "transparent",
    "view": {"stroke": None},
    "axis": {
        "gridColor": "#eceef1",
        "domainColor": "#c4c9d1",
        "tickColor": "#c4c9d1",
        "labelColor": "#4b5563",
        "labelFontSize": 11,
        "titleColor": "#4b5563",
        "titleFontWeight": "normal",
        "titleFontSize": 12,
        "tickCount": 5,
    },
    "legend": {"orient": "top", "title": None, "labelFontSize": 11},
    "range": {"category": ["#33658a", "#d1495b", "#edae49", "#00798c", "#6b7280", "#8e6c8a"]},
}


@dataclass(frozen=True)
class Point:
    """A policy on the frontier. Static ones are given in the order of their loads."""

    label: str
    role: Role
    conversion: Estimate
    revenue: Estimate


def quantity(field: str, title: str | None, **options: Any) -> Specification:
    """Returns a numeric field's encoding. `options` are Vega-Lite's, such as `scale` and `axis`."""
    return {"field": field, "type": "quantitative", "title": title, **options}


def frontier(
    points: Sequence[Point],
    unit: str,
    *,
    iso_reward: tuple[float, float] | None = None,
    size: tuple[int, int] = (WIDTH, HEIGHT),
) -> Markup:
    """Draws revenue against conversions. `iso_reward` is a reward and the revenue weight."""
    rows = [
        _ends(point.conversion, "x") | _ends(point.revenue, "y") | _named(point.label, point.role)
        for point in points
    ]
    across, up = _extent(rows, "x"), _extent(rows, "y")
    x = quantity("x", f"Conversions {unit}", scale={"domain": across, "nice": False})
    y = quantity("y", f"Revenue {unit}", scale={"domain": up, "nice": False})
    bars = [
        row
        | {
            axis: row[f"{axis}_low"],
            "x2": row["x"],
            "y2": row["y"],
            f"{axis}2": row[f"{axis}_high"],
        }
        for row in rows
        for axis in "xy"
    ]
    fixed = [row for row in rows if row["role"] == "static"]
    layers = [
        layer(bars, mark("rule", opacity=0.22), **_TO),
        layer(rows, mark("circle", size=70, opacity=1)),
        *_labels(rows, across, up, size),
    ]
    if _is_a_curve(fixed):
        layers.insert(0, layer(fixed, mark("line", strokeWidth=1, opacity=0.6)))
    if iso_reward:
        reward, weight = iso_reward
        ends = [{"x": reward - weight * y, "y": y, "colour": _FAINT} for y in up]
        layers.insert(0, layer(ends, mark("line", strokeDash=[5, 4], strokeWidth=1.2, clip=True)))
    return draw({"layer": layers, "encoding": {"x": x, "y": y, "color": _COLOUR}}, size)


def intervals(
    estimates: Iterable[tuple[str, Role, Estimate]],
    title: str,
    *,
    reference: float | None = 0,
    number_format: str = ",~f",
    width: int = WIDTH - 50,
) -> Markup:
    """Draws one labelled row for each estimate, with its interval."""
    rows = [_ends(estimate, "x") | _named(label, role) for label, role, estimate in estimates]
    x = quantity("x", title, scale={"zero": False}, axis={"format": number_format})
    by_row = {"y": category("label", title=None, sort=None), "color": _COLOUR}
    ends = {"x": x | {"field": "x_low"}, "x2": {"field": "x_high"}}
    layers = [
        layer(rows, mark("rule", strokeWidth=2, opacity=0.5), **ends, **by_row),
        layer(rows, mark("circle", size=60, opacity=1), x=x, **by_row),
    ]
    if reference is not None:
        layers.insert(0, layer([{"x": reference}], mark("rule", color=_FAINT), x=x))
    return draw({"layer": layers}, (width, 24 * len(rows)))


def shares(values: Iterable[tuple[str, str, float]], title: str) -> Markup:
    """Draws bars side by side, from each series' name, category and share."""
    rows = [{"series": _label(series), "x": x, "y": share} for series, x, share in values]
    bars = layer(
        rows,
        mark("bar"),
        x=category("x", title=title, sort=None, axis={"labelAngle": 0}),
        xOffset=category("series", sort=None),
        y=quantity("y", "Share of searches", axis={"format": "%"}),
        color=category("series", sort=None),
    )
    return draw(bars)


def lines(
    values: Iterable[tuple[str, str | float, float]], x: Specification, y: Specification
) -> Markup:
    """Draws a line for each series, from its name and the fields `x` and `y`."""
    rows = [{"series": _label(series), "x": across, "y": up} for series, across, up in values]
    colour = category("series", sort=None, legend={"columns": 2})
    line = mark("line", point={"size": 14}, strokeWidth=1.5)
    return draw(layer(rows, line, x=x, y=y, color=colour))


def trade_offs(
    values: Iterable[tuple[str, float, float]], x: Specification, y: Specification
) -> Markup:
    """Draws a line for each series like `lines`, but leaves one that would zigzag as points."""
    rows = [{"series": _label(name), "x": a, "y": up} for name, a, up in dict.fromkeys(values)]
    series = (list(own) for _, own in groupby(rows, itemgetter("series")))
    joined = [row for own in series if _is_a_curve(own) for row in own]
    names = list(dict.fromkeys(row["series"] for row in rows))
    colour = category("series", scale={"domain": names}, legend={"columns": 2})
    layers = [
        layer(joined, mark("line", strokeWidth=1.5)),
        layer(rows, mark("circle", size=50, opacity=1)),
    ]
    return draw({"layer": layers, "encoding": {"x": x, "y": y, "color": colour}}, LARGE)


def _is_a_curve(rows: Sequence[Row]) -> bool:
    """Returns whether all steps between points go the same way, so that a line would not tangle."""
    steps = {(b["x"] > a["x"], b["y"] > a["y"]) for a, b in pairwise(rows)}
    return len(steps) == 1


def _labels(
    rows: Sequence[Row], across: list[float], up: list[float], size: tuple[int, int]
) -> list[Specification]:
    """Returns the layers of the points' labels, and of the lines that lead to distant ones."""
    x_step, y_step = (across[1] - across[0]) / size[0], (up[1] - up[0]) / size[1]
    spots = [((row["x"] - across[0]) / x_step, (row["y"] - up[0]) / y_step) for row in rows]
    boxes = place_labels([row["label"] for row in rows], spots, size)
    texts, leads = [], []
    for row, spot, box in zip(rows, spots, boxes, strict=True):
        texts.append(row | {"x": across[0] + box.x * x_step, "y": up[0] + box.y * y_step})
        if box.distance_to(spot) > _NEAR:
            x, y = box.nearest_to(spot)
            leads.append(row | {"x2": across[0] + x * x_step, "y2": up[0] + y * y_step})
    return [
        layer(leads, mark("rule", strokeDash=[1, 2]), **_TO),
        layer(texts, mark("text", fontSize=11), text=category("label")),
    ]


def draw(chart: Specification, size: tuple[int, int] = (WIDTH, HEIGHT)) -> Markup:
    """Draws the chart as SVG in the shared theme. `size` is that of the plot, in pixels."""
    return Markup(render(chart | {"width": size[0], "height": size[1], "config": _THEME}))


def layer(rows: Iterable[Row], shape: Specification, **encoding: Specification) -> Specification:
    """Returns a layer that draws the rows with one kind of mark."""
    return {"data": {"values": list(rows)}, "mark": shape, "encoding": encoding}


def mark(kind: str, **style: Any) -> Specification:
    """Returns a Vega-Lite mark, such as a line or a rule, in the given style."""
    return {"type": kind, **style}


def category(field: str, **options: Any) -> Specification:
    """Returns the encoding of a field whose values are names."""
    return {"field": field, "type": "nominal", **options}


def _label(text: str) -> str:
    return legible(shortened(text, 40))


def _named(label: str, role: Role) -> Row:
    return {"label": _label(label), "role": role, "colour": COLOURS[role]}


def _ends(estimate: Estimate, axis: str) -> Row:
    value = estimate.estimate
    return {
        axis: value,
        f"{axis}_low": value if estimate.ci_low is None else estimate.ci_low,
        f"{axis}_high": value if estimate.ci_high is None else estimate.ci_high,
    }


def _extent(rows: Sequence[Row], axis: str) -> list[float]:
    low = min(row[f"{axis}_low"] for row in rows)
    high = max(row[f"{axis}_high"] for row in rows)
    margin = 0.08 * (high - low or abs(high) or 1)
    return [low - margin, high + margin]
