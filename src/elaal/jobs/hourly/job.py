"""The hourly job from end to end. The DAG `elaal_hourly` wires the same steps as tasks."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from uuid import uuid4

from elaal.errors import ElaalError, disk_faults_explained
from elaal.home import Home
from elaal.jobs.hourly.build import build
from elaal.jobs.hourly.decide import decide
from elaal.jobs.hourly.ingest import ingest, refuse_rejected_files
from elaal.jobs.hourly.publish import publish
from elaal.jobs.hourly.report import report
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
    """What the run did, and all that it refused or could not do."""
    errors: list[ElaalError] = []

    @contextmanager
    def noting_refusals() -> Iterator[None]:
        try:
            yield
        except ElaalError as error:
            errors.append(error)

    home.working_settings()  # a refusal should neither wait for the lock nor leave one
    with disk_faults_explained(), home.lock(), ThreadPoolExecutor(1) as closer:
        run = Run.named(home, uuid4().hex)
        dbt = Dbt(home, warehouse_folder(home), run.settings.warehouse.engine)
        try:
            with noting_refusals():
                with meanwhile(dbt.parse):
                    ingest(run)
                renderer.start()
                build(run, as_of_hour, closer)
                decide(run)
                validate(run)
                with noting_refusals():
                    publish(run, force=force)
                report(run)
            with noting_refusals():
                refuse_rejected_files(run)
            return run.record(), errors
        finally:
            run.discard()
