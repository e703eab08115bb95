"""The kinds of chart that reports have, as Vega-Lite.

Labels reach a chart only as data values, never in an expression or a field's name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter

from markupsafe import Markup

from elaal.evidence.estimate import Estimate
from elaal.report.drawing import (
    AXIS_WIDTH,
    FAINT,
    OWN_KEYS,
    ROLES,
    SMALL,
    WIDTH,
    Role,
    Row,
    Size,
    Specification,
    category,
    draw,
    fitted,
    keyed,
    layer,
    mark,
    quantity,
    responsive,
)
from elaal.report.placing import place_labels
from elaal.report.words import legible, shortened

_COLOUR = {"field": "colour", "type": "nominal", "scale": None}
_TO = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
_KEY_OF_SERIES = {"direction": "vertical", "labelLimit": 220}
_NEAR = 10
"""A label that is more pixels from its point than this gets a line to it."""
_LABELS_ABOVE_BARS = {
    "labelAlign": "left",
    "labelBaseline": "bottom",
    "labelPadding": 0,
    "labelOffset": -7,
    "labelLimit": WIDTH - 30,
    "labelColor": "var(--ink)",
    "domain": False,
    "ticks": False,
}


@dataclass(frozen=True)
class Point:
    """A policy on the frontier. Static ones are given in the order of their loads."""

    label: str
    role: Role
    conversion: Estimate
    revenue: Estimate


def frontier(
    points: Sequence[Point],
    unit: str,
    *,
    iso_reward: tuple[float, float] | None = None,
    size: Size = SMALL,
) -> Markup:
    """Draws revenue against conversions. `iso_reward` is a reward and the revenue weight."""
    rows = [
        _ends(point.conversion, "x") | _ends(point.revenue, "y") | _named(point.label, point.role)
        for point in points
    ]
    across, up = _extent(rows, "x"), _extent(rows, "y")
    ticks = {"labelOverlap": True, "labelSeparation": 8}
    x = quantity("x", f"Conversions {unit}", scale={"domain": across, "nice": False}, axis=ticks)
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
        layer(bars, mark("rule", opacity=0.3), color=_COLOUR, **_TO),
        _points(rows),
        *_labels(rows, across, up, size),
    ]
    if _is_a_curve(fixed):
        layers.insert(0, layer(fixed, mark("line", strokeWidth=1, opacity=0.6), color=_COLOUR))
    if iso_reward:
        reward, weight = iso_reward
        ends = [{"x": reward - weight * y, "y": y} for y in up]
        dashed = mark("line", color=FAINT, strokeDash=[5, 4], strokeWidth=1.2, clip=True)
        layers.insert(0, layer(ends, dashed))
    return draw({"layer": layers, "encoding": {"x": x, "y": y}, **OWN_KEYS}, size)


def intervals(
    estimates: Iterable[tuple[str, Role, Estimate]],
    title: str,
    *,
    reference: float | None = 0,
    number_format: str = ",~f",
) -> Markup:
    """Draws one labelled row for each estimate, with its interval."""
    rows = [_ends(estimate, "x") | _named(label, role) for label, role, estimate in estimates]
    x = quantity("x", title, scale={"zero": False}, axis={"format": number_format})
    y = category("label", title=None, sort=None, axis=_LABELS_ABOVE_BARS)
    ends = {"x": x | {"field": "x_low"}, "x2": {"field": "x_high"}}
    layers = [
        layer(rows, mark("rule", strokeWidth=2, opacity=0.5), **ends, y=y, color=_COLOUR),
        _points(rows, x=x, y=y),
    ]
    if reference is not None:
        layers.insert(0, layer([{"x": reference}], mark("rule", color=FAINT, opacity=0.5), x=x))
    return fitted({"layer": layers, **OWN_KEYS}, height=36 * len(rows))


def shares(values: Iterable[tuple[str, str, float]], title: str) -> Markup:
    """Draws bars side by side, from each series' name, category and share."""
    rows = [{"series": _label(series), "x": x, "y": share} for series, x, share in values]
    bars = layer(
        rows,
        mark("bar"),
        x=category("x", title=title, sort=None, axis={"labelAngle": 0}),
        xOffset=category("series", sort=None),
        y=quantity("y", "Share of searches", axis={"format": "%"}),
        color=category("series", sort=None, legend={"columns": 2, "labelLimit": 110}),
    )
    return fitted(bars)


def lines(
    values: Iterable[tuple[str, str | float, float]], x: Specification, y: Specification
) -> Markup:
    """Draws a line for each series, from its name and the fields `x` and `y`."""
    return fitted(series_layer(values, x, y))


def series_layer(
    values: Iterable[tuple[str, str | float, float]], x: Specification, y: Specification
) -> Specification:
    rows = [{"series": _label(series), "x": across, "y": up} for series, across, up in values]
    series = category("series", sort=None, legend=_KEY_OF_SERIES)
    line = mark("line", strokeWidth=2)
    return layer(rows, line, x=x, y=y, color=series, strokeDash=series)


def trade_offs(
    values: Iterable[tuple[str, float, float]], x: Specification, y: Specification
) -> Markup:
    """Draws a line for each series like `lines`, but leaves one that would zigzag as points."""
    rows = [{"series": _label(name), "x": a, "y": up} for name, a, up in dict.fromkeys(values)]
    groups = (list(own) for _, own in groupby(rows, itemgetter("series")))
    joined = [row for own in groups if _is_a_curve(own) for row in own]
    names = list(dict.fromkeys(row["series"] for row in rows))
    series = category("series", scale={"domain": names}, legend=_KEY_OF_SERIES)
    layers = [
        layer(joined, mark("line", strokeWidth=1.5)),
        layer(rows, mark("point", filled=True, size=60, opacity=1), shape=series),
    ]
    chart = {"layer": layers, "encoding": {"x": x, "y": y, "color": series}}
    return responsive(lambda size: fitted(chart, size[0] + AXIS_WIDTH, size[1]))


def _points(rows: Sequence[Row], **encoding: Specification) -> Specification:
    point = mark("point", filled=True, size=80, opacity=1)
    return layer(rows, point, **keyed([row["role"] for row in rows]), **encoding)


def _is_a_curve(rows: Sequence[Row]) -> bool:
    """Returns whether all steps between points go the same way, so that a line would not tangle."""
    steps = {(b["x"] > a["x"], b["y"] > a["y"]) for a, b in pairwise(rows)}
    return len(steps) == 1


def _labels(
    rows: Sequence[Row], across: list[float], up: list[float], size: Size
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
        layer(leads, mark("rule", strokeDash=[1, 2]), color=_COLOUR, **_TO),
        layer(texts, mark("text", fontSize=12), text=category("label"), color=_COLOUR),
    ]


def _label(text: str) -> str:
    return legible(shortened(text, 40))


def _named(label: str, role: Role) -> Row:
    look = ROLES[role]
    return {"label": _label(label), "role": role, "key": look.name, "colour": look.colour}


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
