"""Takes a file's rows through matching, typing and judging, into the lake or the quarantine."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake.catalog import Reading
from elaal.intake.columns import NotALogError, folder_columns, match_columns, unmet_mappings
from elaal.intake.formats import RawChunk, RowReader, open_reader
from elaal.intake.quarantine import Quarantine
from elaal.intake.rows import ChunkTyper
from elaal.intake.unpacking import unpack
from elaal.quality.log_suite import find_bad_rows
from elaal.serving.cohorts import OUTSIDE

if TYPE_CHECKING:
    from elaal.intake.reading import Job

_DATA_SUFFIXES = {
    *(".parquet", ".pq", ".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".gz", ".zst"),
    *(".xlsx", ".xls", ".zip", ".bz2", ".xz", ".orc", ".avro"),
}
# Up to this many bad rows a doomed file is read on, for the sake of a complete message.
_BAD_ROWS_WORTH_COUNTING = 100_000
_BATCH_ROWS = 1_000_000


def load_file(job: "Job", reading: Reading, path: Path) -> None:
    """Raises NotALogError for a file that may be passed over, and DataError for one to reject."""
    try:
        with TemporaryDirectory(dir=job.scratch) as scratch:
            unpacked = unpack(path, Path(scratch), job.logs)
            reading.notes += unpacked.notes
            if reader := open_reader(unpacked, job.logs):
                reading.rows = reader.most_rows
                _Loader(job, reading, reader).load()
    except NotALogError as error:
        if Path(job.file.name).suffix.lower() in _DATA_SUFFIXES:
            raise DataError(str(error)) from None
        raise
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        # One strange file must not stop every run until somebody notices.
        remedy = "Export its columns as plain text, numbers and times."
        raise DataError(f"a column cannot be read ({error}). {remedy}") from None


@dataclass
class _Loader:
    job: "Job"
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
