"""`elaal report`: every analysis, on what has been ingested."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from elaal.errors import UsageError
from elaal.evidence.analyses import Evidence, weigh
from elaal.evidence.marts import Marts, in_hours
from elaal.evidence.period import Period, Request
from elaal.evidence.verdict.comparability import Comparability
from elaal.home import Home
from elaal.hours import hour_in_words
from elaal.jobs.analysis.bi_data import BI_MODELS, write_bi_data
from elaal.jobs.analysis.evidence_marts import Study, evidence_marts, study_from
from elaal.jobs.analysis.set_aside import backfill_warnings
from elaal.jobs.analysis.tradeoff import goal_tradeoff
from elaal.jobs.freshness import gaps_in
from elaal.quality.assignment import cohort_warnings
from elaal.quality.coverage import capped_revenue_gaps, missing_metrics
from elaal.quality.health import traffic_warnings
from elaal.quality.payments import outlier_warnings
from elaal.report.files import write_report
from elaal.report.full import full_page
from elaal.report.notes import interruption_notes, stale_notes
from elaal.report.page import Page
from elaal.runs.provenance import rests_on_simulated_logs
from elaal.runs.value_feeds import value_distortions
from elaal.settings import Settings
from elaal.warning_codes import Code, CodedWarning, warn

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FullReport:
    path: Path
    """The path of the report's page. `results.json` is beside it."""
    page: Page
    evidence: Evidence


def write_full_report(
    home: Home, asked: Request | None = None, folder: Path | None = None
) -> FullReport:
    settings = home.settings()
    is_elsewhere = folder is not None
    folder = (folder or home.reports / "full" / "latest").expanduser().resolve()
    _refuse_unfit(folder, home.logs(settings).resolve())
    asked = asked or Request()
    with evidence_marts(home, settings, asked, *_models(settings), BI_MODELS) as study:
        period, design = study.period, study.design
        comparability = study.comparability()
        if period.verdict_days != period.days:
            longer = study.comparability_on(period.verdict_days, "fct_verdict_cohorts")
            if longer.faults and not comparability.faults:
                remark = Code.COHORTS_INCOMPARABLE.warning(_only_earlier(period))
                longer = replace(longer, faults=(*longer.faults, remark))
            comparability &= longer
        judged = period.hours_of(period.verdict_days)
        of_gaps = gaps_in(home, settings, judged).validity_warnings
        comparability &= Comparability(validity_warnings=of_gaps)
        distortions = study.distortions()
        log.info("Writing the full report")
        marts = Marts.read(study.warehouse.read, study.traffic, design)
        traffic = in_hours(study.traffic, period.hours)
        users = {row["cohort"]: row["users"] for row in marts.cohorts}
        elsewhere = {row["cohort"]: row["users_also_elsewhere"] for row in marts.cohorts}
        declared = [metric for metric in settings.policy.weights if metric.is_declared]
        warnings = [
            *cohort_warnings(users, elsewhere, design.shares),
            *comparability.validity_warnings,
            *distortions,
            *value_distortions(home, settings, study.warehouse, study.traffic, judged),
            *missing_metrics(study.warehouse.coverage, settings.metrics),
            *capped_revenue_gaps(design.coverage, settings.policy, study.traffic, judged),
            *traffic_warnings(traffic, period.hours, settings, "period"),
            *outlier_warnings(traffic, settings.policy, declared, period.known_events),
        ]
        evidence = weigh(marts, design, period, comparability, distortion=" ".join(distortions))
        warnings += [*evidence.baseline_warnings, *_ignored_table(period)]
        for warning in warnings:
            warn(warning)
        _add_tradeoff(evidence, study)
        _add_late_metrics(evidence, study, asked)
        for note in backfill_warnings(study.warehouse):
            evidence.results.skipped["older_history"] = note
        notes = [*study.notes(period.verdict_days), *interruption_notes(period.interruptions)]
        notes += stale_notes(period.stale)
        page = full_page(evidence, warnings, notes, is_simulated=rests_on_simulated_logs(home))
        path = write_report(folder, evidence.results, page)
        write_bi_data(study, evidence.results, folder if is_elsewhere else None)
        return FullReport(path, page, evidence)


def _models(settings: Settings) -> list[str]:
    return ["tag:evidence", *(["tag:evidence_by_dimension"] if settings.dimensions else [])]


def _add_tradeoff(evidence: Evidence, study: Study) -> None:
    if reason := evidence.comparability.fault or evidence.distortion:
        evidence.results.skipped["goal_tradeoff"] = reason
    else:
        evidence.results.collect("goal_tradeoff", goal_tradeoff(study))


def _add_late_metrics(evidence: Evidence, study: Study, asked: Request) -> None:
    """Runs the analyses again for the metrics that start later, from their first complete hour."""
    late, results = study.late_metrics, evidence.results
    for first_hour in sorted(set(late.values())):
        metrics = [name for name in late if late[name] == first_hour]
        days = Request(asked.first, study.period.days.last)
        try:
            later = study_from(
                first_hour,
                study.home,
                study.warehouse,
                study.settings,
                days,
                _models(study.settings),
            )
        except UsageError:
            why = "This metric was not logged for a whole hour on these days."
            results.skipped |= {f"metrics/{name}": why for name in metrics}
            continue
        marts = Marts.read(later.warehouse.read, later.traffic, later.design)
        pairs = evidence.comparisons.pairs
        found = weigh(
            marts, later.design, later.period, evidence.comparability, pairs, evidence.distortion
        )
        results.adopt(found.results, metrics)


def _ignored_table(period: Period) -> Iterator[CodedWarning]:
    if (lasting := period.lasting_interruption) and lasting.paused_at is None:
        yield Code.TABLE_IGNORED.warning(
            f"The backend seems to ignore the table. Since {hour_in_words(lasting.hours.start)}, "
            "under half of the adaptive cohort's searches got the table's load, so the verdict "
            "leaves those hours out. Check that the backend shows as many ads as elaal decides. "
            "`elaal status` shows how often it does."
        )


def _only_earlier(period: Period) -> str:
    return (
        f"The fault shows over the verdict's days, {period.verdict_days}, but not in the days "
        f"since {period.days.first}. To leave it out, pass --from {period.days.first} to every "
        "report from now on."
    )


def _refuse_unfit(folder: Path, logs: Path) -> None:
    if file := next((place for place in (folder, *folder.parents) if place.is_file()), None):
        raise UsageError(
            f"The report needs a folder, and {file} is a file. Name another with --out."
        )
    if folder.is_relative_to(logs):
        raise UsageError(
            f"{folder} is inside the folder of logs, so the next run would try to read the report "
            "as a log. Name another folder with --out."
        )
