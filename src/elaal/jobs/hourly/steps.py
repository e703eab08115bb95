"""The steps of the hourly job in order, for both `elaal run` and the tasks of the DAG."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple


class Step(NamedTuple):
    name: str
    """The step's name, which is also that of its module, its function and its Airflow task."""
    needs: str | None
    """The step that must have succeeded. Any other before it may have failed."""

    @property
    def function(self) -> Callable[..., None]:
        """Imports the step's function only now, since each Airflow task has its own process."""
        found: Callable[..., None] = resolve_name(f"elaal.jobs.hourly.{self.name}:{self.name}")
        return found


STEPS = {
    step.name: step
    for step in (
        Step("ingest", needs=None),
        Step("build", needs="ingest"),
        Step("decide", needs="build"),
        Step("validate", needs="decide"),
        Step("publish", needs="validate"),
        Step("guard", needs="validate"),
        Step("report", needs="validate"),
        Step("check_files", needs="ingest"),
    )
}
