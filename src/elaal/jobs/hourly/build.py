"""The second step: dbt brings the models up to date, and the window's counts are taken out."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.files import write_text
from elaal.intake.lake.files import Lake
from elaal.intake.lake.unread import unread_files
from elaal.jobs.freshness import check_freshness, explains_no_outcomes
from elaal.jobs.hourly.apply_overrides import active_rules
from elaal.jobs.hourly.old_files import read_old_files
from elaal.metrics import Coverage
from elaal.quality.coverage import (
    capped_revenue_gaps,
    incomplete_metrics,
    missing_dimensions,
    missing_metrics,
)
from elaal.quality.dimensions import SEARCHES_TO_COMPARE
from elaal.quality.health import (
    bot_warnings,
    future_warnings,
    outcome_warnings,
    placeholder_warnings,
    traffic_warnings,
)
from elaal.quality.matching.warnings import with_silent_searches
from elaal.quality.payments import outlier_warnings
from elaal.quality.spellings import fold_warnings
from elaal.runs import cohort_sums, dimension_traffic
from elaal.runs import traffic as kept_traffic
from elaal.runs.accounting import row_totals, rows_of_run, update_row_totals
from elaal.runs.adherence import check_adherence
from elaal.runs.dimension_values import value_warnings
from elaal.runs.kept import hourly_counts, outcomes, window_counts
from elaal.runs.lookback import sync_for_table
from elaal.runs.overridden import with_overridden_searches
from elaal.runs.record import RunRecord, SetAside, Window
from elaal.runs.run import WINDOW_FILE, Run
from elaal.settings import Settings
from elaal.warehouse import (
    BuildFailedError,
    Extract,
    Sync,
    Warehouse,
    matching,
    with_sync,
    write_extracts,
)
from elaal.warehouse.backlog import EVER, Backlog
from elaal.warehouse.traffic import counted, future, in_hours, last_hours, total
from elaal.warning_codes import Code, CodedWarning, warn
from elaal_client.cohorts import OUTSIDE

_SEARCHES_FOR_SPELLINGS = 50_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Sums:
    """What the step reads from the warehouse. The two tables cover all hours that are whole."""

    as_of_hour: int
    window: range
    traffic: pa.Table
    outcomes: pa.Table | None
    """The outcomes by hour. None in a home without any."""
    backlog: Backlog
    coverage: Coverage
    loaded_rows: int
    recent_searches: dict[str, int]
    """The number of searches for each query in the window's last hours."""
    of_outcomes: list[CodedWarning]
    """The warnings on outcomes that miss their searches or each other."""


def build(run: Run, as_of_hour: int | None) -> None:
    """Brings the models up to date, and exports the window's counts for the later steps.

    `as_of_hour` is the table's time. None is the end of the newest search's hour.
    """
    with run.step("build") as record:
        log.info("Building the dbt models")
        _read_needed_files(run, as_of_hour, record)
        # The challenger's window goes first, so that the inputs are left as the policy sees them.
        if (challenger := run.of_challenger()) and challenger.settings.policy.learns:
            _keep_window(challenger, _build_window(challenger, run.settings, as_of_hour))
        sums = _build_window(run, run.settings, as_of_hour)
        before = row_totals(run.home)
        after = update_row_totals(run.home, sums.loaded_rows)
        kept_traffic.export(run, counted(sums.traffic))
        window = _keep_window(run, sums)

        recent = in_hours(sums.traffic, sums.window)
        record.as_of = window.as_of
        record.rows = rows_of_run(record, before, after)
        if sums.outcomes is not None and not sums.backlog:  # or some would lack their searches
            record.outcomes = outcomes.counts(sums.outcomes)
        record.backlog = sums.backlog.to_document()
        record.set_aside = SetAside(
            bot_searches=total(recent, "bot_searches"),
            excluded_searches=total(recent, "excluded_searches"),
            placeholder_searches=total(recent, "placeholder_searches"),
        )
        silences = check_freshness(run.home, run.settings, record, sums.as_of_hour)
        is_explained = explains_no_outcomes(silences, run.settings)
        for warning in (*silences, *_warnings(sums, run.settings)):
            if not (is_explained and warning.code == Code.NO_OUTCOMES):
                warn(with_silent_searches(warning, silences, run.settings))


def _read_needed_files(run: Run, as_of_hour: int | None, record: RunRecord) -> None:
    """Reads any deferred old files that the table needs, which `ingest` could only guess."""
    home, settings = run.home, run.settings
    while unread_files(Lake(home.state)):
        needed = with_sync(home, settings, lambda sync: sync_for_table(sync, settings, as_of_hour))
        if not read_old_files(home, settings, record, first_hour=needed.first_hour):
            return


def _keep_window(run: Run, sums: _Sums) -> Window:
    window = _window(sums, run.settings)
    write_text(run.decision / WINDOW_FILE, window.model_dump_json())
    return window


def _window(sums: _Sums, settings: Settings) -> Window:
    is_on_arm = pc.field("arm").isin(settings.cohorts.arms)
    # Searches that are excluded, or left to settle, still show that logs arrive.
    arrived = sums.traffic.filter(
        (pc.field("cohort") != OUTSIDE) | (pc.field("excluded_searches") > 0)
    )
    since_start = in_hours(arrived, range(sums.window.start, sums.as_of_hour))
    return Window(
        as_of=hours.start_of(sums.as_of_hour),
        policy=settings.policy,
        arms=settings.cohorts.arms,
        fold=settings.queries.fold,
        searches=total(counted(in_hours(sums.traffic, sums.window)).filter(is_on_arm), "searches"),
        newest_search_at=_newest(since_start.filter(is_on_arm)),
        newest_search_ever=_newest(arrived),
        coverage=sums.coverage,
        labels=settings.labels,
        outcome_fates=outcomes.fates_in(sums.outcomes, sums.window),
    )


