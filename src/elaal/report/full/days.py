"""Sections on whether the effects last."""

from elaal.evidence.analyses import Evidence
from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.report import charts, cohorts, daily_charts, drawing
from elaal.report.page import Figure, Section
from elaal.report.skipped import skipped
from elaal.report.tables import amount_styles, outcome_name, pivot
from elaal.report.words import number, percent


def stability(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    fits = results.select("stability_trend")
    shown = design.policy.metrics
    daily = [e for o in shown for e in _main_cohorts(results.select("daily", outcome=o), design)]
    figures = [
        _series(
            f"{outcome_name(outcome)} a day",
            [e for e in daily if e.outcome == outcome],
            evidence,
            "~s",
        )
        for outcome in shown
        if any(e.estimate for e in daily if e.outcome == outcome)
    ]
    text = (
        "Each line is a cohort's daily total, scaled to the whole platform. If the gap between "
        "them closes, the effect is wearing off."
    )
    trends = [e for e in fits if e.term == "trend" and e.outcome in shown]
    for trend in (e for e in trends if not e.group or design.hold_out_load is None):
        finding = {0: "no clear", 1: "a rising", -1: "a falling"}[trend.side_of(0)]
        outcome, name = outcome_name(trend.outcome).lower(), trend.group or design.adaptive
        text += f" In {outcome}, {name} has {finding} trend."
    return Section(
        "Stability",
        text=[text],
        figures=figures,
        tables=[
            *pivot(
                "A policy's ratio to the control, and its trend a day",
                "Term",
                fits,
                lambda e: f"{e.group or design.adaptive}: {e.term}",
            ),
            *pivot(
                "Daily totals",
                "Day",
                daily,
                lambda e: e.group or "",
                lambda e: f"{outcome_name(e.outcome)}, {e.term}",
                styles=amount_styles(design),
            ),
        ],
        caveats=[
            "Only complete days without excluded hours count. Advertisers may take longer than "
            "these days to respond to a change in the number of ads."
        ],
        skipped=skipped(results, "stability_trend", "daily"),
    )


def engagement(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    daily = results.select("daily", outcome="daily_engagement")
    shown = _main_cohorts(daily, design)
    figures = [_series("Daily engagement", shown, evidence, "~%")] if shown else []
    for group, title in (("level", "Level"), ("trend", "Trend a day")):
        others = [
            e for e in results.select("engagement_trend", group=group) if e.term != design.control
        ]
        if others:
            chart = charts.intervals(cohorts.labelled(others, design), title, number_format="+~%")
            figures.append(Figure(f"{title}, less the control's", chart))

    def name(estimate: Estimate) -> str:
        return cohorts.label(estimate.term, design)

    def points(share: float) -> str:
        return number(100 * share)

    return Section(
        "Engagement",
        text=[
            "Engagement is the share of a cohort's users who search on a day. A bar wholly left "
            "of zero means that the cohort comes back less than the control does."
        ],
        figures=figures,
        tables=[
            *pivot(
                "In percentage points: the control's own, and differences from it",
                "Cohort",
                results.select("engagement_trend"),
                name,
                lambda e: (e.group or "").capitalize(),
                style=points,
            ),
            *pivot(
                "In percentage points: the adaptive cohort's own, and differences from it",
                "Cohort",
                results.select("engagement_vs_adaptive"),
                name,
                style=points,
            ),
            *pivot(
                "By day", "Day", daily, lambda e: e.group or "", lambda e: e.term, style=percent
            ),
        ],
        caveats=[
            "Only complete days without excluded hours count, and only users seen in the period. "
            "The intervals allow for chance from day to day, but not for the chance that a small "
            "cohort happens to have keener users."
        ],
        skipped=skipped(results, "engagement_trend", "engagement_vs_adaptive"),
    )


def _main_cohorts(daily: list[Estimate], design: Design) -> list[Estimate]:
    """Keeps the estimates of the control, and of the adaptive cohorts or else the greatest load.

    More lines would tangle.
    """
    others = {e.term for e in daily if e.term in design.adaptive_names} or {
        e.term for e in daily[-1:]
    }
    return [estimate for estimate in daily if estimate.term in {design.control, *others}]


def _series(caption: str, daily: list[Estimate], evidence: Evidence, number_format: str) -> Figure:
    values = [(cohorts.label(e.term, evidence.design), e.group or "", e.estimate) for e in daily]
    y = drawing.quantity("y", None, scale={"zero": False}, axis={"format": number_format})
    return Figure(caption, daily_charts.lines(values, y, evidence.period))
