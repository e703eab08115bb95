"""The embedded engine: DuckDB in memory, and threads for intake."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from elaal.duck import connect, fetch, literal_path
from elaal.errors import UnavailableError
from elaal.settings import WarehouseSettings
from elaal.warehouse.engines.protocol import Job, Result, explain_damage, files_by_hour, schema_of

# Dictionaries and Bloom filters of ids and queries take time to write, and save no space.
_PARQUET = (
    "format parquet, compression zstd, compression_level 1, parquet_version v2, "
    "write_bloom_filter false, dictionary_size_limit 5000"
)
_QUICK_PARQUET = "format parquet, compression lz4"
_GB_FOR_EACH_READER = 1.0
# With more hours than this in one export, DuckDB would write some of them as several files.
_MOST_OPEN_FILES = 600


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
    def open(self, folder: Path, scratch: Path) -> Iterator["DuckDBDatabase"]:
        from dbt.adapters.duckdb.connections import DuckDBConnectionManager

        try:
            with closing(connect(f":memory:{schema_of(folder)}")) as connection:
                options = {
                    "memory_limit": f"{self._settings.memory_gb} GB",
                    "temp_directory": str(scratch / "spill"),
                    "threads": self._settings.threads or _default_threads(connection),
                    "preserve_insertion_order": False,
                    "partitioned_write_max_open_files": _MOST_OPEN_FILES,
                    # DuckDB misjudges the size of a filtered scan of Parquet, and then hashes the
                    # larger side of a join. So the models put the smaller side on the right.
                    "disabled_optimizers": "join_order, build_side_probe_side",
                    # An hour's file keeps its name when it is replaced.
                    "enable_external_file_cache": False,
                    # Memory that is freed and not yet handed back comes on top of the limit.
                    "allocator_bulk_deallocation_flush_threshold": "128 MB",
                }
                for name, value in options.items():
                    connection.execute(f"set global {name} = ?", [value])
                yield DuckDBDatabase(connection)
        except duckdb.Error as error:
            raise _explain(str(error)) or error from error
        finally:
            # dbt keeps its own connection, and with it the database.
            DuckDBConnectionManager.close_all_connections()


class DuckDBDatabase:
    schema = "scratch.main"

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self.clear()

    def query(self, sql: str) -> pa.Table:
        return fetch(self._connection, sql)

    def attach(self, name: str, folder: Path) -> None:
        files = f"{literal_path(folder)}/*/*.parquet".replace("'", "''")
        rows = f"read_parquet('{files}', hive_partitioning = true)"
        self._connection.execute(f"create or replace temporary view {name} as from {rows}")

    def clear(self) -> None:
        self._connection.execute(
            "use memory; detach database if exists scratch; attach ':memory:' as scratch; "
            "use scratch"
        )

    def export(self, sql: str, path: Path) -> None:
        self._connection.execute(f"copy ({sql}) to ? ({_QUICK_PARQUET})", [str(path)])

    def export_by_hour(self, sql: str, column: str, folder: Path) -> dict[int, Path]:
        options = f"{_PARQUET}, partition_by ({column})"
        self._connection.execute(f"copy ({sql}) to ? ({options})", [str(folder)])
        return files_by_hour(folder)

    def explain(self, failure: str) -> UnavailableError | None:
        return _explain(failure)


def _default_threads(connection: duckdb.DuckDBPyConnection) -> int:
    """Returns the number of cores, or 3 if there are two.

    From three threads on, DuckDB has a way to make millions of groups that is a third faster.
    """
    (cores,) = connection.execute("select current_setting('threads')").fetchall()[0]
    return 3 if cores == 2 else int(cores)


def _explain(failure: str) -> UnavailableError | None:
    if "Out of Memory" in failure:
        return UnavailableError(
            "The warehouse ran out of memory. Raise warehouse.memory_gb, or lower "
            "warehouse.threads, in elaal.yaml. The next run continues where this one stopped."
        )
    if re.search("No space left|quota exceeded|File too large|Permission denied", failure):
        return UnavailableError(
            f"The warehouse could not be written: {failure}. Check the disk's free space and the "
            "folder's permissions, then run again."
        )
    return explain_damage(failure)
