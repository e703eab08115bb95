"""The hourly report's page."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.verdict.comparability import CANNOT_COMPARE, Comparability
from elaal.report import cohorts
from elaal.report.claims import (
    READ_UNCAPPED,
    VALIDITY_CAVEAT,
    budget_caveat,
    clauses,
    contestant,
    reward_sentence,
)
from elaal.report.notes import NO_EVIDENCE
from elaal.report.page import Page, Section
from elaal.report.skipped import skipped
from elaal.report.tables import amount_styles, outcome_name, pivot
from elaal.report.words import counted, interval, percent
from elaal.settings.cohorts import ALL_COHORTS
from elaal.warning_codes import CodedWarning

_ASK = "To look into the cause, run `elaal report`."


def hourly_page(
    results: Results,
    design: Design,
    span: tuple[datetime, datetime],
    *,
    comparability: Comparability,
    withheld: str,
    warnings: Sequence[CodedWarning],
    notes: Sequence[str],
    is_simulated: bool,
) -> Page:
    """Returns the page. `withheld` is why comparable cohorts give no verdict, or empty."""
    (start, end), fault = span, comparability.fault
    page = Page(
        title="Hourly report",
        subtitle=f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC",
        verdict="What each ad load would have earned for the whole platform",
        answer=_answer(results, design),
        warnings=warnings,
        notes=notes,
        sections=[_frontier(results, design, is_evidence=not (fault or withheld))],
        is_simulated=is_simulated,
    )
    if fault:
        return replace(page, verdict=CANNOT_COMPARE, answer=[fault, _ASK])
    if withheld:
        return replace(page, verdict="This window gives no verdict.", answer=[withheld])
    if not design.challenger:
        return page
    is_in_doubt = bool(comparability.validity_warnings)
    verdict, *figures = _challenge(results, design, is_in_doubt=is_in_doubt)
    return replace(page, verdict=verdict, answer=[*figures, *page.answer])


def _challenge(results: Results, design: Design, *, is_in_doubt: bool) -> list[str]:
    """Returns the headline on the adaptive cohort and the challenger, then its figures."""
    outcome = "reward" if design.hold_out_load is None else design.objective(design.adaptive)
    effect, earned = results.find("window_effect", outcome=outcome), outcome_name(outcome).lower()
    if not effect:
        names = " and ".join(design.adaptive_names)
        return [f"There is too little data to compare {names}.", *results.reasons("window_effect")]
    subject, baseline = (contestant(name or "", design) for name in (effect.term, effect.group))
    verdict = f"This window does not show whether {subject} earns more {earned} than {baseline}."
    if side := effect.side_of(0):
        direction = "more" if side > 0 else "less"
        verdict = f"In this window, {subject} earned {direction} {earned} than {baseline}."
        verdict += f" {VALIDITY_CAVEAT}" * is_in_doubt
    effects = clauses(results.select("window_effect"), design)
    return [
        verdict,
        f"Against {baseline}, {effect.term} {effects}, per user. These intervals are wider than "
        "usual, because this page is read every hour. Even so, over months some hour's finding "
        "may be chance.",
        *budget_caveat(results.select("window_effect"), design.coverage),
    ]


def _answer(results: Results, design: Design) -> list[str]:
    rewards = {e.term: e for e in results.select("ipw_total", outcome="reward")}
    if not rewards:
        return []
    users, style = counted(rewards[ALL_COHORTS].n or 0, "user"), amount_styles(design)["reward"]
    lines = [f"The window holds {users}. {reward_sentence(design)}"]
    lines += [
        f"{cohorts.label(name, design)} would have earned a reward of "
        f"{style(rewards[name].estimate)} ({interval(rewards[name], style)})."
        for name in (*design.adaptive_names, design.control)
        if name in rewards
    ]
    return [" ".join(lines), "This page is for watching. For a verdict, run `elaal report`."]


def _frontier(results: Results, design: Design, *, is_evidence: bool) -> Section:
    totals = cohorts.shown(results.select("ipw_total"), design)
    together = f"{ALL_COHORTS} is what the cohorts did earn together, so it has no interval. "
    together *= any(total.term == ALL_COHORTS for total in totals)
    drawn = cohorts.points(cohorts.comparable(totals, design), design)
    iso_reward = cohorts.leading_reward(totals, design) if is_evidence else None
    reading = cohorts.how_to_read(drawn, iso_reward) if is_evidence else NO_EVIDENCE
    return Section(
        "The frontier",
        text=[
            "Each cohort's totals are divided by its share, to show what the whole platform would "
            f"have earned. {reading}"
        ],
        figures=[cohorts.main_frontier(drawn, "in total", iso_reward)] if drawn else [],
        tables=pivot(
            "Totals, with their intervals",
            "Cohort",
            totals,
            lambda estimate: cohorts.label(estimate.term, design),
            styles=amount_styles(design),
            folded=False,
        ),
        caveats=[
            f"{together}The cohorts hold {percent(design.assigned_share)} of all users.",
            *([READ_UNCAPPED] if design.coverage.derived_metrics else []),
        ],
        skipped=skipped(results, "ipw_total"),
    )
