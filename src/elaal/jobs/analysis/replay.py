"""`elaal replay`: works on a snapshot of the warehouse, so that no hourly run waits for it."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from elaal.errors import DataError
from elaal.evidence.estimate import Estimate
from elaal.files import write_json, write_text
from elaal.home import Home
from elaal.hours import hours_in_words
from elaal.jobs.analysis.history import snapshot_of_history
from elaal.jobs.analysis.set_aside import notes_on
from elaal.metrics import Coverage, Metric
from elaal.quality.coverage import capped_revenue_gaps, reward_faults
from elaal.replay.candidates import CURRENT, as_label, candidates, in_words
from elaal.replay.compare import compare
from elaal.replay.contrasts import DIFFERENCE, VALUE
from elaal.replay.findings import Findings, capitalised
from elaal.report import charts, drawing
from elaal.report.claims import VALIDITY_CAVEAT, budget_caveat, capped_revenue_clause
from elaal.report.notes import NO_CONCLUSION
from elaal.report.page import Cell, Figure, Grid, Page, Section
from elaal.report.tables import outcome_name
from elaal.report.words import change, interval, number
from elaal.runs.feeds import distortions
from elaal.runs.kept import outcomes
from elaal.runs.overridden import NONCOMPLIANT_MODELS, with_overridden_searches
from elaal.runs.provenance import rests_on_simulated_logs
from elaal.runs.traffic import as_frame
from elaal.settings import PolicySettings, Settings
from elaal.warehouse import Warehouse, inputs, rebuild_totals
from elaal.warehouse.backlog import EVER
from elaal.warehouse.traffic import counted, whole
from elaal.warning_codes import warn

log = logging.getLogger(__name__)


def replay(home: Home, assignments: Sequence[str]) -> tuple[Findings, Path]:
    """Replays the policies on the logs. Returns the findings, and the path of their page."""
    settings, is_simulated = home.settings(), rests_on_simulated_logs(home)
    policies = candidates(settings, assignments)
    folder = home.reports / "replay" / "latest"
    with snapshot_of_history(home, settings, "replay") as warehouse:
        metrics = _learn_metrics(warehouse, settings, policies.values())
        warehouse.build(*NONCOMPLIANT_MODELS)
        totals = with_overridden_searches(counted(whole(warehouse)), warehouse, home, EVER)
        traffic = as_frame(totals)
        findings = compare(warehouse, settings, policies, traffic, metrics)
        valued = findings.hours
        broken = list(distortions(home, settings, warehouse, traffic, valued))
        gaps = capped_revenue_gaps(warehouse.coverage, settings.policy, traffic, valued)
        findings = replace(
            findings,
            warnings=[*findings.warnings, *broken, *gaps],
            caveat=VALIDITY_CAVEAT if broken or findings.warnings else "",
            notes=[
                *notes_on(valued, home, warehouse, settings),
                *_on_budgets(findings, settings.policy, warehouse.coverage),
            ],
        )
        for warning in findings.warnings:
            warn(warning)
        write_json(folder / "results.json", {"simulated": is_simulated} | findings.to_document())
        write_text(folder / "index.html", _page(findings, is_simulated).html())
    return findings, folder / "index.html"


def _on_budgets(findings: Findings, policy: PolicySettings, coverage: Coverage) -> list[str]:
    if coverage.derived_metrics:
        return [f"Revenue here {capped_revenue_clause(policy)}."]
    gains = findings.select(DIFFERENCE, "adjusted", "revenue").values()
    return budget_caveat(gains, Coverage())


def _learn_metrics(
    warehouse: Warehouse, settings: Settings, policies: Collection[PolicySettings]
) -> tuple[Metric, ...]:
    """Returns the metrics to value, once the snapshot has the hourly cells of each.

    They are those of all rewards. A goal is judged by no one sum, so it gets every complete metric.
    """
    needed = {metric for policy in policies for metric in policy.metrics}
    if any(policy.goal for policy in policies):
        incomplete = {*warehouse.coverage.missing, *warehouse.coverage.first_hours}
        needed |= {metric for metric in settings.all_metrics if metric not in incomplete}
    fates = outcomes.fates_in(outcomes.by_hour(warehouse), EVER)
    for policy in policies:
        if fault := next(reward_faults(warehouse.coverage, fates, policy), None):
            raise DataError(f"The reward cannot be worked out. {fault}")
    metrics = tuple(metric for metric in settings.all_metrics if metric in needed)
    warehouse.write_input("metrics", inputs.metrics_table(settings, metrics, warehouse.coverage))
    if not needed <= set(settings.learned_metrics):
        log.info("Adding up %s by query", ", ".join(sorted(needed - {*settings.learned_metrics})))
        rebuild_totals(warehouse, settings)
    return metrics


def _page(findings: Findings, is_simulated: bool) -> Page:
    headline, *others = findings.sentences
    sections = [*_under_goals(findings), _comparison(findings)]
    if any(policy["reward"] is None for policy in findings.policies.values()):
        sections.append(_frontier(findings))
    if findings.fault:
        sections = [replace(section, text=[NO_CONCLUSION], caveats=[]) for section in sections]
    return Page(
        title="Replay",
        subtitle=hours_in_words(findings.hours),
        verdict=headline,
        answer=[*others, *findings.scope],
        warnings=findings.warnings,
        notes=findings.notes,
        sections=sections,
        is_simulated=is_simulated,
    )


def change_tables(findings: Findings) -> Iterator[Grid]:
    """Yields each metric's change in percent, for each policy that is compared under a goal."""
    for name, by_outcome in sorted(findings.changes().items(), key=lambda own: own[0] == CURRENT):
        baselines = list(dict.fromkeys(base for found in by_outcome.values() for base in found))
        rows: list[list[str | Cell]] = [
            [outcome_name(outcome), *(_cell(found.get(base)) for base in baselines)]
            for outcome, found in by_outcome.items()
        ]
        headers = ["Change in", *(f"against {as_label(base)}" for base in baselines)]
        yield Grid(capitalised(in_words(name)), headers, rows)


