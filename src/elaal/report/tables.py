"""Estimates laid out as tables."""

from collections.abc import Callable, Iterable, Mapping

from elaal.evidence.design import Design
from elaal.evidence.estimate import OUTCOMES, Estimate
from elaal.report.page import Cell, Grid
from elaal.report.words import Style, in_currency, interval, number

_PLURALS = {"conversion": "Conversions", "ad_conversion": "Ad conversions"}


def outcome_name(outcome: str) -> str:
    return _PLURALS.get(outcome) or outcome[0].upper() + outcome[1:].replace("_", " ")


def amount_styles(design: Design) -> dict[str, Style]:
    """Returns each outcome's style for amounts, which has the currency where it is money."""
    outcomes = (*OUTCOMES, *design.coverage.derived_metrics, *design.labels.metrics)
    styles = {o: in_currency(design.labels.currency_of(design.weights(o))) for o in outcomes}
    return styles | {f"{outcome}_per_user": style for outcome, style in styles.items()}


def cell(estimate: Estimate | None, style: Style = number) -> Cell:
    return Cell(style(estimate.estimate), interval(estimate, style)) if estimate else Cell("–")


def pivot(
    caption: str,
    corner: str,
    estimates: Iterable[Estimate],
    row: Callable[[Estimate], str],
    column: Callable[[Estimate], str] = lambda estimate: outcome_name(estimate.outcome),
    *,
    style: Style = number,
    styles: Mapping[str, Style] | None = None,
    folded: bool = True,
) -> list[Grid]:
    """Returns a list of one table in the estimates' order, or of none. `styles` is by outcome."""
    grid = {(row(estimate), column(estimate)): estimate for estimate in estimates}
    rows, columns = (list(dict.fromkeys(key[side] for key in grid)) for side in (0, 1))
    # On a narrow screen only the first columns show, and verdicts rest on the reward.
    columns.sort(key=lambda heading: not heading.startswith(outcome_name("reward")))
    cells = {key: cell(e, (styles or {}).get(e.outcome, style)) for key, e in grid.items()}
    body: list[list[str | Cell]] = [
        [name, *(cells.get((name, heading), cell(None)) for heading in columns)] for name in rows
    ]
    return [Grid(caption, [corner, *columns], body, folded)] if grid else []
