"""The steps of the hourly job in order, for both `elaal run` and the tasks of the DAG."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple


class Step(NamedTuple):
    name: str
    """Also that of its module and its function here, and of its task."""
    needs: str | None
    """The step that must have succeeded. Any other before it may have failed."""

    @property
    def function(self) -> Callable[..., None]:
        """It is imported only now, since each Airflow task has a process of its own."""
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
