"""An open warehouse: inputs go in, dbt builds, tables come out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.files import replacing
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.dbt import Dbt, DbtFailedError
from elaal.warehouse.engine import BuildFailedError, DamagedWarehouseError, Database


@dataclass(frozen=True)
class Warehouse:
    folder: Path
    dbt: Dbt
    database: Database

    @property
    def has_outcomes(self) -> bool:
        """Without any, the models tagged `outcomes` are never built."""
        settings = pq.ParquetFile(self.folder / "inputs" / "settings.parquet").read()
        return bool(settings["has_outcomes"][0].as_py())

    @property
    def backlog(self) -> Backlog:
        return Backlog.read(self.folder)

    def write_input(self, name: str, table: pa.Table) -> None:
        """Give the models a small table, which they read with the macro `input_table`."""
        with replacing(self.folder / "inputs" / f"{name}.parquet") as draft:
            pq.write_table(table, draft)

    def build(self, *selectors: str, skip: str = "", at_once: int = 1) -> None:
        """Build and test the selected models."""
        arguments = ["--select", *selectors, "--exclude-resource-type", "unit_test"]
        arguments += ["--indirect-selection", "buildable", "--threads", str(at_once)]
        skipped = [*skip.split(), *([] if self.has_outcomes else ["tag:outcomes"])]
        arguments += ["--exclude", *skipped] if skipped else []
        with self._failures_explained():
            self.dbt.build(*arguments)

    def write_docs(self) -> Path:
        """dbt docs as one page, without compiling or building any model."""
        with self._failures_explained():
            self.dbt.invoke("parse")
            self.dbt.invoke("docs", "generate", "--static", "--no-compile")
        return self.dbt.work / "target" / "static_index.html"

    def read(self, model: str) -> pa.Table:
        """All rows of a model, in no particular order."""
        return self.database.query(f"select * from {model}")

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
