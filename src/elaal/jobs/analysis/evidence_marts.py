"""Builds evidence models for a period, in a copy of the warehouse."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import pandas as pd

from elaal.errors import UsageError, disk_faults_explained
from elaal.evidence.period import Period, Request, Span
from elaal.home import Home
from elaal.serving.cohorts import OUTSIDE
from elaal.settings import Settings
from elaal.warehouse import Warehouse
from elaal.warehouse.levelling import private_warehouse

log = logging.getLogger(__name__)


@contextmanager
def evidence_marts(
    home: Home, settings: Settings, asked: Request, *selectors: str
) -> Iterator[tuple[Warehouse, Period]]:
    with disk_faults_explained(), private_warehouse(home, settings, "report") as warehouse:
        hours_with_data = sorted(set(hourly_traffic(warehouse)["search_hour"]))
        if not hours_with_data:
            raise UsageError(
                f"No search of any cohort has been ingested in {home.root}. Add logs and run "
                "`elaal run`; `elaal status` lists any rejected files."
            )
        oldest = _search_time(warehouse, "min", hours_with_data[0])
        newest = _search_time(warehouse, "max", hours_with_data[-1])
        period = Period.choose(asked, oldest, newest, settings.cohorts, settings.logs.zone)
        log.info("Building the evidence models for %s", period.days)
        warehouse.write_input("report_hours", period.cut_into_days(hours_with_data))
        # The days travel in a file and the variable never changes, so dbt need not parse again.
        warehouse.build("stg_settings", *selectors, variables={"has_report_hours": True})
        if not warehouse.database.query("select 1 from int_period_searches limit 1"):
            logged = Span(*(end.astimezone(period.zone).date() for end in (oldest, newest)))
            raise UsageError(
                f"There are no searches from {period.days}, which is a gap in logs that run from "
                f"{logged}. Choose other days with --from and --to."
            )
        yield warehouse, period


def hourly_traffic(warehouse: Warehouse) -> pd.DataFrame:
    traffic = warehouse.read("fct_hourly_traffic").to_pandas()
    return traffic[traffic["cohort"] != OUTSIDE]


def _search_time(warehouse: Warehouse, extreme: str, hour: int) -> datetime:
    sql = f"select {extreme}(searched_at) as moment from fct_searches where search_hour = {hour}"
    moment: datetime = warehouse.database.query(sql)["moment"][0].as_py()
    return moment.replace(tzinfo=UTC)
