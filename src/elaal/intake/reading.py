"""Reads one log file into the lake. Touches no shared state, so it runs on any worker."""

from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake.catalog import Known, Reading, Status
from elaal.intake.columns import NotALogError, folder_columns, match_columns, unmet_mappings
from elaal.intake.discovery import LogFile
from elaal.intake.formats import RawChunk, RowReader, open_reader
from elaal.intake.lake import Lake
from elaal.intake.quarantine import Quarantine
from elaal.intake.rows import ChunkTyper
from elaal.intake.unpacking import unpack
from elaal.quality.log_suite import find_bad_rows
from elaal.serving.cohorts import OUTSIDE
from elaal.settings import LogSettings

_DATA_SUFFIXES = {
    *(".parquet", ".pq", ".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".gz", ".zst"),
    *(".xlsx", ".xls", ".zip", ".bz2", ".xz", ".orc", ".avro"),
}
# Up to this many bad rows a doomed file is read on, for the sake of a complete message.
_BAD_ROWS_WORTH_COUNTING = 100_000
_BATCH_ROWS = 1_000_000


@dataclass(frozen=True)
class Job:
    file: LogFile
    known: Known | None
    rules: str
    """A digest of the settings that bear on how a file is read."""
    logs: LogSettings
    cohorts: tuple[str, ...]
    lake: Lake
    scratch: Path


def read_log(job: Job) -> Reading | None:
    """None where the file changed under our hands: the next run will take it."""
    reading = Reading(job.file)
    try:
        _read(job, reading)
    except NotALogError as error:
        is_data = Path(job.file.name).suffix.lower() in _DATA_SUFFIXES
        reading.refuse(Status.REJECTED if is_data else Status.IGNORED, str(error))
    except DataError as error:
        reading.refuse(Status.REJECTED, str(error))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        # One strange file must not stop every run until somebody notices.
        remedy = "Export its columns as plain text, numbers and times."
        reading.refuse(Status.REJECTED, f"a column cannot be read ({error}). {remedy}")
    except FileNotFoundError:
        if not job.file.has_changed():
            raise
    return None if job.file.has_changed() else reading


def _read(job: Job, reading: Reading) -> None:
    known = job.known
    reading.digest, start_digest = _digests(job.file.path, known.admitted_size if known else 0)
    if known and known.digest == reading.digest and known.is_settled_under(job.rules):
        reading.is_unchanged = True
        return
    with TemporaryDirectory(dir=job.scratch) as scratch:
        unpacked = unpack(job.file.path, Path(scratch), job.logs)
        reading.notes += unpacked.notes
        if reader := open_reader(unpacked, job.logs):
            reading.rows = reader.most_rows
            _Loader(job, reading, reader).load()
    if not reading.rows:
        reading.notes.append("has no rows.")
    if known:
        # The same content again, or with more appended, takes the place of its last reading.
        is_longer = known.admitted_size > 0 and start_digest == known.admitted_digest
        reading.supersedes = known.admitted_id if is_longer else None
        earlier = [batch for batch, owner in known.batches.items() if owner != reading.supersedes]
        later = [batch.id for batch in reading.batches]
        reading.remains = job.lake.without_searches(earlier, later)
        if reading.remains and (lost := job.lake.listings_left_out([*reading.remains], later)):
            reading.notes.append(
                f"has changed, and its new rows replace searches without {lost:,} of their earlier "
                "listings, which no longer count. If they are late installs and no correction, "
                "deliver the earlier content again, and give late installs a file of their own."
            )


def _digests(path: Path, start_size: int) -> tuple[str, str]:
    """Of the whole file, and of its first `start_size` bytes."""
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


@dataclass
class _Loader:
    job: Job
    reading: Reading
    reader: RowReader
    _waiting: list[Any] = field(default_factory=list)

    def load(self) -> None:
        job, reading = self.job, self.reading
        columns, constants = match_columns(
            self.reader.headers, folder_columns(job.file.name), job.logs
        )
        typer = ChunkTyper(job.logs, self.reader.favours_decimal_comma)
        quarantine = Quarantine(job.lake.quarantine_file(reading.id), job.file.name)
        rows = 0
        for chunk in self.reader.chunks(columns):
            size = len(chunk.row_numbers)
            rows += size + len(chunk.malformed)
            chunk.columns.update({name: pa.repeat(text, size) for name, text in constants.items()})
            self._load_chunk(chunk, typer, quarantine, rows)
        reading.rows, reading.quarantined = rows, quarantine.rows
        if rows and quarantine.rows / rows > job.logs.max_bad_share:
            raise self._too_many_bad_rows(quarantine, rows)
        self._flush()
        if quarantine.rows:
            reading.notes.append(
                f"has {quarantine.rows:,} bad rows, now in the quarantine: {quarantine.summary()}."
            )
        reading.notes += sorted(
            typer.notes.union(unmet_mappings(self.reader.headers, columns, job.logs))
        )

    def _load_chunk(
        self, chunk: RawChunk, typer: ChunkTyper, quarantine: Quarantine, rows_so_far: int
    ) -> None:
        typed = typer.type(chunk.columns)
        broken, record = find_bad_rows(typed.measures, (*self.job.cohorts, OUTSIDE))
        if broken or self.reading.validation is None:
            self.reading.validation = record
        is_bad = quarantine.count(chunk, broken)
        allowed = self.job.logs.max_bad_share * self.reader.most_rows
        if quarantine.rows > max(allowed, _BAD_ROWS_WORTH_COUNTING):
            raise self._too_many_bad_rows(quarantine, rows_so_far)
        quarantine.store(chunk, broken, is_bad)
        self._waiting.append(typed.rows if is_bad is None else typed.rows.filter(pc.invert(is_bad)))
        if sum(map(len, self._waiting)) >= _BATCH_ROWS:
            self._flush()

    def _flush(self) -> None:
        if any(map(len, self._waiting)):
            self.reading.batches.append(self.job.lake.add(pa.concat_tables(self._waiting)))
        self._waiting.clear()

    def _too_many_bad_rows(self, quarantine: Quarantine, rows: int) -> DataError:
        return DataError(
            f"{quarantine.rows:,} of {rows:,} rows are bad ({quarantine.rows / rows:.2%}), and "
            f"logs.max_bad_share allows {self.job.logs.max_bad_share:.2%}: {quarantine.summary()}. "
            "Correct the file or the settings, and the next run will read it again."
        )