def _cell(found: Estimate | None) -> Cell:
    return Cell(change(found.estimate), interval(found, change)) if found else Cell("")


def _under_goals(findings: Findings) -> Iterator[Section]:
    if tables := list(change_tables(findings)):
        text = (
            "A limit on conversions is measured against the control's load. It is kept or broken "
            "only where the whole interval lies on one side of it."
        )
        yield Section("Each metric's change", text=[text], tables=tables)


def _comparison(findings: Findings) -> Section:
    gains = findings.gains("adjusted")
    rows = [
        (as_label(name), drawing.role_of_side(gain.side_of(0)), gain)
        for name, gain in gains.items()
    ]
    title = "Reward per search, less the current policy's"
    crossing = " Where a bar crosses zero, these logs cannot tell that policy from the current one."
    return Section(
        "Against the current policy",
        text=[
            "Each table was built from earlier hours only. What it would have earned is estimated "
            "from those searches of the static cohorts that happened to get the load that it "
            "chose." + (crossing if rows else "")
        ],
        figures=[Figure("Differences from the current policy", charts.intervals(rows, title))]
        if rows
        else [],
        tables=[Grid("Per search", *findings.summary())],
        caveats=[
            "Plain IPW divides each search's earnings by its cohort's share. All other figures "
            "first subtract what the query usually earns. That narrows the intervals, but it "
            "assumes that the load does not change how much people search.",
            "The more settings you try, the likelier it is that one looks better by chance.",
        ],
    )


def _frontier(findings: Findings) -> Section:
    points = [(as_label(p["policy"]), p["conversion"], p["revenue"]) for p in findings.frontier]
    conversions, revenue = (
        findings.select(VALUE, "adjusted", o) for o in ("conversion", "revenue")
    )
    fixed = [name for name in revenue if name not in findings.policies]
    points += [("fixed loads", conversions[n].estimate, revenue[n].estimate) for n in fixed]
    x = drawing.quantity("x", "Conversions per search", scale={"zero": False})
    y = drawing.quantity("y", "Revenue per search", scale={"zero": False})
    rows = [
        [
            as_label(p["policy"]),
            f"{p['revenue_weight']:g}",
            number(p["revenue"]),
            number(p["conversion"]),
        ]
        for p in findings.frontier
    ]
    return Section(
        "What other values of revenue_weight would have earned",
        text=[
            "A greater weight buys revenue with conversions. Up and to the right is better. Each "
            "point is about as uncertain as its policy's row in the table above."
        ],
        figures=[Figure("Revenue against conversions", charts.trade_offs(points, x, y))]
        if points
        else [],
        tables=[Grid("The points", ["Policy", "revenue_weight", "Revenue", "Conversions"], rows)],
    )
