"""Sections on how close the policy comes to the best, and on what its guarantee assumes."""

from collections.abc import Callable

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate
from elaal.evidence.paper.bound import TERMS
from elaal.report import charts, cohorts
from elaal.report.page import Figure, Grid, Section
from elaal.report.skipped import skipped
from elaal.report.tables import pivot
from elaal.report.words import number, percent, shortened, whole

_FACTS = {
    "support_lower": "Least support",
    "support_upper": "Most support",
    "reward_scale": "Greatest reward",
    "variation_budget": "Variation",
    "suggested_window_hours": "Window, hours",
    "suggested_exploration_share": "Static share",
}


def empirical(evidence: Evidence) -> Section:
    regrets = evidence.results.select("empirical_regret")
    figures = _by_cohort(evidence, regrets, "by the query's rank", "Regret per search", _ranks)
    return Section(
        "Regret",
        text=[
            "Regret is how much more reward per search a query's best fixed load earned than the "
            "policy did, in hindsight. Near zero is good. Only queries that had "
            "policy.min_searches in every window count, and they are ranked from the busiest down."
        ],
        figures=figures,
        tables=pivot("Regret per search", "Queries", regrets, _ranks, lambda e: e.term),
        caveats=[
            "The best load is the maximum of noisy means, so regret is biased upward, and most of "
            "all on quiet queries. Even a perfect policy would show some."
        ],
        skipped=skipped(evidence.results, "empirical_regret"),
    )


def invariance(evidence: Evidence) -> Section:
    gaps = evidence.results.select("cohort_invariance")
    rewards = [e for e in gaps if e.outcome == "reward" and e.std_error is not None]
    undrawn = "A load that rests on a handful of queries has no interval, and is only in the table."
    return Section(
        "Cohort invariance",
        text=[
            "The policy learns from all cohorts. That is sound if a search earns the same in each "
            "of them, given its query, load and hour. If so, about 19 bars in 20 cross zero."
        ],
        figures=_by_cohort(
            evidence, rewards, "less static", "Reward per search", lambda e: f"Load {e.group}"
        ),
        tables=pivot(
            "Adaptive less static, per search", "Ads shown", gaps, lambda e: f"{e.term}: {e.group}"
        ),
        caveats=[undrawn] if any(e.std_error is None for e in gaps) else [],
        skipped=skipped(evidence.results, "cohort_invariance"),
    )


def bound(evidence: Evidence) -> Section:
    queries: dict[str, dict[str, Estimate]] = {}
    for estimate in evidence.results.select("regret_bound"):
        queries.setdefault(estimate.group or "", {})[estimate.outcome] = estimate
    verdicts = [
        [
            shortened(query),
            whole(_searches(figures)),
            *_shown(figures, "alpha", "bound"),
            "–" if evidence.comparability.fault else _reading(figures),
        ]
        for query, figures in queries.items()
    ]
    facts = [[shortened(query), *_shown(figures, *_FACTS)] for query, figures in queries.items()]
    used = [term for term in TERMS if term != "challenger" or evidence.design.challenger]
    terms = [
        [shortened(q), *_shown(found, *used)] for q, found in queries.items() if "bound" in found
    ]
    term_names = [term.replace("_", " ").capitalize() for term in used]
    tables = [
        Grid("The busiest queries", ["Query", "Searches", "Alpha", "Bound", "Reading"], verdicts),
        Grid("The bound's terms", ["Query", *term_names], terms, folded=True),
        Grid("Support, and suggested tuning", ["Query", *_FACTS.values()], facts, folded=True),
    ]
    return Section(
        "The regret bound",
        text=[
            "The paper limits what laal can lose on a query, against a policy that always knows "
            "the best load. A search loses at most 1, so the bound says something only if it is "
            "below the number of searches. It applies where alpha is below 1, which takes enough "
            "searches in every static cohort."
        ],
        tables=[table for table in tables if table.rows],
        caveats=[
            "Variation is how much rewards moved from one window to the next, and includes noise. "
            "The suggested window and static share are only rough guides, because the paper's "
            "formulas for them have unknown constants."
        ],
        skipped=skipped(evidence.results, "regret_bound"),
    )


def _by_cohort(
    evidence: Evidence,
    estimates: list[Estimate],
    caption: str,
    title: str,
    row: Callable[[Estimate], str],
) -> list[Figure]:
    """Returns a figure for each adaptive cohort."""
    design = evidence.design
    return [
        Figure(f"{name}, {caption}", charts.intervals(rows, title))
        for name in design.adaptive_names
        if (rows := [(row(e), cohorts.role(name, design), e) for e in estimates if e.term == name])
    ]


def _ranks(regret: Estimate) -> str:
    return f"All {whole(regret.n or 0)}" if regret.group == "all" else f"Ranks {regret.group}"


def _searches(figures: dict[str, Estimate]) -> int:
    return figures["reward_scale"].n or 0


def _shown(figures: dict[str, Estimate], *names: str) -> list[str]:
    styles = {"suggested_exploration_share": percent}
    return [styles.get(n, number)(figures[n].estimate) if n in figures else "–" for n in names]


def _reading(figures: dict[str, Estimate]) -> str:
    if "bound" not in figures:
        return "Does not apply: too few searches at some load"
    share = figures["bound"].estimate / _searches(figures)
    if share >= 1:
        return "Says nothing: it exceeds the searches"
    return f"A search loses at most {percent(share)} of the greatest reward"
