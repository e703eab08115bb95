"""An open warehouse: inputs go in, dbt builds, and tables come out."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.files import replacing
from elaal.metrics import Coverage
from elaal.warehouse import inputs
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.dbt import Dbt, DbtFailedError
from elaal.warehouse.engines.protocol import BuildFailedError, DamagedWarehouseError, Database
from elaal.warehouse.history_files import HistoryFiles
from elaal.warehouse.stages import DIMENSION_MODELS, OUTCOME_MODELS, SCHEMA_HOUR, STAGES, Stage

Drafts = dict[str, dict[int, Path]]
"""Files that have been built and not yet stored, by model and hour."""


@dataclass
class Warehouse:
    folder: Path
    dbt: Dbt
    database: Database
    has_outcomes: bool
    """Whether the home has outcomes. Without any, the models of outcomes are never built."""
    has_dimensions: bool = False
    coverage: Coverage = field(default_factory=Coverage)
    backlog: Backlog = field(default_factory=Backlog)

    @property
    def history(self) -> HistoryFiles:
        return HistoryFiles(self.folder / "history")

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    def write_input(self, name: str, table: pa.Table) -> None:
        """Gives the models a small table, which they read with the macro `input_table`."""
        with replacing(self.folder / "inputs" / f"{name}.parquet") as draft:
            pq.write_table(table, draft)

    def build(self, *selectors: str) -> None:
        """Builds and tests the selected models in the throwaway database."""
        arguments = ["--select", *selectors]
        arguments += ["--exclude-resource-type", "unit_test", "--indirect-selection", "buildable"]
        skipped = [] if self.has_outcomes else ["tag:outcomes", "tag:needs_outcomes"]
        skipped += [] if self.has_dimensions else ["tag:needs_dimensions"]
        skipped += [] if "tag:whole_history" in selectors else ["tag:whole_history"]
        with self._failures_explained():
            self.dbt.build(*arguments, *(["--exclude", *skipped] if skipped else []))

    def read(self, model: str) -> pa.Table:
        """Returns all rows of a model, in no particular order."""
        return self.database.query(f"select * from {model}")

    def attach_history(self) -> None:
        """Makes each stored model's name stand, in our own queries, for all of its hours."""
        for stage in STAGES:
            for model in self.stored_models(stage):
                self.database.attach(model, self.history.folder / model)

    def stored_models(self, stage: Stage) -> list[str]:
        lacking = [*(() if self.has_outcomes else OUTCOME_MODELS)]
        lacking += () if self.has_dimensions else DIMENSION_MODELS
        return [model for model in stage.stored_models if model not in lacking]

    @contextmanager
    def drafts(self, stage: Stage, hours: Collection[int]) -> Iterator[Drafts]:
        """Builds and tests these hours of a stage, and yields their files, ready to be stored."""
        self.write_input("build_hours", inputs.hours_table(hours))
        self.build(f"tag:{stage.name}")
        with TemporaryDirectory(dir=self.scratch) as folder:
            yield {
                model: self._export_hours(stage, model, Path(folder, model), hours)
                for model in self.stored_models(stage)
            }

    def store(
        self, stage: Stage, hours: Collection[int], drafts: Drafts
    ) -> dict[int, dict[str, int]]:
        """Replaces these hours of the history, and returns the new sizes by hour and model."""
        sizes: dict[int, dict[str, int]] = {hour: {} for hour in hours}
        for model, files in drafts.items():
            for hour in hours:
                if size := self.history.replace(stage, model, hour, files.get(hour)):
                    sizes[hour][model] = size
        return sizes

    def _export_hours(
        self, stage: Stage, model: str, folder: Path, hours: Collection[int]
    ) -> dict[int, Path]:
        """Writes what dbt has just built of a model, and returns each hour's file, if any."""
        rows = f"select * from {self.database.schema}.{model}"
        files = self.database.export_by_hour(rows, stage.hour_column, folder)
        if SCHEMA_HOUR in hours:
            columns = self.database.query(f"{rows} limit 0").drop([stage.hour_column]).column_names
            files[SCHEMA_HOUR] = empty = folder.with_suffix(".parquet")
            self.database.export(f"select {', '.join(columns)} from ({rows}) limit 0", empty)
        return files

    def write_docs(self) -> Path:
        """Writes dbt docs as one page, without compiling or building any model."""
        with self._failures_explained():
            self.dbt.invoke("parse")
            self.dbt.invoke("docs", "generate", "--static", "--no-compile", "--empty-catalog")
        return self.dbt.work / "target" / "static_index.html"

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except DbtFailedError as failure:
            cause = self.database.explain(str(failure))
            if isinstance(cause, DamagedWarehouseError):
                raise cause from None
            raise BuildFailedError(
                cause
                or f"dbt failed: {failure}\nIts log is in {self.dbt.work / 'logs'}. Deleting "
                "state/warehouse makes the next run rebuild it from the lake."
            ) from None
