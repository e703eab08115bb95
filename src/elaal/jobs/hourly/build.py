"""The second step: dbt brings the models up to date, and the window's counts are taken out."""

import logging
from concurrent.futures import Executor
from datetime import UTC, datetime
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.files import write_text
from elaal.quality.health import traffic_warnings
from elaal.runs import cohort_sums, window_counts
from elaal.runs import traffic as kept_traffic
from elaal.runs.accounting import row_totals, rows_of_run, update_row_totals
from elaal.runs.record import Window
from elaal.runs.run import WINDOW_FILE, Run
from elaal.serving.cohorts import OUTSIDE
from elaal.warehouse import BuildFailedError, Warehouse
from elaal.warehouse.levelling import with_warehouse

log = logging.getLogger(__name__)


def build(run: Run, as_of_hour: int | None, closer: Executor | None = None) -> None:
    """`as_of_hour` is where the window ends; None is the end of the newest search's hour.

    If the later steps will not need the warehouse, a `closer` is given it to close beside them.
    """
    settings = run.settings
    with run.step("build") as record:
        log.info("Building the dbt models")
        end, traffic = _build_window(run, as_of_hour, closer)
        before = row_totals(run.home)
        record.rows = rows_of_run(record.files, before, update_row_totals(run.home, traffic))

        hour, span = pc.field("search_hour"), range(end - settings.policy.window_hours, end)
        traffic = traffic.filter(pc.field("cohort") != OUTSIDE)
        kept_traffic.export(run, traffic)
        recent = traffic.filter((hour >= span.start) & (hour < span.stop))
        on_arms = recent.filter(pc.field("arm").isin(settings.cohorts.arms))
        window = Window(
            as_of=hours.start_of(end),
            policy=settings.policy,
            arms=settings.cohorts.arms,
            searches=int(on_arms["searches"].to_numpy().sum()),
            newest_search_at=_newest(on_arms),
            newest_search_ever=_newest(traffic),
        )
        write_text(run.decision / WINDOW_FILE, window.model_dump_json())
        record.as_of = window.as_of
        for warning in traffic_warnings(recent.to_pandas(), span, settings):
            log.warning("%s", warning)


def _build_window(
    run: Run, as_of_hour: int | None, closer: Executor | None
) -> tuple[int, pa.Table]:
    """The hour at which the window ends, and the traffic of all hours."""

    def take_out(warehouse: Warehouse) -> tuple[int, pa.Table]:
        run.decision.mkdir(parents=True, exist_ok=True)
        window_counts.export(warehouse, run.home, run.decision, run.settings.policy)
        end = warehouse.read("int_window")["as_of_hour"][0].as_py()
        return end, warehouse.read("fct_hourly_traffic")

    def take_out_with_report(warehouse: Warehouse) -> tuple[int, pa.Table]:
        cohort_sums.export(warehouse, run)
        return take_out(warehouse)

    models = ["tag:window", *window_counts.models_for(run.settings.policy)]
    attempt = partial(with_warehouse, run.home, run.settings, as_of_hour=as_of_hour)
    cohort_sums.discard(run)
    try:
        # Beside the table's models, the report's take up time in which a core would idle.
        with_report = [*models, cohort_sums.MODELS]
        return attempt(take_out_with_report, also=with_report, at_once=3, closer=closer)
    except BuildFailedError:
        log.info("dbt failed. Trying again, one model at a time and only those of the table")
        return attempt(take_out, also=models)


def _newest(traffic: pa.Table) -> datetime | None:
    newest: datetime | None = pc.max(traffic["newest_search_at"]).as_py()
    return newest and newest.replace(tzinfo=UTC)
