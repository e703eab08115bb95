"""The hourly job from end to end. The DAG `elaal_hourly` wires the same steps as tasks."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from uuid import uuid4

from elaal.alerts.telling import tell
from elaal.alerts.troubles import Troubles, of_failure
from elaal.errors import ElaalError, disk_faults_explained
from elaal.home import Home
from elaal.jobs.hourly.build import build
from elaal.jobs.hourly.check_files import check_files
from elaal.jobs.hourly.decide import decide
from elaal.jobs.hourly.guard import guard
from elaal.jobs.hourly.ingest import ingest
from elaal.jobs.hourly.publish import publish
from elaal.jobs.hourly.report import report
from elaal.jobs.hourly.steer import steer
from elaal.jobs.hourly.validate import validate
from elaal.report.svg import renderer
from elaal.runs.record import RunRecord
from elaal.runs.run import Run
from elaal.startup import meanwhile
from elaal.warehouse.dbt import Dbt
from elaal.warehouse.levelling import warehouse_folder


def run_hourly(
    home: Home, as_of_hour: int | None, *, force: bool = False
) -> tuple[RunRecord, list[ElaalError]]:
    """What the run did, and all that it refused or could not do, with causes before effects."""
    found: dict[str, Troubles] = {}
    try:
        home.working_settings()  # a refusal should neither wait for the lock nor leave one
        with disk_faults_explained(), home.lock(), ThreadPoolExecutor(1) as closer:
            run = Run.named(home, uuid4().hex)
            try:
                errors = _take_steps(run, as_of_hour, force, closer)
                record, found = run.record(), run.troubles()
            finally:
                run.discard()
        # On a full disk, a step cannot leave its own refusal in the record.
        unrecorded = [str(error) for error in errors if str(error) not in record.errors.values()]
        found["run"] = of_failure("\n".join(unrecorded)) if unrecorded else {}
        return record, errors
    except Exception as error:
        found["run"] = of_failure(error)
        raise
    finally:
        tell(home, found)


def _take_steps(
    run: Run, as_of_hour: int | None, force: bool, closer: Executor
) -> list[ElaalError]:
    of_files: list[ElaalError] = []
    of_table: list[ElaalError] = []
    dbt = Dbt(run.home, warehouse_folder(run.home), run.settings.warehouse.engine)
    steer(run)
    with _noting(of_table):
        with meanwhile(dbt.parse):
            ingest(run)
        renderer.start()
        build(run, as_of_hour, closer)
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
