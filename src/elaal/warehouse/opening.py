"""Opens the home's warehouse, or a private copy of it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from elaal.home import Home
from elaal.settings import Settings
from elaal.warehouse.duckdb_engine import DuckDBEngine
from elaal.warehouse.engine import Engine
from elaal.warehouse.session import Warehouse


def start_engine(home: Home, settings: Settings) -> Engine:
    return DuckDBEngine(settings.warehouse)


@contextmanager
def open_warehouse(home: Home, settings: Settings, folder: Path) -> Iterator[Warehouse]:
    folder.mkdir(parents=True, exist_ok=True)
    with start_engine(home, settings).open(folder) as database:
        yield Warehouse(home, folder, settings.warehouse.engine, database)


def snapshot(warehouse: Warehouse, folder: Path) -> None:
    """Copy the warehouse and its inputs into an empty `folder`."""
    shutil.copytree(warehouse.folder / "inputs", folder / "inputs")
    warehouse.database.copy_to(folder)
