"""Altair charts, drawn to SVG here so that a page needs no script.

Labels reach a chart only as data values, never in an expression or a field's name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import altair as alt
from markupsafe import Markup

from elaal.evidence.estimate import Estimate
from elaal.report.svg import render
from elaal.report.words import legible, shortened

Role = Literal["static", "adaptive", "other"]
Row = dict[str, Any]

COLOURS: dict[Role, str] = {"static": "#33658a", "adaptive": "#d1495b", "other": "#6b7280"}
WIDTH, HEIGHT = 270, 190
_COLOUR, _FAINT = alt.Color("colour:N", scale=None), "#9ca3af"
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


def draw(chart: alt.TopLevelMixin) -> Markup:
    # Validation would take longer than drawing, and the tests draw every chart.
    specification = chart.to_dict(validate=False) | {"config": _THEME}
    return Markup(render(specification))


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
    x = alt.X("x:Q", title=f"Conversions {unit}", scale=alt.Scale(domain=across, nice=False))
    y = alt.Y("y:Q", title=f"Revenue {unit}", scale=alt.Scale(domain=up, nice=False))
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
        _chart(fixed).mark_line(strokeWidth=1, opacity=0.6).encode(order="rank:Q"),
        _chart(bars).mark_rule(opacity=0.35).encode(x2="x2:Q", y2="y2:Q"),
        _chart(rows).mark_circle(size=70, opacity=1),
        _chart(rows).mark_text(**_BESIDE, fontSize=11).encode(text="label:N"),
    ]
    if iso_reward:
        reward, weight = iso_reward
        ends = [{"x": reward - weight * y, "y": y, "colour": _FAINT} for y in up]
        layers.insert(0, _chart(ends).mark_line(strokeDash=[5, 4], strokeWidth=1.2, clip=True))
    chart = alt.LayerChart(layer=layers, width=size[0], height=size[1])
    return draw(chart.encode(x=x, y=y, color=_COLOUR))


def intervals(
    estimates: Iterable[tuple[str, Role, Estimate]],
    title: str,
    *,
    reference: float | None = 0,
    number_format: str = ",~r",
) -> Markup:
    """One labelled row for each estimate, with its interval."""
    rows = [_ends(estimate, "x") | _named(label, role) for label, role, estimate in estimates]
    x = alt.X("x:Q", title=title, scale=alt.Scale(zero=False), axis=alt.Axis(format=number_format))
    base = _chart(rows).encode(x=x, y=alt.Y("label:N", title=None, sort=None), color=_COLOUR)
    layers = [
        base.mark_rule(strokeWidth=2, opacity=0.5).encode(x="x_low:Q", x2="x_high:Q"),
        base.mark_circle(size=60, opacity=1),
    ]
    if reference is not None:
        layers.insert(0, _chart([{"x": reference}]).mark_rule(color=_FAINT).encode(x=x))
    return draw(alt.LayerChart(layer=layers, width=WIDTH - 50, height=24 * len(rows)))


def shares(values: Iterable[tuple[str, str, float]], title: str) -> Markup:
    """Bars side by side, from each series' name, category and share."""
    rows = [{"series": _label(series), "x": x, "y": share} for series, x, share in values]
    bars = _chart(rows).mark_bar()
    encoded = bars.encode(
        x=alt.X("x:N", title=title, sort=None, axis=alt.Axis(labelAngle=0)),
        xOffset=alt.XOffset("series:N", sort=None),
        y=alt.Y("y:Q", title="Share of searches", axis=alt.Axis(format="%")),
        color=alt.Color("series:N", sort=None),
    )
    return draw(encoded.properties(width=WIDTH, height=HEIGHT))


def lines(values: Iterable[tuple[str, str | float, float]], x: alt.X, y: alt.Y) -> Markup:
    """A line for each series, from its name and the fields `x` and `y`."""
    rows = [{"series": _label(series), "x": across, "y": up} for series, across, up in values]
    colour = alt.Color("series:N", sort=None, legend=alt.Legend(columns=2))
    chart = _chart(rows).mark_line(point=alt.OverlayMarkDef(size=14), strokeWidth=1.5)
    return draw(chart.encode(x=x, y=y, color=colour).properties(width=WIDTH, height=HEIGHT))


def _chart(rows: Iterable[Row]) -> alt.Chart:
    return alt.Chart({"values": [row | {"rank": rank} for rank, row in enumerate(rows)]})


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
