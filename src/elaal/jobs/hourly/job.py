"""The hourly job from end to end. The DAG `elaal_hourly` wires the same steps as tasks."""

import time
from contextlib import nullcontext
from uuid import uuid4

from elaal import hours
from elaal.alerts.incidents import Incidents, of_failure
from elaal.alerts.notify import notify
from elaal.errors import ElaalError, disk_faults_explained
from elaal.home import Home
from elaal.jobs.hourly.apply_overrides import apply_overrides
from elaal.jobs.hourly.backfill import backfill
from elaal.jobs.hourly.ingest import rejections
from elaal.jobs.hourly.monitoring import report_end, report_findings
from elaal.jobs.hourly.steps import STEPS
from elaal.report.svg import renderer
from elaal.runs.accounting import row_totals, rows_of_run
from elaal.runs.kept import outcomes
from elaal.runs.record import LAST_RUN, RowCounts, RunRecord
from elaal.runs.run import Run
from elaal.startup import meanwhile
from elaal.store.settings_history import note_settings
from elaal.warehouse import Warehouse
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.dbt import Dbt
from elaal.warehouse.opening import warehouse_folder
from elaal.warning_codes import CodedWarning, collecting

# Some schedulers start no run while the last one lives, so the backfill stops short of the hour.
_SECONDS_FOR_A_RUN = 45 * 60
_HISTORY = "load_history"


def run_hourly(
    home: Home, as_of_hour: int | None, *, force: bool = False
) -> tuple[RunRecord, list[ElaalError]]:
    """Runs the hourly job. Returns its record and its errors, with causes before effects."""
    started_at, succeeded = hours.now(), False
    try:
        record, errors = _run_and_backfill(home, as_of_hour, force)
        succeeded = not errors
    finally:
        with collecting(warnings := list[CodedWarning]()):
            report_end(home, started_at, succeeded=succeeded)
    record.add_warnings(warnings)
    return record, errors


def _run_and_backfill(
    home: Home, as_of_hour: int | None, force: bool
) -> tuple[RunRecord, list[ElaalError]]:
    found: dict[str, Incidents] = {}
    deadline = time.monotonic() + _SECONDS_FOR_A_RUN
    try:
        home.working_settings()  # a refusal should neither wait for the lock nor leave one
        with disk_faults_explained(), home.lock():
            run, before = Run.named(home, uuid4().hex), row_totals(home)
            try:
                errors = _run_steps(run, as_of_hour, force)
                record, found = run.record(), run.incidents()
            finally:
                report_findings(run)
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
    """Backfills for about `seconds`, updates `record` to match, and returns any errors."""

    def account(warehouse: Warehouse) -> None:
        last = LAST_RUN.read(run.home.state)
        if last and last.started_at == record.started_at:  # or another run's rows are in the totals
            record.rows = rows_of_run(record, before, row_totals(run.home))
            record.outcomes = outcomes.of_all_history(warehouse)
            record.backlog = warehouse.backlog.to_document()
            LAST_RUN.write(run.home.state, record)

    errors: list[ElaalError] = []
    read_before = len(record.files)
    try:
        backfill(run.home, run.settings, seconds, account, record)
    except ElaalError as error:
        errors.append(error)
    errors += rejections(run.home, record.files[read_before:])
    record.backlog = Backlog.read(run.home.state).to_document()
    notify(run.home, {_HISTORY: of_failure(errors[0]) if errors else {}})
    return errors


def _run_steps(run: Run, as_of_hour: int | None, force: bool) -> list[ElaalError]:
    """Runs the steps and returns their errors, those of files first as they may cause the rest."""
    arguments: dict[str, dict[str, object]] = {
        "build": {"as_of_hour": as_of_hour},
        "publish": {"force": force},
    }
    functions = {name: step.function for name, step in STEPS.items()}
    errors: dict[str, ElaalError] = {}
    succeeded: set[str | None] = {None}
    dbt = Dbt(run.home, warehouse_folder(run.home), run.settings.warehouse.engine)
    apply_overrides(run)
    note_settings(run.home, run.settings)
    for step in STEPS.values():
        if step.needs not in succeeded:
            continue
        try:
            with meanwhile(dbt.parse) if step.name == "ingest" else nullcontext():
                functions[step.name](run, **arguments.get(step.name, {}))
            succeeded.add(step.name)
        except ElaalError as error:
            errors[step.name] = error
        if step.name == "ingest":
            renderer.start()
    in_order = sorted(errors, key=lambda name: name != "check_files")
    return list({str(errors[name]): errors[name] for name in in_order}.values())
