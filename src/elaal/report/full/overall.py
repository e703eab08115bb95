"""Sections on the platform as a whole."""

from dataclasses import replace

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate
from elaal.evidence.paper.calibration import Recommendation
from elaal.report import charts, cohorts
from elaal.report.advice import advice
from elaal.report.page import Figure, Grid, Section
from elaal.report.skipped import skipped
from elaal.report.tables import amount_styles, outcome_name, pivot
from elaal.report.words import counted, percent
from elaal.settings.cohorts import ALL_COHORTS

_HISTORICAL = "Best load per query, from history"
_SUMMARY = {
    "ad_load": "Ads shown",
    "conversion_per_user": "Conversions per user",
}
_MIXED_HISTORY = (
    "The shares changed during the history, which is the days before this report's. Its cohorts "
    "were therefore seen for different lengths of time, which can change which fixed load looks "
    "best. Use --history-to to end the history before the change."
)


def frontier(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    unit, levels, iso_reward = _levels(evidence)
    if evidence.comparability.fault:
        iso_reward = None
    policies = cohorts.points(levels, design)
    figures = [cohorts.main_frontier(policies, unit, iso_reward)] if policies else []
    totals = cohorts.comparable(results.select("ipw_total"), design)
    totals += results.select("historical_query_policy")
    return Section(
        "The frontier",
        text=[cohorts.how_to_read(policies, iso_reward)],
        figures=figures,
        tables=[
            *pivot(
                "What the whole platform would have earned (IPW totals)",
                "Policy",
                totals,
                lambda e: (
                    cohorts.label(e.term, design) if e.analysis == "ipw_total" else _HISTORICAL
                ),
                styles=amount_styles(design),
                folded=not evidence.comparisons.by_totals,
            ),
            *([] if evidence.comparability.fault else _benchmarks(evidence)),
        ],
        caveats=[_MIXED_HISTORY] if evidence.period.history_spans_change else [],
        skipped=skipped(results, "ipw_total", "uniform_benchmark", "historical_query_policy"),
    )


def cohorts_compared(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design

    def name(estimate: Estimate) -> str:
        return cohorts.label(estimate.term, design)

    effects = [e for e in results.select("effect_vs_control") if e.term != design.control]
    caveat = "Means per user count only users who searched, which the ad load itself can change."
    if evidence.comparisons.by_totals:
        caveat += " Here it does, so they are biased. Go by the totals under The frontier instead."
    tables = pivot(
        "Summary",
        "Cohort",
        cohorts.shown(results.select("cohort_summary"), design),
        name,
        lambda e: _SUMMARY.get(e.outcome) or outcome_name(e.outcome),
        styles=amount_styles(design) | {"daily_engagement": percent},
    )
    for analysis, base in (
        ("effect_vs_control", design.control),
        ("effect_vs_adaptive", design.adaptive),
    ):
        caption = f"Differences per user from {base}; the row for {base} shows its own mean"
        tables += pivot(
            caption, "Cohort", results.select(analysis), name, styles=amount_styles(design)
        )
    return Section(
        "Cohorts",
        text=[
            "Each row is a cohort's difference from the control, per user. A bar that crosses "
            f"zero may be chance. {caveat}"
        ],
        figures=cohorts.effect_figures(effects, design, "per user"),
        tables=tables,
        skipped=skipped(results, "effect_vs_control", "effect_vs_adaptive"),
    )


def settings(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    weight = Recommendation.of(results, design).group
    means = [e for e in results.select("default_ad_load", group=weight) if e.outcome != "ad_load"]
    rewards = cohorts.labelled((e for e in means if e.outcome == "reward"), design)
    caption = "Rare queries, which get the default load"
    chart = charts.intervals(rewards, "Reward per search", reference=None) if rewards else None
    has_weight = design.policy.reward is None
    return Section(
        "Settings",
        text=list(advice(results, design, evidence.comparability)),
        figures=[Figure(caption, chart)] if chart else [],
        tables=pivot(
            "Means per search for rare queries",
            "Cohort",
            means,
            lambda e: cohorts.label(e.term, design),
            styles=amount_styles(design),
        ),
        skipped=skipped(results, *["revenue_weight"] * has_weight, "default_ad_load"),
    )


def _levels(evidence: Evidence) -> tuple[str, list[Estimate], tuple[float, float] | None]:
    """Returns the frontier's unit, points and line: per user, unless only totals can be trusted."""
    results, design = evidence.results, evidence.design
    historical = [replace(e, term=_HISTORICAL) for e in results.select("historical_query_policy")]
    if evidence.comparisons.by_totals:
        totals = cohorts.comparable(results.select("ipw_total"), design)
        return "in total", totals + historical, cohorts.leading_reward(totals, design)
    means = [
        replace(e, outcome=e.outcome.removesuffix("_per_user"))
        for e in cohorts.shown(results.select("cohort_summary"), design)
        if e.outcome.endswith("_per_user")
    ]
    users = results.select("cohort_summary", outcome="users", term=ALL_COHORTS)[0].estimate
    scale = design.assigned_share / users
    means += [
        replace(e, estimate=e.estimate * scale).with_error((e.std_error or 0) * scale)
        for e in historical
    ]
    return "per user", means, cohorts.leading_reward(means, design)


def _benchmarks(evidence: Evidence) -> list[Grid]:
    spans = {"period": evidence.period.days, "history": evidence.period.history}
    rows = [
        [
            f"The {best.group}, {spans[best.group or '']}",
            cohorts.label(best.term, evidence.design),
            amount_styles(evidence.design)["reward"](best.estimate),
            counted(best.n or 0, "user"),
        ]
        for best in evidence.results.select("uniform_benchmark", outcome="reward")
    ]
    headers = ["Chosen on", "Cohort", "Reward per user", "From"]
    return [Grid("The best fixed load", headers, rows, folded=True)] if rows else []
