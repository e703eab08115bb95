"""Builds evidence models for a period, in a snapshot of the warehouse."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq

from elaal.errors import UsageError, disk_faults_explained
from elaal.evidence.design import Design
from elaal.evidence.marts import in_hours, uninterrupted
from elaal.evidence.period import Period, Request, Span
from elaal.evidence.verdict.comparability import (
    Comparability,
    comparability,
    load_faults,
    reassignment_faults,
)
from elaal.evidence.verdict.newcomers import Arrivals, effect_on_returning
from elaal.evidence.verdict.validity import validity_warnings
from elaal.home import Home
from elaal.jobs.analysis.history import snapshot_of_history
from elaal.jobs.analysis.set_aside import notes_on
from elaal.jobs.interruptions import interruptions
from elaal.quality.coverage import incomplete_metrics, reward_faults
from elaal.runs.feeds import distortions
from elaal.runs.kept import outcomes
from elaal.runs.overridden import with_overridden_searches
from elaal.runs.share_changes import unrecorded_change_faults
from elaal.runs.traffic import as_frame
from elaal.settings import Settings
from elaal.store.served import stale_hours
from elaal.warehouse import Warehouse, inputs
from elaal.warehouse.backlog import EVER
from elaal.warehouse.traffic import counted, whole
from elaal.warning_codes import CodedWarning

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Study:
    """A snapshot of the warehouse, and the days to look at."""

    home: Home
    warehouse: Warehouse
    settings: Settings
    period: Period
    traffic: pd.DataFrame
    """The rows of `fct_hourly_traffic` that count, for all days."""

    @cached_property
    def design(self) -> Design:
        """Returns the design, with only the metrics that all of these days have."""
        design = Design.on(self.period.days.last, self.settings)
        return design.of_logs(self.warehouse.coverage).without(self.late_metrics)

    @property
    def late_metrics(self) -> dict[str, int]:
        """Returns the first complete hour of each metric that has it after the verdict's first."""
        start = self.period.hours_of(self.period.verdict_days).start
        return {name: at for name, at in self.warehouse.coverage.first_hours.items() if at > start}

    def comparability(self) -> Comparability:
        """Checks whether the cohorts can be compared over the report's period."""
        found = self.comparability_on(self.period.days, "fct_period_cohorts")
        if found.returning:  # which explains why cohorts search more or less
            return found
        cohorts = self.warehouse.read("fct_period_cohorts").to_pylist()
        return replace(found, validity_warnings=tuple(validity_warnings(cohorts, self.design)))

    def comparability_on(self, days: Span, model: str) -> Comparability:
        """Checks whether the cohorts can be compared on these days.

        `model` has a row for each cohort, with its users on those days.
        """
        cohorts = self.warehouse.read(model).to_pylist()
        users = {row["cohort"]: row["users"] for row in cohorts}
        shares, span = self.design.shares, self.period.hours_of(days)
        traffic = in_hours(self.traffic, span)
        fates = outcomes.fates_in(outcomes.by_hour(self.warehouse), span)
        return comparability(
            users,
            shares,
            traffic,
            lambda: effect_on_returning(users, shares, self._arrivals, days),
            [
                *load_faults(uninterrupted(traffic, self.period.interruptions), self.design),
                *unrecorded_change_faults(self.home, self.settings, days.first, days.last),
                *reassignment_faults(cohorts),
                *reward_faults(self.warehouse.coverage, fates, self.settings.policy),
            ],
        )

    def notes(self, days: Span) -> list[str]:
        """Returns what a report on these days assumes, and what it leaves out of them."""
        return notes_on(
            self.period.hours_touched_by(days), self.home, self.warehouse, self.settings
        )

    def distortions(self) -> tuple[CodedWarning, ...]:
        """Returns a warning for each metric whose broken hours sway the verdict's totals."""
        span = self.period.hours_of(self.period.verdict_days)
        return tuple(distortions(self.home, self.settings, self.warehouse, self.traffic, span))

    @cached_property
    def _arrivals(self) -> Arrivals:
        log.info("The cohorts' sizes do not fit their shares. Checking whether new users do")
        self.warehouse.build("fct_arrivals")
        rows = self.warehouse.read("fct_arrivals").to_pylist()
        return Arrivals.of(rows, self.period.zone, lambda day: Design.on(day, self.settings).shares)


@contextmanager
def evidence_marts(
    home: Home, settings: Settings, asked: Request, *selectors: str
) -> Iterator[Study]:
    with disk_faults_explained(), snapshot_of_history(home, settings, "report") as warehouse:
        first_hour = warehouse.coverage.first_hour(settings.policy.weights)
        try:
            study = study_from(first_hour, home, warehouse, settings, asked, selectors)
        except UsageError as error:
            late = incomplete_metrics(warehouse.coverage, settings.policy.weights, EVER)
            raise UsageError(" ".join([*late, str(error)])) from None
        yield study


def study_from(
    first_hour: int,
    home: Home,
    warehouse: Warehouse,
    settings: Settings,
    asked: Request,
    selectors: Sequence[str],
) -> Study:
    """Builds the models in the place of any earlier ones, as if the logs began at this hour."""
    kept = counted(whole(warehouse))
    traffic = kept.filter(pc.field("search_hour") >= first_hour)
    hours_with_data = sorted(set(traffic["search_hour"].to_numpy().tolist()))
    if not hours_with_data:
        raise UsageError(
            f"There are no searches to analyse in {home.root}. None has been read, or all were "
            "set aside or belong to no cohort. Add logs and run `elaal run`. `elaal status` lists "
            "any rejected files."
        )
    oldest = _search_time(warehouse, "min", hours_with_data[0])
    newest = _search_time(warehouse, "max", hours_with_data[-1])
    period = Period.choose(asked, oldest, newest, settings)
    judged = period.hours_of(period.verdict_days)
    stale = tuple(stale_hours(home, judged))
    period = replace(period, interruptions=interruptions(home, judged), stale=stale)
    log.info("Adding up the logs from %s", period.days)
    warehouse.write_input("report_hours", period.cut_into_days(hours_with_data))
    every_day = replace(period, days=Span(date.min, date.max))
    kept_hours = kept["search_hour"].to_numpy().tolist()
    warehouse.write_input("kept_hours", every_day.cut_into_days(kept_hours))
    # The lake is read only for the ads of brands.
    has_brands = pq.read_metadata(warehouse.folder / "inputs" / "brands.parquet").num_rows
    lake_hours = period.hours_touched_by(period.days) if has_brands else []
    warehouse.write_input("build_hours", inputs.hours_table(lake_hours))
    warehouse.build("stg_log_rows", *selectors)
    if not warehouse.database.query("select 1 from int_period_searches limit 1"):
        logged = Span(*(end.astimezone(period.zone).date() for end in (oldest, newest)))
        raise UsageError(
            f"There are no searches from {period.days}. The logs run from {logged}, but those "
            "days are missing from them or are under logs.exclude. Choose other days with --from "
            "and --to."
        )
    traffic = with_overridden_searches(traffic, warehouse, home, judged)
    return Study(home, warehouse, settings, period, as_frame(traffic))


def _search_time(warehouse: Warehouse, extreme: str, hour: int) -> datetime:
    sql = f"select {extreme}(searched_at) as moment from fct_searches where search_hour = {hour}"
    moment: datetime = warehouse.database.query(sql)["moment"][0].as_py()
    return moment.replace(tzinfo=UTC)
