"""Vega-Lite charts, drawn to SVG here so that a page needs no script.

Labels reach a chart only as data values, never in an expression or a field's name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from markupsafe import Markup

from elaal.evidence.estimate import Estimate
from elaal.report.svg import render
from elaal.report.words import legible, shortened

Role = Literal["static", "adaptive", "other"]
Row = dict[str, Any]
Specification = dict[str, Any]

COLOURS: dict[Role, str] = {"static": "#33658a", "adaptive": "#d1495b", "other": "#6b7280"}
WIDTH, HEIGHT = 270, 190
_COLOUR, _FAINT = {"field": "colour", "type": "nominal", "scale": None}, "#9ca3af"
# The total of all cohorts lies next to the adaptive one, so their labels face apart.
_BESIDE: dict[str, Any] = {
    "align": {"expr": "datum.role == 'other' ? 'right' : 'left'"},
    "dx": {"expr": "datum.role == 'other' ? -6 : 6"},
    "dy": {"expr": "datum.role == 'other' ? 9 : -8"},
}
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
    """A policy on the frontier. Static ones are joined by a line, in the order given."""

    label: str
    role: Role
    conversion: Estimate
    revenue: Estimate


def quantity(field: str, title: str | None, **options: Any) -> Specification:
    """A numeric field's encoding. `options` are Vega-Lite's, such as `scale` and `axis`."""
    return {"field": field, "type": "quantitative", "title": title, **options}


def frontier(
    points: Sequence[Point],
    unit: str,
    *,
    iso_reward: tuple[float, float] | None = None,
    size: tuple[int, int] = (WIDTH, HEIGHT),
) -> Markup:
    """Revenue against conversions. `iso_reward` is a reward and the revenue weight."""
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
        _layer(fixed, _mark("line", strokeWidth=1, opacity=0.6), order=quantity("rank", None)),
        _layer(bars, _mark("rule", opacity=0.35), x2={"field": "x2"}, y2={"field": "y2"}),
        _layer(rows, _mark("circle", size=70, opacity=1)),
        _layer(rows, _mark("text", **_BESIDE, fontSize=11), text=_category("label")),
    ]
    if iso_reward:
        reward, weight = iso_reward
        ends = [{"x": reward - weight * y, "y": y, "colour": _FAINT} for y in up]
        layers.insert(0, _layer(ends, _mark("line", strokeDash=[5, 4], strokeWidth=1.2, clip=True)))
    return _draw({"layer": layers, "encoding": {"x": x, "y": y, "color": _COLOUR}}, size)


def intervals(
    estimates: Iterable[tuple[str, Role, Estimate]],
    title: str,
    *,
    reference: float | None = 0,
    number_format: str = ",~f",
) -> Markup:
    """One labelled row for each estimate, with its interval."""
    rows = [_ends(estimate, "x") | _named(label, role) for label, role, estimate in estimates]
    x = quantity("x", title, scale={"zero": False}, axis={"format": number_format})
    by_row = {"y": _category("label", title=None, sort=None), "color": _COLOUR}
    ends = {"x": x | {"field": "x_low"}, "x2": {"field": "x_high"}}
    layers = [
        _layer(rows, _mark("rule", strokeWidth=2, opacity=0.5), **ends, **by_row),
        _layer(rows, _mark("circle", size=60, opacity=1), x=x, **by_row),
    ]
    if reference is not None:
        layers.insert(0, _layer([{"x": reference}], _mark("rule", color=_FAINT), x=x))
    return _draw({"layer": layers}, (WIDTH - 50, 24 * len(rows)))


def shares(values: Iterable[tuple[str, str, float]], title: str) -> Markup:
    """Bars side by side, from each series' name, category and share."""
    rows = [{"series": _label(series), "x": x, "y": share} for series, x, share in values]
    bars = _layer(
        rows,
        _mark("bar"),
        x=_category("x", title=title, sort=None, axis={"labelAngle": 0}),
        xOffset=_category("series", sort=None),
        y=quantity("y", "Share of searches", axis={"format": "%"}),
        color=_category("series", sort=None),
    )
    return _draw(bars)


def lines(
    values: Iterable[tuple[str, str | float, float]], x: Specification, y: Specification
) -> Markup:
    """A line for each series, from its name and the fields `x` and `y`."""
    rows = [{"series": _label(series), "x": across, "y": up} for series, across, up in values]
    colour = _category("series", sort=None, legend={"columns": 2})
    line = _mark("line", point={"size": 14}, strokeWidth=1.5)
    return _draw(_layer(rows, line, x=x, y=y, color=colour))


def _draw(chart: Specification, size: tuple[int, int] = (WIDTH, HEIGHT)) -> Markup:
    return Markup(render(chart | {"width": size[0], "height": size[1], "config": _THEME}))


def _layer(rows: Iterable[Row], mark: Specification, **encoding: Specification) -> Specification:
    values = [row | {"rank": rank} for rank, row in enumerate(rows)]
    return {"data": {"values": values}, "mark": mark, "encoding": encoding}


def _mark(kind: str, **style: Any) -> Specification:
    return {"type": kind, **style}


def _category(field: str, **options: Any) -> Specification:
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
