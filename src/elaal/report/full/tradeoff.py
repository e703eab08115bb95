"""The section on what other goals would bring."""

from elaal.evidence.analyses import Evidence
from elaal.metrics import CONVERSION
from elaal.report import charts, drawing
from elaal.report.full.amounts import always, name_of
from elaal.report.page import Figure, Section
from elaal.report.skipped import skipped
from elaal.report.tables import pivot
from elaal.report.words import change

ANALYSIS = "goal_tradeoff"


def other_goals(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    expected = results.select(ANALYSIS)
    if design.policy.reward is None:  # a goal takes the place of the revenue weight
        expected = [e for e in expected if e.outcome != "reward"]
    title = "What a goal would bring"
    if not expected:
        return Section(title, skipped=skipped(results, ANALYSIS))
    x = drawing.quantity(
        "x",
        "Goal: the most conversions to lose",
        scale={"zero": True},
        axis={"format": "~%", "tickMinStep": 0.01},
    )
    y = drawing.quantity("y", "Expected change", axis={"format": "+~%"})
    figures = [
        Figure(f"Expected {name_of(outcome)}", charts.lines(curve, x, y))
        for outcome in dict.fromkeys(("reward", design.main_revenue, CONVERSION))
        if (
            curve := [
                ("Expectation", float(e.term), e.estimate) for e in expected if e.outcome == outcome
            ]
        )
    ]
    return Section(
        title,
        text=[
            "This is a forecast, and not a measurement. It shows what the policy pooled expects "
            "under each limit on the loss of conversions, against "
            f"{always(design.loads[design.control])} as the control does. With little traffic, "
            "the policy keeps a margin below the limit. A gain is likely overstated, because the "
            "loads that look best were partly lucky, and only the forecast of conversions "
            "corrects for that."
        ],
        figures=figures,
        tables=pivot(
            "Expected changes",
            "Goal",
            expected,
            lambda e: f"{100 * float(e.term):g}%",
            style=change,
        ),
    )
