"""What elaal asks of an engine. All else that differs between them is in dbt macros."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from hashlib import sha256
from pathlib import Path
from typing import Protocol, TypeVar

import pyarrow as pa

from elaal.errors import UnavailableError
from elaal.intake.lake.files import DamagedLakeError

Job = TypeVar("Job")
Result = TypeVar("Result")


class DamagedWarehouseError(UnavailableError):
    """The warehouse's files are corrupt. Nothing is lost, since the lake is the record."""


class BuildFailedError(UnavailableError):
    """A model or a data test failed."""


def schema_of(folder: Path) -> str:
    """Returns a name for the warehouse, which must differ from any other that is open beside it."""
    return f"elaal_{sha256(os.fsencode(folder)).hexdigest()[:12]}"


class Database(Protocol):
    schema: str
    """The schema in which dbt puts the models that it builds."""

    def query(self, sql: str) -> pa.Table:
        """Runs a query that names models without a schema. Times are UTC, without a zone."""

    def attach(self, name: str, folder: Path) -> None:
        """Makes a bare name stand for a folder of hours, and no longer for what dbt has built."""

    def clear(self) -> None:
        """Drops all that dbt has built."""

    def export(self, sql: str, path: Path) -> None:
        """Writes a query's rows as one Parquet file."""

    def export_by_hour(self, sql: str, column: str, folder: Path) -> dict[int, Path]:
        """Writes one Parquet file for each hour in `column` under a new folder, and lists them."""

    def explain(self, failure: str) -> UnavailableError | None:
        """Returns the cause and the remedy, if dbt's message shows a fault of the engine."""


class Engine(Protocol):
    def start(self) -> None:
        """Starts the engine, so that one that is out of reach fails at once."""

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        """Does the jobs in parallel, and yields their results in order."""

    def open(self, folder: Path, scratch: Path) -> AbstractContextManager[Database]:
        """Holds an empty database, in which dbt can build the models of the warehouse `folder`."""


def files_by_hour(folder: Path) -> dict[int, Path]:
    """Lists what an engine has written into subfolders such as `search_hour=492400`."""
    files = {}
    for partition in folder.glob("*=*"):
        (files[int(partition.name.partition("=")[2])],) = partition.glob("*.parquet")
    return files


def explain_damage(failure: str) -> UnavailableError | None:
    """Returns the error for a failure that names a file of the lake or of the history."""
    if batch := re.search(r"lake/\w+\.parquet", failure):
        return DamagedLakeError(f"state/{batch[0]}")
    if re.search(r"/history/\w+/\w+_hour=", failure):
        return DamagedWarehouseError(
            "A file of the warehouse is damaged. Delete state/warehouse, and the next run rebuilds "
            "it from the lake."
        )
    return None
