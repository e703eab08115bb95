"""The last step: what each cohort earned in the window. The table is already out."""

import logging
from dataclasses import replace
from datetime import timedelta

from elaal import hours
from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.ipw import ipw_totals
from elaal.evidence.marts import in_hours
from elaal.evidence.sums import Sums, by_cohort
from elaal.evidence.verdict import headline
from elaal.evidence.verdict.comparability import comparability, load_faults, reassignment_faults
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.validity import validity_warnings
from elaal.quality.assignment import cohort_warnings
from elaal.quality.coverage import reward_faults
from elaal.quality.outages import outage_warnings
from elaal.report.files import write_report
from elaal.report.hourly import hourly_page
from elaal.report.notes import notes
from elaal.runs import cohort_sums, traffic
from elaal.runs.provenance import rests_on_simulated_logs
from elaal.runs.run import Run
from elaal.runs.share_changes import unrecorded_change_faults
from elaal.store.exports import Exports
from elaal.store.served import pauses_in
from elaal.warning_codes import warn

log = logging.getLogger(__name__)


def report(run: Run) -> None:
    settings = run.settings
    with run.step("report") as record:
        window = run.window()
        if not window.searches:
            return
        log.info("Writing the hourly report")
        start, rows = cohort_sums.read(run)
        last_day = (window.end - timedelta(microseconds=1)).astimezone(settings.logs.zone).date()
        design = Design.on(last_day, settings).of_logs(window.coverage)
        users = {row["cohort"]: row["users"] for row in rows}
        elsewhere = {row["cohort"]: row["users_also_elsewhere"] for row in rows}
        covered = range(hours.hour_of(start), hours.hour_of(window.end))
        totals = in_hours(traffic.read(run), covered)
        warnings = [*cohort_warnings(users, elsewhere, design.shares), *outage_warnings(totals)]
        for warning in warnings:
            warn(warning)

        first_day = start.astimezone(settings.logs.zone).date()
        faults = [
            *load_faults(totals, design),
            *unrecorded_change_faults(run.home, settings, first_day, last_day),
            *reassignment_faults(rows),
            *reward_faults(window.coverage, window.outcome_fates, settings.policy),
        ]
        checks = comparability(users, design.shares, totals, other_faults=faults)
        results = Results()
        if checks.fault:
            results.skipped = dict.fromkeys(headline.ANALYSES, checks.fault)
        elif design.challenger:
            _compare_with_challenger(results, by_cohort(rows), design)
            checks = replace(checks, validity_warnings=tuple(validity_warnings(rows, design)))
        results.collect("ipw_total", ipw_totals(by_cohort(rows), design))
        page = hourly_page(
            results,
            design,
            (start, window.end),
            comparability=checks,
            warnings=list(
                dict.fromkeys([*record.coded_warnings, *warnings, *checks.validity_warnings])
            ),
            notes=notes(
                settings.logs,
                covered,
                window.coverage,
                record.set_aside.bot_searches,
                pauses_in(run.home, covered),
            ),
            is_simulated=rests_on_simulated_logs(run.home),
        )

        live = Exports(run.home.exports).live()
        # A run for a past hour leaves the report of the live hour where people look for it.
        name = "backfill" if live and window.as_of < live.as_of else "latest"
        folder = run.home.reports / "hourly" / name
        record.report = write_report(folder, results, page)


def _compare_with_challenger(results: Results, cohorts: dict[str, Sums], design: Design) -> None:
    both = {name: sums for name, sums in cohorts.items() if name in design.adaptive_names}
    comparisons = Comparisons.among(both, design, by_totals=False)
    results.collect("relative_effect", headline.relative_effects(comparisons))
    results.collect("window_effect", headline.window_effects(comparisons))
