"""Estimates laid out as tables."""

from collections.abc import Callable, Iterable, Mapping

from elaal.evidence.estimate import Estimate
from elaal.metrics import METRICS
from elaal.report.page import Cell, Grid
from elaal.report.words import Style, interval, number

OUTCOME_NAMES = {
    **{metric.name: metric.total_column.replace("_", " ").capitalize() for metric in METRICS},
    "reward": "Reward",
    "searches": "Searches",
    "ad_conversion": "Ad conversions",
    "daily_engagement": "Daily engagement",
}


def cell(estimate: Estimate | None, style: Style = number) -> Cell:
    return Cell(style(estimate.estimate), interval(estimate, style)) if estimate else Cell("–")


def pivot(
    caption: str,
    corner: str,
    estimates: Iterable[Estimate],
    row: Callable[[Estimate], str],
    column: Callable[[Estimate], str] = lambda estimate: OUTCOME_NAMES[estimate.outcome],
    *,
    style: Style = number,
    styles: Mapping[str, Style] | None = None,
    folded: bool = True,
) -> list[Grid]:
    """Returns a list of one table in the estimates' order, or of none. `styles` is by outcome."""
    grid = {(row(estimate), column(estimate)): estimate for estimate in estimates}
    rows, columns = (list(dict.fromkeys(key[side] for key in grid)) for side in (0, 1))
    cells = {key: cell(e, (styles or {}).get(e.outcome, style)) for key, e in grid.items()}
    body: list[list[str | Cell]] = [
        [name, *(cells.get((name, heading), cell(None)) for heading in columns)] for name in rows
    ]
    return [Grid(caption, [corner, *columns], body, folded)] if grid else []
