"""Sections on where the policy acts: its loads, segments, brands, and the shape of the traffic."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate
from elaal.evidence.paper.groups import BRAND_GROUPS, SEGMENTS
from elaal.policy.base import policy_of
from elaal.report import charts, cohorts, drawing
from elaal.report.page import Figure, Grid, Section
from elaal.report.skipped import skipped
from elaal.report.tables import pivot
from elaal.report.words import percent, whole
from elaal.settings.cohorts import ALL_COHORTS

_MEASURES = {
    "searches": "Queries: searches",
    "conversions": "Apps: conversions",
    "ad_conversions": "Apps: ad conversions",
}
_INDEPENDENT = (
    "The intervals of means per search treat searches as independent, so they are a little too "
    "narrow."
)


def loads(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    policy, main = design.policy, design.adaptive if design.challenger else "all"
    own = [e for e in results.select("ad_load_distribution") if e.term != "fallback"]
    shares = [
        *(replace(e, group=main) for e in own if e.group == "all"),
        *(replace(e, group=design.challenger) for e in results.select("challenger_ad_loads")),
    ]
    panels = {
        "All queries": shares,
        "By segment": results.select("held_out_ad_loads"),
        "Brand on and off, on the same queries": [e for e in own if _group(e).startswith("brand")],
    }
    text = "The bars show how many ads the policy asked for, as shares of its searches."
    if results.find("challenger_ad_loads"):
        text += f" Segments and brands are those of {design.adaptive} alone."
    fallback = results.find("ad_load_distribution", term="fallback")
    if fallback and policy_of(policy).follows_the_paper:
        text += (
            f" In {percent(fallback.estimate)} of searches the query had under "
            f"{policy.min_searches} recent searches, so laal gave it the default load of "
            f"{policy.default_ad_load}."
        )
        if {e.term for e in own} - set(map(str, design.loads.values())):
            text += (
                " That share includes queries that were held to a load which no static cohort "
                "has, for example by a rule."
            )
    figures = [
        Figure(caption, charts.shares([(_group(e), e.term, e.estimate) for e in bars], "Ads"))
        for caption, bars in panels.items()
        if bars
    ]
    drawn = [share for bars in panels.values() for share in bars]
    return Section(
        "Recommended loads",
        text=[text],
        figures=figures,
        tables=pivot("Shares, by ads asked for", "Queries", drawn, _group, _term, style=percent),
        skipped=skipped(
            results, "ad_load_distribution", "challenger_ad_loads", "held_out_ad_loads"
        ),
    )


def segments(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    effects = results.select("held_out_effect")
    revenue = [e for e in effects if e.outcome == "revenue" and e.term != design.control]
    figures = _frontiers(evidence, "held_out_frontier", SEGMENTS)
    for segment in SEGMENTS:
        own = [e for e in revenue if e.group == segment]
        if any(e.estimate for e in own):
            chart = charts.intervals(cohorts.labelled(own, design), "Revenue per search")
            figures.append(Figure(f"{segment.capitalize()}: effect against the control", chart))
    return Section(
        "Segments",
        text=[
            "The queries with the most ad conversions are cut into thirds by how often their "
            "ads convert. Where more ads raise revenue in one third and not in another, "
            "no single load suits both."
        ],
        figures=figures,
        tables=[
            *pivot(
                "Each segment's share of the whole",
                "Segment",
                results.select("held_out_composition"),
                _group,
                style=percent,
            ),
            *pivot(
                "Effects per search within queries; the control's row is its mean",
                "Segment and cohort",
                sorted(effects, key=lambda e: SEGMENTS.index(_group(e))),
                lambda e: f"{e.group}: {cohorts.label(e.term, design)}",
            ),
            *_means(evidence, "held_out_frontier", SEGMENTS),
        ],
        caveats=[
            "Users are split in two, and each half's segments are picked on the other half, so no "
            "gain here comes from the picking. The paper picks them on the control's own data, "
            "which biases their effects toward the mean; that version is in results.json. "
            + _INDEPENDENT
        ],
        skipped=skipped(results, "held_out_composition", "held_out_effect"),
    )


def brands(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    effects = results.select("brand_effect")
    drawn = [e for e in effects if e.outcome != "reward"]
    return Section(
        "Brands",
        text=[
            "The first charts show how much more a search earns with the brand's own ad than "
            "without it. The others show each cohort on queries whose brand advertised (active), "
            "never did (inactive) or came and went (non-stationary), and on all other queries."
        ],
        figures=[
            *cohorts.effect_figures(drawn, design, "per search, brand on less off"),
            *_frontiers(evidence, "frontier", BRAND_GROUPS),
        ],
        tables=[
            *pivot(
                "With the brand's ad, less without it",
                "Cohort",
                effects,
                lambda e: cohorts.label(e.term, design),
            ),
            *_means(evidence, "frontier", list(BRAND_GROUPS)),
        ],
        caveats=[
            "Brands choose when to advertise, so their ads may not be the cause of a difference. "
            f"Where only a few brands come and go, the intervals are too narrow. {_INDEPENDENT}"
        ],
        skipped=skipped(results, "brand_effect"),
    )


def concentration(evidence: Evidence) -> Section:
    shares = evidence.results.select("concentration")
    figures = []
    for term in ("queries", "apps"):
        curves = [
            (_MEASURES[e.outcome], int(_group(e)), e.estimate) for e in shares if e.term == term
        ]
        if curves:
            x = drawing.quantity(
                "x", f"The largest {term}", scale={"type": "log"}, axis={"format": "~s"}
            )
            y = drawing.quantity("y", "Share held", axis={"format": "%"})
            figures.append(Figure(term.capitalize(), charts.lines(curves, x, y)))
    return Section(
        "Concentration",
        text=[
            "The sooner a curve rises, the more rests on a few queries or apps. The policy learns "
            "most about the busiest queries, and the rarest get the default load."
        ],
        figures=figures,
        tables=pivot(
            "Shares held by the largest",
            "How many",
            sorted(shares, key=lambda e: int(_group(e))),
            lambda e: whole(int(_group(e))),
            lambda e: _MEASURES[e.outcome],
            style=percent,
        ),
        skipped=skipped(evidence.results, "concentration"),
    )


def _frontiers(evidence: Evidence, analysis: str, groups: Iterable[str]) -> list[Figure]:
    figures = []
    for group in groups:
        means = [e for e in evidence.results.select(analysis, group=group) if e.term != ALL_COHORTS]
        if policies := cohorts.points(means, evidence.design):
            figures.append(Figure(group.capitalize(), charts.frontier(policies, "per search")))
    return figures


def _means(evidence: Evidence, analysis: str, groups: Sequence[str]) -> list[Grid]:
    means = cohorts.shown(evidence.results.select(analysis), evidence.design)
    return pivot(
        "Means per search",
        "Queries and cohort",
        [e for e in means if e.group in groups],
        lambda e: f"{e.group}: {cohorts.label(e.term, evidence.design)}",
    )


def _group(estimate: Estimate) -> str:
    return estimate.group or ""


def _term(estimate: Estimate) -> str:
    return estimate.term
