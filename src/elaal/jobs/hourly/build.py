"""The second step: dbt brings the models up to date, and the window's counts are taken out."""

import logging
from concurrent.futures import Executor
from datetime import UTC, datetime
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.files import write_text
from elaal.quality.health import bot_warnings, traffic_warnings
from elaal.quality.payments import payment_warnings
from elaal.runs import cohort_sums, window_counts
from elaal.runs import traffic as kept_traffic
from elaal.runs.accounting import row_totals, rows_of_run, update_row_totals
from elaal.runs.record import SetAside, Window
from elaal.runs.run import WINDOW_FILE, Run
from elaal.serving.cohorts import OUTSIDE
from elaal.warehouse import BuildFailedError, Warehouse
from elaal.warehouse.levelling import with_warehouse
from elaal.warehouse.traffic import counted, in_hours, total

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

        kept_traffic.export(run, counted(traffic))

        span = range(end - settings.policy.window_hours, end)
        recent = in_hours(traffic, span)
        is_on_arm = pc.field("arm").isin(settings.cohorts.arms)
        # Excluded searches still show that logs arrive.
        arrived = traffic.filter(
            (pc.field("cohort") != OUTSIDE) | (pc.field("excluded_searches") > 0)
        )
        window = Window(
            as_of=hours.start_of(end),
            policy=settings.policy,
            arms=settings.cohorts.arms,
            searches=total(counted(recent).filter(is_on_arm), "searches"),
            newest_search_at=_newest(in_hours(arrived, span).filter(is_on_arm)),
            newest_search_ever=_newest(arrived),
        )
        write_text(run.decision / WINDOW_FILE, window.model_dump_json())
        record.as_of = window.as_of
        record.set_aside = SetAside(
            bot_searches=total(recent, "bot_searches"),
            excluded_searches=total(recent, "excluded_searches"),
        )
        frame = counted(recent).to_pandas()
        for warning in (
            *bot_warnings(record.set_aside.bot_searches, total(recent, "searches"), settings),
            *traffic_warnings(frame, span, settings),
            *payment_warnings(frame, settings.policy),
        ):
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
