"""The last step: what each cohort earned in the window. The table is already out."""

import logging
from datetime import timedelta

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.ipw import ipw_totals
from elaal.evidence.sums import by_cohort
from elaal.quality.assignment import cohort_warnings
from elaal.report.files import write_report
from elaal.report.hourly import hourly_page
from elaal.runs import cohort_sums
from elaal.runs.provenance import has_only_simulated_logs
from elaal.runs.run import Run
from elaal.store.exports import Exports

log = logging.getLogger(__name__)


def report(run: Run) -> None:
    settings = run.settings
    with run.step("report") as record:
        window = run.window()
        if not window.searches:
            return
        log.info("Writing the hourly report")
        start, rows = cohort_sums.read(run)
        last_day = (window.as_of - timedelta(microseconds=1)).astimezone(settings.logs.zone).date()
        design = Design.on(last_day, settings)
        users = {row["cohort"]: row["users"] for row in rows}
        elsewhere = {row["cohort"]: row["users_also_elsewhere"] for row in rows}
        for warning in cohort_warnings(users, elsewhere, design.shares):
            log.warning("%s", warning)

        results = Results()
        results.collect("ipw_total", ipw_totals(by_cohort(rows), design))
        covered = (start, window.as_of)
        simulated = has_only_simulated_logs(run.home)
        page = hourly_page(results, design, covered, record.warnings, is_simulated=simulated)

        live = Exports(run.home.exports).live()
        # A backfill leaves the report of the live hour where people look for it.
        name = "backfill" if live and window.as_of < live.as_of else "latest"
        folder = run.home.reports / "hourly" / name
        record.report = write_report(folder, results, page)
