"""The full report's page: the answer, then the paper's figures drawn from these logs."""

from collections.abc import Sequence

from elaal.evidence.analyses import Evidence
from elaal.report.full import answer, days, overall, queries, regret
from elaal.report.page import Page
from elaal.report.words import counted

_SECTIONS = (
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


def full_page(evidence: Evidence, warnings: Sequence[str], *, is_simulated: bool) -> Page:
    # The last row of each is that of all cohorts together.
    users, searches = (
        evidence.results.select("cohort_summary", outcome=outcome)[-1].estimate
        for outcome in ("users", "searches")
    )
    return Page(
        title="Full report",
        subtitle=(
            f"{evidence.period.days} ({evidence.period.zone.key}) · {counted(users, 'user')} · "
            f"{counted(searches, 'search', 'searches')}"
        ),
        verdict=answer.verdict(evidence),
        answer=answer.paragraphs(evidence),
        warnings=warnings,
        sections=[section(evidence) for section in _SECTIONS],
        is_simulated=is_simulated,
    )
