"""Sorts the batches of a large file whose rows are in no order of time.

Each of them would hold a few rows of every hour. A build in parts would then put every search
together again in each part, and ever after one late row would have the whole file read.
"""

from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from elaal.duck import connect, literal_path
from elaal.intake.job import Job
from elaal.intake.lake.files import Batch, Lake, in_schema
from elaal.intake.lake.records import Reading
from elaal.warning_codes import Code

_BATCH_ROWS = 1_000_000
_MEMORY = "800 MB"
"""The memory for sorting, which is within what a reader is allowed. DuckDB spills the rest."""
_MOST_OVERLAP = 2


def put_in_order(job: Job, reading: Reading) -> None:
    """Sorts the reading's batches of searches by time, if they are scattered.

    The catalog must not list the reading yet. The batches that it loses are swept later.
    """
    if job.holds == "searches" and _are_scattered(job.lake, reading.batches):
        try:
            reading.batches = _sorted(job, reading.batches)
        except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
            reading.notes.append(
                Code.FILE_UNSORTED.warning(
                    "could not be sorted by time, so it will be slow to read "
                    f"({str(error).splitlines()[0]}). Check the disk's free space."
                )
            )


def _are_scattered(lake: Lake, batches: list[Batch]) -> bool:
    """Returns whether the batches overlap much in time.

    It judges by the middle half of each batch's times, so that a few late rows do not count.
    """
    if len(batches) <= _MOST_OVERLAP:
        return False
    times = (pq.ParquetFile(lake.batch_file(b.id)).read(["shown_at_micros"])[0] for b in batches)
    starts, ends = np.transpose([np.quantile(own.to_numpy(), [0.25, 0.75]) for own in times])
    return bool((ends - starts).sum() > _MOST_OVERLAP * (ends.max() - starts.min()))


def _sorted(job: Job, batches: list[Batch]) -> list[Batch]:
    files = [literal_path(job.lake.batch_file(batch.id)) for batch in batches]
    with TemporaryDirectory(dir=job.scratch) as spill, connect() as database:
        database.execute("set temp_directory = ?", [spill])
        database.execute(f"set memory_limit = '{_MEMORY}'; set threads = 2")
        sql = "from read_parquet(?, hive_partitioning = false) order by shown_at_micros"
        rows = database.sql(sql, params=[files])
        parts = (pa.Table.from_batches([part]) for part in rows.to_arrow_reader(_BATCH_ROWS))
        return [job.lake.add(in_schema(part, "searches")) for part in parts]
