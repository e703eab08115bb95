"""The embedded engine: one DuckDB file, and threads for intake."""

import logging
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from elaal.duck import connect, fetch
from elaal.errors import UnavailableError
from elaal.settings import WarehouseSettings
from elaal.warehouse.engine import DamagedWarehouseError, Job, Result

_FILE = "warehouse.duckdb"
_PARQUET = "format parquet, compression zstd, compression_level 1"
_QUICK_PARQUET = "format parquet, compression lz4"
_GB_FOR_EACH_READER = 1.0
_MOST_MERGES = 10_000
_DAMAGE = re.compile(
    "corrupt|checksum|not a valid DuckDB|Serialization Error|Could not read enough bytes|"
    "replaying WAL|database file with version",
    re.IGNORECASE,
)

log = logging.getLogger(__name__)


class DuckDBEngine:
    def __init__(self, settings: WarehouseSettings) -> None:
        self._settings = settings

    def start(self) -> None:
        pass

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        affordable = max(1, int(self._settings.memory_gb / _GB_FOR_EACH_READER))
        pool = ThreadPoolExecutor(min(self._settings.threads or os.cpu_count() or 1, affordable))
        try:
            yield from pool.map(work, jobs)
        finally:
            pool.shutdown(cancel_futures=True)
            pa.default_memory_pool().release_unused()  # or it would lie idle through the build

    @contextmanager
    def open(self, folder: Path) -> Iterator["DuckDBDatabase"]:
        from dbt.adapters.duckdb.connections import DuckDBConnectionManager

        try:
            with closing(self._connect(folder / _FILE)) as connection:
                connection.execute(f"set global memory_limit = '{self._settings.memory_gb} GB'")
                connection.execute("set global preserve_insertion_order = false")
                # dbt ends each build with a checkpoint, so one half-way would be wasted.
                connection.execute("set global checkpoint_threshold = '256 MB'")
                connection.execute("set global max_vacuum_tasks = 0")  # until the close
                # Memory that is freed and not yet handed back comes on top of the limit.
                connection.execute("set allocator_bulk_deallocation_flush_threshold = '128 MB'")
                if threads := self._settings.threads or _better_threads(connection):
                    connection.execute(f"set global threads = {threads}")
                yield DuckDBDatabase(connection, folder)
                _compact_on_close(connection)
        except duckdb.Error as error:
            raise _explain(str(error)) or error from error
        finally:
            # dbt keeps its own connection, and with it the file's lock.
            DuckDBConnectionManager.close_all_connections()

    def _connect(self, path: Path) -> duckdb.DuckDBPyConnection:
        patience = self._settings.lock_wait_seconds
        deadline, holder = time.monotonic() + patience, None
        while True:
            try:
                return connect(path)
            except duckdb.IOException as error:
                if "Could not set lock" not in str(error):
                    raise
                is_first_try = holder is None
                found = re.search(r"held in (.*?\(PID \d+\))", str(error))
                holder = found[1] if found else "another process"
            if time.monotonic() >= deadline:
                raise UnavailableError(
                    f"The warehouse {path} is still open in {holder} after {patience:g} seconds. "
                    "Close it there and run again. To query while runs go on, open a copy."
                )
            if is_first_try:
                log.info("Waiting up to %g seconds for %s to close the warehouse", patience, holder)
            time.sleep(0.2)


class DuckDBDatabase:
    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: Path) -> None:
        self._connection = connection
        self._folder = folder

    def query(self, sql: str) -> pa.Table:
        return fetch(self._connection, sql)

    def models(self) -> set[str]:
        return {name for (name,) in self._connection.execute("show tables").fetchall()}

    def export(self, sql: str, path: Path) -> None:
        self._connection.execute(f"copy ({sql}) to ? ({_QUICK_PARQUET})", [str(path)])

    def export_by_hour(self, sql: str, folder: Path) -> None:
        options = f"{_PARQUET}, partition_by (search_hour)"
        self._connection.execute(f"copy ({sql}) to ? ({options})", [str(folder)])

    def copy_to(self, folder: Path) -> None:
        self._connection.execute("checkpoint")
        shutil.copyfile(self._folder / _FILE, folder / _FILE)

    def explain(self, failure: str) -> UnavailableError | None:
        return _explain(failure)


def _compact_on_close(connection: duckdb.DuckDBPyConnection) -> None:
    """Most of a checkpoint's time goes to this, and a caller need not wait for the close."""
    connection.execute(f"set global max_vacuum_tasks = {_MOST_MERGES}")
    connection.execute("pragma force_checkpoint")  # though dbt's own has left nothing new


def _better_threads(connection: duckdb.DuckDBPyConnection) -> int | None:
    """From three threads on, DuckDB has a way to make millions of groups that is a third faster."""
    (cores,) = connection.execute("select current_setting('threads')").fetchall()[0]
    return 3 if cores == 2 else None


def _explain(failure: str) -> UnavailableError | None:
    if "Out of Memory" in failure:
        return UnavailableError(
            "The warehouse ran out of memory. Raise warehouse.memory_gb, or lower "
            "warehouse.threads, in elaal.yaml. The next run takes up where this one stopped."
        )
    if re.search("No space left|quota exceeded|File too large|Permission denied", failure):
        return UnavailableError(
            f"The warehouse could not be written: {failure}. Check the disk's free space and the "
            "folder's permissions, then run again."
        )
    if batch := re.search(r"state/lake/\w+\.parquet", failure):
        return UnavailableError(
            f"The lake's file {batch[0]} is missing or damaged. Restore it from a backup, or move "
            "state/ away to start again from the files in logs/."
        )
    if _DAMAGE.search(failure):
        return DamagedWarehouseError(
            f"The warehouse is damaged ({failure}). Delete state/warehouse, and the next run "
            "rebuilds it from the lake."
        )
    return None
