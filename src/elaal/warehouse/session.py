"""An open warehouse: inputs go in, dbt builds, tables come out."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.files import replacing
from elaal.home import Home
from elaal.warehouse import dbt
from elaal.warehouse.engine import BuildFailedError, DamagedWarehouseError, Database


@dataclass(frozen=True)
class Warehouse:
    home: Home
    folder: Path
    engine_name: str
    database: Database

    def write_input(self, name: str, table: pa.Table) -> None:
        """Give the models a small table, which they read with the macro `input_table`."""
        with replacing(self.folder / "inputs" / f"{name}.parquet") as draft:
            pq.write_table(table, draft)

    def build(
        self,
        *selectors: str,
        skip: str = "",
        variables: Mapping[str, object] | None = None,
        at_once: int = 1,
    ) -> None:
        """Build and test the selected models. New `variables` cost a parse of the whole project."""
        arguments = ["build", "--select", *selectors, "--exclude-resource-type", "unit_test"]
        arguments += ["--indirect-selection", "buildable", "--no-write-json"]
        arguments += ["--threads", str(at_once)]
        arguments += ["--exclude", skip] if skip else []
        self.dbt(*arguments, *(["--vars", json.dumps(variables)] if variables else []))

    def dbt(self, *arguments: str) -> None:
        places = {
            "ELAAL_HOME": str(self.home.root),
            "ELAAL_WAREHOUSE": str(self.folder),
            "ELAAL_SCHEMA": self.database.schema,
        }
        try:
            dbt.invoke(arguments, self.engine_name, self.dbt_folder, places)
        except dbt.DbtFailedError as failure:
            cause = self.database.explain(str(failure))
            if isinstance(cause, DamagedWarehouseError):
                raise cause from None
            raise BuildFailedError(
                cause
                or f"dbt failed: {failure}\nIts log is in {self.dbt_folder / 'logs'}. Deleting "
                "state/warehouse makes the next run rebuild it from the lake."
            ) from None

    @property
    def dbt_folder(self) -> Path:
        """Holds dbt's `target/` and `logs/`. It outlives the warehouse, to save a parse."""
        return self.home.state / "dbt" / self.folder.name

    def read(self, model: str) -> pa.Table:
        """All rows of a model, in no particular order."""
        return self.database.query(f"select * from {model}")
