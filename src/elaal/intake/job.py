"""All that a worker needs in order to read one file."""

from dataclasses import dataclass
from pathlib import Path

from elaal.dimensions import Dimension
from elaal.intake.discovery import LogFile
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Known
from elaal.metrics import BUILT_IN, Metric
from elaal.settings import Holds, LogSettings


@dataclass(frozen=True)
class Job:
    file: LogFile
    known: Known | None
    fingerprint: str
    """A digest of the settings that bear on how a file is read."""
    logs: LogSettings
    """The settings of `logs`, with the reading keys that the file's source sets for itself."""
    cohorts: tuple[str, ...]
    lake: Lake
    scratch: Path
    holds: Holds = "searches"
    select: str | None = None
    has_outcome_source: bool = False
    """Whether any source of the home holds outcomes, so that searches need none of their own."""
    metrics: tuple[Metric, ...] = BUILT_IN
    dimensions: tuple[Dimension, ...] = ()
    control_load: int = 1
    """The ad load of the first of `cohorts`, which only advice on a refused file needs."""
    source_names: tuple[str, ...] = ()
    """The names of the home's sources, which advice must not give to a new one."""
    shard: int | None = None
    """The index of the run of row groups to read, if several workers read one Parquet file."""

    @property
    def declared_columns(self) -> tuple[str, ...]:
        """Returns the columns of `metrics` and `dimensions` that rows of this kind may have."""
        metrics = (metric for metric in self.metrics if metric.is_declared)
        return (*metrics, *(self.dimensions if self.holds == "searches" else ()))
