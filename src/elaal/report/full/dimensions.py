"""Where the policy gains and loses, by the values of the home's dimensions."""

from collections import Counter

from elaal.dimensions import OTHER
from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate, Results
from elaal.evidence.verdict.by_dimension import ANALYSIS, compared_pair
from elaal.metrics import CONVERSION
from elaal.report import charts, cohorts
from elaal.report.claims import tone
from elaal.report.page import Figure, Section, Skipped
from elaal.report.tables import outcome_name, pivot
from elaal.report.words import change, counted

_TITLE = "Dimensions"
_MOST_DRAWN = 12


def by_value(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    pair = compared_pair(evidence.comparisons)
    if not (pair and results.find(ANALYSIS)):
        return Section(_TITLE, skipped=_left_out(results))
    outcomes = (design.objective(pair.subject), CONVERSION)
    figures = [_figure(evidence, o) for o in outcomes if results.find(ANALYSIS, outcome=o)]
    measure = (
        "Figures are per search. Where the cohorts clearly differ in how much they search, they "
        "are per user."
        if evidence.verdict.per_search
        else f"Figures are {'IPW totals' if evidence.comparisons.by_totals else 'per user'}."
    )
    return Section(
        _TITLE,
        text=[
            f"{cohorts.label(pair.subject, design)} against {cohorts.label(pair.baseline, design)} "
            f"within each value, over {evidence.period.verdict_days}. {measure} A bar that "
            "crosses zero may hide a loss as large as its left end."
        ],
        figures=figures,
        tables=pivot(
            "Every value", "Searches with", results.select(ANALYSIS), value_name, style=change
        ),
        caveats=[
            "The intervals allow for looking at many values, and for reading them every day. Each "
            "search belongs to one value of every dimension, so one loss can show in several "
            "dimensions."
        ],
        skipped=_left_out(results),
    )


def _figure(evidence: Evidence, outcome: str) -> Figure:
    effects = evidence.results.select(ANALYSIS, outcome=outcome)
    # Losses come first, then gains, and then the busiest values.
    ranked = sorted(effects, key=lambda e: (e.side_of(0) >= 0, e.side_of(0) == 0, -(e.n or 0)))
    rows = [
        (value_name(e), tone(e, evidence.design), e) for e in effects if e in ranked[:_MOST_DRAWN]
    ]
    caption = outcome_name(outcome) + ", for the clearest and the busiest values" * (
        len(rows) < len(effects)
    )
    return Figure(caption, charts.intervals(rows, "Change", number_format="+~%"))


def value_name(effect: Estimate) -> str:
    dimension, _, value = (effect.group or "").partition("=")
    plain = {"": f"no {dimension}", OTHER: f"any rarer {dimension}"}
    return plain.get(value, f"{dimension} “{value}”")


def _left_out(results: Results) -> list[Skipped]:
    """Counts the values skipped for each reason, since there may be hundreds."""
    whole, values = [], Counter[str]()
    for key, why in results.skipped.items():
        analysis, _, part = key.partition("/")
        if analysis == ANALYSIS and "=" in part:
            values[why] += 1
        elif analysis == ANALYSIS:
            dimension, _, rare = part.partition("/")
            what = f"rare values of {dimension}" if rare else f"effects by {dimension or 'value'}"
            whole.append(Skipped(what, why))
    return whole + [Skipped(f"figures for {counted(n, 'value')}", why) for why, n in values.items()]
