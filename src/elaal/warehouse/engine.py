"""What elaal asks of an engine. All else that differs between them is in dbt macros."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from hashlib import sha256
from pathlib import Path
from typing import Protocol, TypeVar

import pyarrow as pa

from elaal.errors import UnavailableError

Job = TypeVar("Job")
Result = TypeVar("Result")


class DamagedWarehouseError(UnavailableError):
    """The warehouse's files are corrupt. Nothing is lost, since the lake is the record."""


class BuildFailedError(UnavailableError):
    """A model or a data test failed."""


def schema_of(folder: Path) -> str:
    """For an engine whose catalog is shared, in which each warehouse needs a name of its own."""
    return f"elaal_{sha256(os.fsencode(folder)).hexdigest()[:12]}"


class Database(Protocol):
    def query(self, sql: str) -> pa.Table:
        """Models are named bare. Times come back as UTC without a zone."""

    def models(self) -> set[str]:
        """Those that have been built."""

    def export(self, sql: str, path: Path) -> None:
        """Write a query's rows as one Parquet file."""

    def export_by_hour(self, sql: str, folder: Path) -> None:
        """Write one Parquet file for each hour, in `search_hour=<hour>` under a new folder."""

    def copy_to(self, folder: Path) -> None:
        """Put a copy that later builds cannot change into another warehouse folder."""

    def explain(self, failure: str) -> UnavailableError | None:
        """The cause and the remedy, where dbt's message shows a fault that is the engine's."""


class Engine(Protocol):
    def start(self) -> None:
        """Fail now if the engine is out of reach."""

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        """Do the jobs side by side, and yield their results in order."""

    def open(self, folder: Path) -> AbstractContextManager[Database]:
        """Hold the warehouse in `folder`, so that dbt in this process can build in it."""