def _warnings(sums: _Sums, settings: Settings) -> Iterator[CodedWarning]:
    recent = in_hours(sums.traffic, sums.window)
    frame = counted(recent).to_pandas()
    events = settings.publish.event_hours(settings.logs.zone)
    # A sale's crowd is set aside like any bots, but needs no warning.
    of_events = pa.array([h for h in sums.window if hours.is_within(h, events)], pa.int64())
    ordinary = recent.filter(~pc.field("search_hour").isin(of_events))
    searches = total(recent, "searches")
    yield from bot_warnings(total(ordinary, "bot_searches"), searches, settings)
    yield from placeholder_warnings(total(recent, "placeholder_searches"), searches)
    yield from traffic_warnings(frame, sums.window, settings, awaited=_awaited(sums, settings))
    yield from future_warnings(total(in_hours(sums.traffic, future()), "searches"))
    yield from outlier_warnings(frame, settings.policy, settings.learned_metrics, events)
    yield from fold_warnings(sums.recent_searches, settings.queries.fold)
    yield from missing_metrics(sums.coverage, settings.metrics)
    yield from missing_dimensions(sums.coverage)
    whole = range(sums.window.stop - settings.policy.window_hours, sums.window.stop)
    yield from incomplete_metrics(sums.coverage, settings.learned_metrics, whole)
    all_hours = counted(sums.traffic).to_pandas()
    yield from capped_revenue_gaps(sums.coverage, settings.policy, all_hours, sums.window)
    if sums.outcomes is not None and not sums.backlog:
        since_start = range(sums.window.start, EVER.stop)
        yield from outcome_warnings(outcomes.fates_in(sums.outcomes, since_start), settings)
    yield from sums.of_outcomes


def _awaited(sums: _Sums, settings: Settings) -> range:
    """Returns the hours since the newest search, if logs may take that long to arrive."""
    newest = pc.max(in_hours(sums.traffic, range(sums.as_of_hour))["search_hour"]).as_py()
    since = range((newest or 0) + 1, sums.as_of_hour)
    return since if len(since) <= settings.publish.max_data_age_hours else range(0)


def _build_window(run: Run, of_main_policy: Settings, as_of_hour: int | None) -> _Sums:
    def work(sync: Sync) -> _Sums:
        warehouse = sync.warehouse
        end = sync_for_table(sync, of_main_policy, as_of_hour).as_of_hour
        window = cohort_sums.write_window(warehouse, run.settings, end)
        matches = matching.prepare(warehouse, Lake(run.home.state), run.settings, window.start)
        _build_models(sync, run, matches.extracts)
        hourly_counts.export(sync, window, run.home, run.decision)
        # Hours that are built in part would pass with the gates for a fall in traffic.
        complete = warehouse.backlog.complete_hours()
        outcomes.export_delays(
            warehouse, run.decision, complete.start, run.settings.learned_metrics
        )
        traffic = in_hours(warehouse.read("fct_hourly_traffic"), complete)
        sample = last_hours(counted(traffic), window, _SEARCHES_FOR_SPELLINGS)
        if not run.is_challenger:
            dimension_traffic.export(run, warehouse, end)
            for warning in check_adherence(run.home, run.settings, sync, counted(traffic)):
                warn(warning)
            if warehouse.has_dimensions:
                _check_dimensions(run, warehouse, in_hours(counted(traffic), range(end)), sample)
        return _Sums(
            as_of_hour=end,
            window=window,
            traffic=with_overridden_searches(traffic, warehouse, run.home, window),
            outcomes=outcomes.by_hour(warehouse),
            backlog=warehouse.backlog,
            coverage=warehouse.coverage,
            loaded_rows=sync.distinct_rows(),
            recent_searches=window_counts.searches_in(warehouse, sample),
            of_outcomes=[] if run.is_challenger else list(matches.warnings()),
        )

    return with_sync(run.home, run.settings, work)


def _check_dimensions(run: Run, warehouse: Warehouse, traffic: pa.Table, sample: range) -> None:
    home, settings = run.home, run.settings
    newest, rules = last_hours(traffic, sample, SEARCHES_TO_COMPARE), active_rules(home, settings)
    for warning in value_warnings(warehouse, settings.all_dimensions, rules, sample, newest):
        warn(warning)


def _build_models(sync: Sync, run: Run, of_warnings: Sequence[Extract]) -> None:
    of_table = window_counts.extracts(run.decision, run.settings)
    if run.is_challenger:
        write_extracts(sync, of_table, "challenger")
        return
    of_report = cohort_sums.extract(run)
    of_report.file.unlink(missing_ok=True)
    # The other extracts come in the same build, but their failure must not hold up the table.
    try:
        write_extracts(sync, [*of_table, of_report, *of_warnings], "main")
    except BuildFailedError:
        log.info("dbt failed. Trying again, with only the models of the table")
        write_extracts(sync, of_table, "main")


def _newest(traffic: pa.Table) -> datetime | None:
    newest: datetime | None = pc.max(traffic["newest_search_at"]).as_py()
    return newest and newest.replace(tzinfo=UTC)
