"""The hourly job from end to end. The DAG `elaal_hourly` wires the same steps as tasks."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from uuid import uuid4

from elaal.alerts.incidents import Incidents, of_failure
from elaal.alerts.notify import notify
from elaal.errors import ElaalError, disk_faults_explained
from elaal.home import Home
from elaal.jobs.hourly.apply_overrides import apply_overrides
from elaal.jobs.hourly.backfill import backfill
from elaal.jobs.hourly.build import build
from elaal.jobs.hourly.check_files import check_files
from elaal.jobs.hourly.decide import decide
from elaal.jobs.hourly.guard import guard
from elaal.jobs.hourly.ingest import ingest, rejections
from elaal.jobs.hourly.publish import publish
from elaal.jobs.hourly.report import report
from elaal.jobs.hourly.validate import validate
from elaal.report.svg import renderer
from elaal.runs.accounting import row_totals, rows_of_run
from elaal.runs.kept import outcomes
from elaal.runs.record import LAST_RUN, RowCounts, RunRecord
from elaal.runs.run import Run
from elaal.startup import meanwhile
from elaal.warehouse import Warehouse
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.dbt import Dbt
from elaal.warehouse.opening import warehouse_folder

# Some schedulers start no run while the last one lives, so the backfill stops short of the hour.
_SECONDS_FOR_A_RUN = 45 * 60
_HISTORY = "load_history"


def run_hourly(
    home: Home, as_of_hour: int | None, *, force: bool = False
) -> tuple[RunRecord, list[ElaalError]]:
    """What the run did, and all that it refused or could not do, with causes before effects."""
    found: dict[str, Incidents] = {}
    deadline = time.monotonic() + _SECONDS_FOR_A_RUN
    try:
        home.working_settings()  # a refusal should neither wait for the lock nor leave one
        with disk_faults_explained(), home.lock():
            run, before = Run.named(home, uuid4().hex), row_totals(home)
            try:
                errors = _take_steps(run, as_of_hour, force)
                record, found = run.record(), run.incidents()
            finally:
                run.discard()
        # On a full disk, a step cannot leave its own refusal in the record.
        unrecorded = [str(error) for error in errors if str(error) not in record.errors.values()]
        found["run"] = of_failure("\n".join(unrecorded)) if unrecorded else {}
        if record.as_of and not record.backlog:
            found[_HISTORY] = {}
    except Exception as error:
        found["run"] = of_failure(error)
        raise
    finally:
        notify(home, found)
    if record.backlog:
        errors += _backfill(run, record, before, deadline - time.monotonic())
    return record, errors


def _backfill(run: Run, record: RunRecord, before: RowCounts, seconds: float) -> list[ElaalError]:
    """Brings `record` up to date with what it loads."""

    def account(warehouse: Warehouse) -> None:
        last = LAST_RUN.read(run.home.state)
        if last and last.started_at == record.started_at:  # or another run's rows are in the totals
            record.rows = rows_of_run(record, before, row_totals(run.home))
            record.outcomes = outcomes.of_all_history(warehouse)
            record.backlog = warehouse.backlog.to_document()
            LAST_RUN.write(run.home.state, record)

    errors: list[ElaalError] = []
    read_before = len(record.files)
    with _noting(errors):
        backfill(run.home, run.settings, seconds, account, record)
    errors += rejections(run.home, record.files[read_before:])
    record.backlog = Backlog.read(run.home.state).to_document()
    notify(run.home, {_HISTORY: of_failure(errors[0]) if errors else {}})
    return errors


def _take_steps(run: Run, as_of_hour: int | None, force: bool) -> list[ElaalError]:
    of_files: list[ElaalError] = []
    of_table: list[ElaalError] = []
    dbt = Dbt(run.home, warehouse_folder(run.home), run.settings.warehouse.engine)
    apply_overrides(run)
    with _noting(of_table):
        with meanwhile(dbt.parse):
            ingest(run)
        renderer.start()
        build(run, as_of_hour)
        decide(run)
        validate(run)
        for step in (partial(publish, force=force), guard, report):
            with _noting(of_table):
                step(run)
    with _noting(of_files):
        check_files(run)
    return of_files + of_table


@contextmanager
def _noting(errors: list[ElaalError]) -> Iterator[None]:
    try:
        yield
    except ElaalError as error:
        if str(error) not in map(str, errors):
            errors.append(error)
