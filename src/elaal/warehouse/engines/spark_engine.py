"""Spark: dbt builds through its session, and its executors read the log files.

The driver and the executors must see the home at the same path, and have elaal installed, in the
Python that PYSPARK_PYTHON names. Executors download a bucket's files with the credentials in their
own environment. A report is an application of its own, so `spark.cores.max` must leave room for
both it and the hourly run. History is Parquet files as on DuckDB, so Spark needs no metastore.
"""

import pickle
import re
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
from elaal.settings import WarehouseSettings
from elaal.warehouse.engines.protocol import Job, Result, explain_damage, files_by_hour, schema_of
from elaal.warehouse.engines.spark_session import Site, first_line, session_at, stop

_JOBS_AT_A_TIME = 256


class SparkEngine:
    def __init__(self, settings: WarehouseSettings, folder: Path) -> None:
        self._site = Site(settings.spark, folder)

    def start(self) -> None:
        session_at(self._site)

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        with self._faults_explained():
            spark = session_at(self._site)
            for start in range(0, len(jobs), _JOBS_AT_A_TIME):
                yield from _map(spark, work, jobs[start : start + _JOBS_AT_A_TIME])

    @contextmanager
    def open(self, folder: Path, scratch: Path) -> Iterator["SparkDatabase"]:
        with self._faults_explained():
            database = SparkDatabase(session_at(self._site), schema_of(folder), scratch)
            database.clear()
            yield database
            database.drop()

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
    def __init__(self, spark: SparkSession, schema: str, scratch: Path) -> None:
        self._spark, self._scratch = spark, scratch
        self.schema = schema

    def attach(self, name: str, folder: Path) -> None:
        files = re.sub(r"([*?\[\]{}\\])", r"\\\1", str(folder)).replace("`", "``")
        rows = f"select * from parquet.`{files}`"
        self._spark.sql(f"create or replace temporary view {name} as {rows}")

    def clear(self) -> None:
        self.drop()
        tables = _literal(self._scratch / "tables")
        self._spark.sql(f"create schema {self.schema} location {tables}")
        self._spark.sql(f"use {self.schema}")

    def drop(self) -> None:
        self._spark.sql("use default")
        self._spark.sql(f"drop schema if exists {self.schema} cascade")

    def query(self, sql: str) -> pa.Table:
        table: pa.Table = self._spark.sql(sql).toArrow()
        naive = [
            field.with_type(pa.timestamp("us")) if pa.types.is_timestamp(field.type) else field
            for field in table.schema
        ]
        return table.cast(pa.schema(naive))

    def export(self, sql: str, path: Path) -> None:
        with TemporaryDirectory(dir=self._scratch) as scratch:
            self._spark.sql(sql).repartition(1).write.parquet(
                f"file:{scratch}/rows", compression="zstd"
            )
            (part,) = Path(scratch, "rows").glob("part-*.parquet")
            shutil.move(part, path)

    def export_by_hour(self, sql: str, column: str, folder: Path) -> dict[int, Path]:
        rows = self._spark.sql(sql).repartition(column)
        rows.write.parquet(f"file:{folder}", partitionBy=column, compression="zstd")
        return files_by_hour(folder)

    def explain(self, failure: str) -> UnavailableError | None:
        return _explain(failure)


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
    return (
        explain_damage(failure) if re.search("FAILED_READ_FILE|CANNOT_READ_FILE", failure) else None
    )


def _literal(path: Path) -> str:
    escaped = str(path).replace("\\", "\\\\").replace("'", "\\'")
    return f"'file:{escaped}'"
