"""Reads log files into the lake. Touches no shared state, so it runs on any worker.

Each file is read, typed, and admitted or refused by itself. Small ones share what would cost far
more than their rows: the check by Great Expectations, and a file in the lake.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import chain
from pathlib import Path

import pyarrow as pa

from elaal.errors import DataError
from elaal.intake.file_reader import Chunk, FileReader
from elaal.intake.formats.parquet import count_shards
from elaal.intake.job import Job
from elaal.intake.lake.corrections import correct
from elaal.intake.lake.ordering import put_in_order
from elaal.intake.lake.records import Reading, Status
from elaal.intake.rows.columns import NotALogError
from elaal.intake.rows.tally import BadRowsError
from elaal.quality.log_suite import check_rows
from elaal_client.cohorts import OUTSIDE

_SHARDED_FILE_BYTES = 8 << 20
# These two are of rows in memory, since a file's size says little of them.
_SMALL_FILE_BYTES, _WAITING_BYTES = 16 << 20, 128 << 20


def read_logs(jobs: Sequence[Job]) -> list[Reading]:
    """Reads files of one source into the lake, and returns a reading for each.

    A reading that has `shards` is left for `sharding.read_in_shards`.
    """
    readings, small = [Reading(job.file) for job in jobs], _SmallFiles()
    for job, reading in zip(jobs, readings, strict=True):
        with refusal_noted(reading):
            _compare(reading, job)
            if not reading.is_unchanged:
                reading.shards = _shards(job)
                if not reading.shards:
                    _read(FileReader(job, reading), small)
        reading.is_void = job.file.has_changed()
        if small.size >= _WAITING_BYTES:
            small.store()
    small.store()
    for job, reading in zip(jobs, readings, strict=True):
        if not (reading.is_unchanged or reading.shards):
            finish(job, reading)
    return readings


def finish(job: Job, reading: Reading) -> None:
    """Sorts a file's batches and corrects its earlier rows, once its good rows are in the lake."""
    put_in_order(job, reading)
    _replace_earlier(job, reading)


def _shards(job: Job) -> int:
    """Returns the number of shards in which to read the file, or 0 to read it whole.

    A select may need to see the whole file.
    """
    may_be_sharded = job.file.size > _SHARDED_FILE_BYTES and not job.select
    return shards if may_be_sharded and (shards := count_shards(job.file.path)) > 1 else 0


@dataclass
class _SmallFiles:
    """The small files that have been read and typed, and wait to be judged together."""

    files: list[tuple[FileReader, list[Chunk]]] = field(default_factory=list)
    size: int = 0

    def store(self) -> None:
        files, self.files, self.size = self.files, [], 0
        measures = [chunk.typed.measures for _, chunks in files for chunk in chunks if chunk.typed]
        if not measures:
            return
        job = files[0][0].job
        result = check_rows(measures, (*job.cohorts, OUTSIDE), job.metrics)
        # An expectation that raised names no values, and so cannot tell whose they were.
        if not all(violation.values for violation in result.violations):
            for file_reader, chunks in files:
                with refusal_noted(file_reader.reading):
                    file_reader.store(chunks)
            return
        admitted = []
        for file_reader, chunks in files:
            with refusal_noted(file_reader.reading):
                if good := list(file_reader.good_rows(chunks, lambda _: result)):
                    admitted.append((file_reader.reading, pa.concat_tables(good)))
        batches = job.lake.add_together([rows for _, rows in admitted])
        for (reading, _), batch in zip(admitted, batches, strict=True):
            reading.batches = [batch]


def _read(file_reader: FileReader, small: _SmallFiles) -> None:
    start: list[Chunk] = []
    size = 0
    with closing(file_reader.chunks()) as chunks:
        for chunk in chunks:
            start.append(chunk)
            if (size := size + chunk.size) > _SMALL_FILE_BYTES:
                break
        if size > _SMALL_FILE_BYTES or not any(chunk.typed for chunk in start):
            file_reader.store(chain(_drained(start), chunks))
        else:
            small.files.append((file_reader, start))
            small.size += size


def _drained(chunks: list[Chunk]) -> Iterator[Chunk]:
    """Yields and removes each chunk, or it would stay in memory until the whole file is read."""
    while chunks:
        yield chunks.pop(0)


@contextmanager
def refusal_noted(reading: Reading) -> Iterator[None]:
    try:
        yield
    except NotALogError as error:
        reading.refuse(Status.REJECTED if reading.file.part_of else Status.IGNORED, str(error))
    except BadRowsError as error:
        reading.refuse(Status.REJECTED, str(error))
        reading.faults = error.faults
    except DataError as error:
        reading.refuse(Status.REJECTED, str(error))
    except FileNotFoundError:
        if not reading.file.has_changed():
            raise


def _replace_earlier(job: Job, reading: Reading) -> None:
    """Notes in the reading which of the file's earlier rows its new content replaces."""
    if not (known := job.known) or reading.is_void or reading.status != Status.ADMITTED:
        return
    # A database gives the same rows in any order, so only their version shows them the same.
    is_same = known.version and (known.version, known.digest) == (
        job.file.version,
        known.admitted_digest,
    )
    # The same content again, or with more appended, takes the place of its last reading.
    reading.supersedes = known.admitted_id if reading.is_longer or is_same else None
    earlier = [batch for batch, owner in known.batches.items() if owner != reading.supersedes]
    correction = correct(job.lake, earlier, reading.batches, row_by_row=bool(job.file.part_of))
    reading.remains = correction.remains
    reading.notes += correction.notes


def _compare(reading: Reading, job: Job) -> None:
    known = job.known
    reading.digest, start = _digests(job.file.path, known.admitted_size if known else 0)
    if known:
        reading.is_unchanged = known.digest == reading.digest and known.is_settled_under(
            job.fingerprint
        )
        reading.is_longer = known.admitted_size > 0 and start == known.admitted_digest


def _digests(path: Path, start_size: int) -> tuple[str, str]:
    """Returns the digests of the whole file and of its first `start_size` bytes."""
    digest = sha256()
    try:
        with path.open("rb") as file:
            while (left := start_size - file.tell()) and (block := file.read(min(left, 1 << 20))):
                digest.update(block)
            start = digest.hexdigest()
            while block := file.read(1 << 20):
                digest.update(block)
    except PermissionError:
        raise DataError("elaal has no permission to read it. Make it readable.") from None
    return digest.hexdigest(), start
