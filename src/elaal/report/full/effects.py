"""The section that sets the cohorts against each other, pair by pair."""

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.headline import PER_SEARCH
from elaal.report import charts
from elaal.report.claims import tone
from elaal.report.full import pairwise
from elaal.report.page import Figure, Grid, Section
from elaal.report.skipped import skipped
from elaal.report.tables import amount_styles, outcome_name, pivot
from elaal.report.words import change

_GAINS = {"gain_total": "its users so far", "gain_per_30_days": "all users in 30 days"}
_PICKED = (
    "The best fixed load is the one with the most reward per user in these same logs, which "
    "flatters it. The wider intervals allow for that, and the intervals for one reading do not."
)


def effects(evidence: Evidence) -> Section:
    results, design = evidence.results, evidence.design
    wide = "always valid" if evidence.period.keeps_first_day else "widened"
    sequences = _in_order(evidence, "confidence_sequence")
    figures = []
    for outcome in dict.fromkeys(("reward", "revenue", "conversion", *design.weights("reward"))):
        rows = [
            (f"{e.term} vs {e.group}", tone(e, design), e)
            for e in sequences
            if e.outcome == outcome and _leads(evidence, e)
        ]
        if rows:
            chart = charts.intervals(
                rows, f"Change {_unit(evidence, evidence.verdict.per_search)}", number_format="+~%"
            )
            figures.append(Figure(outcome_name(outcome), chart))
    searches = results.select("relative_searches")

    def table(caption: str, estimates: list[Estimate], *, folded: bool) -> list[Grid]:
        return pivot(
            caption,
            "Comparison",
            estimates,
            lambda e: _name(evidence, e),
            style=change,
            folded=folded,
        )

    return Section(
        "Every comparison",
        text=[
            *(pairwise.paragraphs(evidence) if evidence.gains else []),
            "Figures per search are more precise, but they hold only if the load does not change "
            "how much people search. The last column of the table tests that.",
        ],
        figures=figures,
        tables=[
            *table(
                f"{evidence.period.verdict_days}, with intervals that are {wide}",
                sequences + searches,
                folded=False,
            ),
            *table(
                "With intervals for one reading",
                _in_order(evidence, "relative_effect"),
                folded=True,
            ),
            *pivot(
                f"Gains, with intervals that are {wide}",
                "Comparison",
                [e for analysis in _GAINS for e in results.select(analysis)],
                lambda e: f"{e.term} vs {e.group}, {_GAINS[e.analysis]}",
                styles=amount_styles(design),
            ),
        ],
        caveats=[
            "The intervals for searches are valid for one reading, and for all comparisons "
            "together. A change in searches that is small enough to lie within them would go "
            "unnoticed, and would add to each figure per search.",
            _PICKED,
        ],
        skipped=skipped(results, "relative_effect", "relative_effect_per_search"),
    )


def _in_order(evidence: Evidence, analysis: str) -> list[Estimate]:
    """Returns the analysis's effects pair by pair, with the measure that leads first."""
    endings = (PER_SEARCH, "") if evidence.verdict.per_search else ("", PER_SEARCH)
    return [
        effect
        for subject, baseline in evidence.comparisons.pairs
        for ending in endings
        for effect in evidence.results.select(analysis + ending, term=subject, group=baseline)
    ]


def _leads(evidence: Evidence, effect: Estimate) -> bool:
    return effect.analysis.endswith(PER_SEARCH) == evidence.verdict.per_search


def _name(evidence: Evidence, effect: Estimate) -> str:
    unit = _unit(evidence, effect.analysis.endswith(PER_SEARCH))
    return f"{effect.term} vs {effect.group}, {unit}"


def _unit(evidence: Evidence, per_search: bool) -> str:
    if per_search:
        return "per search"
    return "in total" if evidence.comparisons.by_totals else "per user"
