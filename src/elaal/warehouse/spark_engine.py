"""Spark: tables as partitioned Parquet in the home, and intake on the executors.

The driver and the executors must see the home at the same path, and have elaal installed.
"""

import json
import os
import pickle
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from elaal.errors import UnavailableError
from elaal.files import write_json
from elaal.settings import WarehouseSettings
from elaal.warehouse.engine import DamagedWarehouseError, Job, Result, schema_of
from elaal.warehouse.spark_session import Site, first_line, session_at, stop

_COPY = "copy"
_JOBS_AT_A_TIME = 256
# The other views only serve a build, and read files that the lake may have dropped since.
_VIEWS_IN_A_COPY = ("fct_searches", "fct_stray_searches")


class SparkEngine:
    def __init__(self, settings: WarehouseSettings, folder: Path) -> None:
        self._site = Site(settings.spark, folder, keeps_catalog=True)

    def start(self) -> None:
        session_at(self._site)

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        with self._faults_explained():
            spark = session_at(self._site)
            for start in range(0, len(jobs), _JOBS_AT_A_TIME):
                yield from _map(spark, work, jobs[start : start + _JOBS_AT_A_TIME])

    @contextmanager
    def open(self, folder: Path) -> Iterator["SparkDatabase"]:
        # A copy does without the metastore, so that the hourly run can have it meanwhile.
        is_copy = (folder / _COPY).exists()
        site = Site(self._site.settings, folder / "spark", False) if is_copy else self._site
        try:
            with self._faults_explained():
                database = SparkDatabase(session_at(site), folder)
                database.attach()
                yield database
                if is_copy:
                    database.detach()
        finally:
            if is_copy:
                stop()

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except (PySparkException, Py4JError) as error:
            # An error's words are in the JVM, so they are read before it stops.
            refusal = _explain(str(error)) or UnavailableError(
                f"Spark failed: {first_line(error)} Check the cluster and run again; the driver's "
                f"log is in {self._site.folder}."
            )
            stop()
            raise refusal from None


class SparkDatabase:
    def __init__(self, spark: SparkSession, folder: Path) -> None:
        self._spark = spark
        self._folder = folder
        self._tables = folder / "tables"
        self.schema = schema_of(folder)

    def attach(self) -> None:
        """Where the catalog and the files have come apart, start again with neither."""
        if not (self._tables.is_dir() and self._spark.catalog.databaseExists(self.schema)):
            self.detach()
            shutil.rmtree(self._tables, ignore_errors=True)
            self._spark.sql(f"create schema {self.schema} location {_literal(self._tables)}")
            self._tables.mkdir(exist_ok=True)
        self._spark.sql(f"use {self.schema}")
        self._remove_strays()
        if (definitions := self._folder / _COPY / "definitions.json").exists():
            for statement in json.loads(definitions.read_bytes()):
                self._spark.sql(statement)

    def detach(self) -> None:
        self._spark.sql("use default")
        self._spark.sql(f"drop schema if exists {self.schema} cascade")

    def query(self, sql: str) -> pa.Table:
        table: pa.Table = self._spark.sql(sql).toArrow()
        naive = [
            field.with_type(pa.timestamp("us")) if pa.types.is_timestamp(field.type) else field
            for field in table.schema
        ]
        return table.cast(pa.schema(naive))

    def models(self) -> set[str]:
        return {row.tableName for row in self._spark.sql("show tables").collect()}

    def export(self, sql: str, path: Path) -> None:
        with TemporaryDirectory(dir=self._folder) as scratch:
            self._spark.sql(sql).repartition(1).write.parquet(
                f"file:{scratch}/rows", compression="zstd"
            )
            (part,) = Path(scratch, "rows").glob("part-*.parquet")
            shutil.move(part, path)

    def export_by_hour(self, sql: str, folder: Path) -> None:
        rows = self._spark.sql(sql).repartition("search_hour")
        rows.write.parquet(f"file:{folder}", partitionBy="search_hour", compression="zstd")

    def copy_to(self, folder: Path) -> None:
        """Spark never changes a file in place, so links to today's files are a copy."""
        shutil.copytree(self._tables, folder / _COPY, copy_function=_link)
        statements = []
        for name in sorted(self.models() & {table.name for table in self._tables.iterdir()}):
            columns = ", ".join(f"`{c}` {kind}" for c, kind in self._spark.table(name).dtypes)
            partitions = {p.name.partition("=")[0] for p in (self._tables / name).glob("*=*")}
            layout = "".join(f" partitioned by ({column})" for column in partitions)
            place = _literal(folder / _COPY / name)
            statements.append(
                f"create table {name} ({columns}) using parquet{layout} location {place}"
            )
            statements += [f"msck repair table {name}"] * len(partitions)
        for name in _VIEWS_IN_A_COPY:
            definition = self._spark.sql(f"show create table {name}").collect()[0][0]
            statements.append(definition.replace(f"{self.schema}.", ""))
        write_json(folder / _COPY / "definitions.json", statements)

    def explain(self, failure: str) -> UnavailableError | None:
        return _explain(failure)

    def _remove_strays(self) -> None:
        """A build killed while it made a table leaves files where the next wants none."""
        known = self.models()
        for table in self._tables.iterdir():
            if table.name not in known:
                shutil.rmtree(table)


def _map(spark: SparkSession, work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    def on_executor(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for index in batch["id"].to_numpy().tolist():
                result = pickle.dumps(work(jobs[index]))
                yield pa.RecordBatch.from_pylist([{"id": index, "result": result}])

    one_job_a_task = spark.range(len(jobs), numPartitions=len(jobs))
    done = one_job_a_task.mapInArrow(on_executor, "id long, result binary").collect()
    return [pickle.loads(row.result) for row in sorted(done)]


def _explain(failure: str) -> UnavailableError | None:
    if "No module named 'elaal'" in failure:
        return UnavailableError(
            "Spark's executors cannot import elaal. Install it on every worker, and name that "
            "Python in PYSPARK_PYTHON."
        )
    if "FAILED_READ_FILE" in failure and "/warehouse/tables/" in failure:
        return DamagedWarehouseError(
            "A file of the warehouse is damaged. Delete state/warehouse, and the next run rebuilds "
            "it from the lake."
        )
    if "SessionHiveMetaStoreClient" in failure:
        return UnavailableError(
            "Spark cannot open its metastore. Close any other Spark session on this home; if there "
            "is none, delete state/spark, and the next run rebuilds the warehouse from the lake."
        )
    return None


def _literal(path: Path) -> str:
    escaped = str(path).replace("\\", "\\\\").replace("'", "\\'")
    return f"'file:{escaped}'"


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
