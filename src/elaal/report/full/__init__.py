"""The full report's page: the answer, then the paper's figures drawn from these logs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from elaal.evidence.analyses import Evidence
from elaal.report.full import days, dimensions, effects, gains, overall, queries, regret, tradeoff
from elaal.report.full.opening import opening
from elaal.report.notes import NO_CONCLUSION, NO_EVIDENCE
from elaal.report.page import Page, Section
from elaal.report.words import counted
from elaal.warning_codes import CodedWarning

_DESCRIPTIONS = (queries.loads, queries.concentration)
"""The sections that compare no cohorts."""
_CLAIMS = (effects.effects, dimensions.by_value)
"""The sections that call a difference a clear gain or loss."""
_SECTIONS = (
    dimensions.by_value,
    gains.queries,
    tradeoff.other_goals,
    effects.effects,
    overall.frontier,
    overall.cohorts_compared,
    queries.loads,
    queries.segments,
    queries.brands,
    regret.empirical,
    days.stability,
    days.engagement,
    queries.concentration,
    overall.settings,
    regret.invariance,
    regret.bound,
)


def full_page(
    evidence: Evidence,
    warnings: Sequence[CodedWarning],
    notes: Sequence[str],
    *,
    is_simulated: bool,
) -> Page:
    # The last row of each is that of all cohorts together.
    users, searches = (
        evidence.results.select("cohort_summary", outcome=outcome)[-1].estimate
        for outcome in ("users", "searches")
    )
    has_dimensions = bool(evidence.design.dimensions)
    sections = [write for write in _SECTIONS if has_dimensions or write is not dimensions.by_value]
    verdict, *answer = opening(evidence)
    return Page(
        title="Full report",
        subtitle=(
            f"{evidence.period.days} ({evidence.period.zone.key}) · {counted(users, 'user')} · "
            f"{counted(searches, 'search', 'searches')}"
        ),
        verdict=verdict,
        answer=answer,
        first_screen=gains.first_screen(evidence),
        warnings=warnings,
        notes=notes,
        sections=[_section(write, evidence) for write in sections],
        is_simulated=is_simulated,
    )


def _section(write: Callable[[Evidence], Section], evidence: Evidence) -> Section:
    """Writes one section, without its conclusions if the logs support none.

    The figures stay, to find the fault by.
    """
    section = write(evidence)
    if evidence.comparability.fault and write not in _DESCRIPTIONS:
        return replace(section, text=[NO_CONCLUSION], caveats=[])
    if evidence.distortion and write in _CLAIMS:
        return replace(section, text=[f"Some hours look broken. {NO_EVIDENCE}"], figures=[])
    return section
