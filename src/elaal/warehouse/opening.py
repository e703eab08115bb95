"""Opens the home's warehouse, or a private copy of it."""

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pyarrow.parquet as pq

from elaal.errors import UsageError
from elaal.home import Home
from elaal.intake.lake import Lake
from elaal.settings import Settings
from elaal.warehouse.dbt import Dbt
from elaal.warehouse.duckdb_engine import DuckDBEngine
from elaal.warehouse.engine import Engine
from elaal.warehouse.session import Warehouse


def engine_for(home: Home, settings: Settings) -> Engine:
    if settings.warehouse.engine == "duckdb":
        return DuckDBEngine(settings.warehouse)
    if not all(map(find_spec, ("pyspark", "dbt.adapters.spark"))):
        raise UsageError(
            "warehouse.engine is spark, which is not installed. Install elaal with its extra, "
            "elaal[spark], or set warehouse.engine to duckdb."
        )
    # It warns of pandas 3 at every turn, and we hand it no pandas frames.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    from elaal.warehouse.spark_engine import SparkEngine

    return SparkEngine(settings.warehouse, home.state / "spark")


def release_engine(settings: Settings) -> None:
    """Let another process open the home's warehouse. Spark's catalog admits one at a time."""
    if settings.warehouse.engine == "spark":
        from elaal.warehouse.spark_session import stop

        stop()


@contextmanager
def open_warehouse(home: Home, settings: Settings, folder: Path) -> Iterator[Warehouse]:
    folder.mkdir(parents=True, exist_ok=True)
    with engine_for(home, settings).open(folder) as database:
        yield Warehouse(folder, Dbt(home, folder, settings.warehouse.engine), database)


def snapshot(warehouse: Warehouse, home: Home, folder: Path) -> None:
    """Copy the warehouse, its inputs and what it may read of the lake into an empty `folder`."""
    shutil.copytree(warehouse.folder / "inputs", folder / "inputs")
    warehouse.database.copy_to(folder)
    has_brands = pq.read_metadata(folder / "inputs" / "brands.parquet").num_rows
    batches = warehouse.database.query("select batch_id from stg_batches where holds = 'searches'")
    lake, own = Lake(home.state), Lake(folder)
    own.create()
    for batch_id in batches["batch_id"].to_pylist() if has_brands else []:
        try:
            os.link(lake.batch_file(str(batch_id)), own.batch_file(str(batch_id)))
        except OSError:  # not every file system has links
            shutil.copyfile(lake.batch_file(str(batch_id)), own.batch_file(str(batch_id)))
