"""The last step: what each cohort earned in the window. The table is already out."""

import logging
from dataclasses import fields
from datetime import UTC, timedelta

from elaal import hours
from elaal.evidence.estimate import Results
from elaal.evidence.ipw import UserSums, ipw_totals
from elaal.files import write_json, write_text
from elaal.pipeline.run import Run
from elaal.pipeline.warehousing import with_warehouse
from elaal.quality.health import cohort_warnings
from elaal.report.hourly import hourly_page
from elaal.store.exports import Exports

log = logging.getLogger(__name__)


def report(run: Run) -> None:
    settings = run.settings
    with run.step("report") as record:
        window = run.window()
        if not window.searches:
            return
        log.info("Writing the hourly report")
        span, rows = with_warehouse(
            run.home,
            settings,
            lambda w: (
                w.read("int_window").to_pylist()[0],
                w.read("fct_window_cohorts").to_pylist(),
            ),
            also=["int_window", "tag:hourly_report"],
            as_of_hour=hours.hour_of(window.as_of),
        )
        last_day = (window.as_of - timedelta(microseconds=1)).astimezone(settings.logs.zone).date()
        shares = {name: float(s) for name, s in settings.cohorts.shares_on(last_day).items()}
        users = {row["cohort"]: row["users"] for row in rows}
        elsewhere = {row["cohort"]: row["users_also_elsewhere"] for row in rows}
        for warning in cohort_warnings(users, elsewhere, shares):
            log.warning("%s", warning)

        sums = {r["cohort"]: UserSums(*(r[f.name] for f in fields(UserSums))) for r in rows}
        results = Results(list(ipw_totals(sums, shares, window.policy.revenue_weight)))
        if not sums:
            results.skipped["ipw_total"] = "There are no searches since the shares last changed."
        start = span["report_starts_at"].replace(tzinfo=UTC)
        page = hourly_page(results, start, window.as_of, record.warnings)

        live = Exports(run.home.exports).live()
        # A backfill leaves the report of the live hour where people look for it.
        name = "backfill" if live and window.as_of < live.as_of else "latest"
        folder = run.home.reports / "hourly" / name
        write_json(folder / "results.json", results.to_document())
        write_text(folder / "index.html", page)
        record.report = folder / "index.html"
