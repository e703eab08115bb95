"""Takes a file's rows through matching, typing and judging, into the lake or the quarantine."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake import advice, bystanders
from elaal.intake.catalog import Reading
from elaal.intake.columns import (
    AMOUNTS,
    Match,
    NotALogError,
    folder_columns,
    match_columns,
    unmet_mappings,
)
from elaal.intake.formats import RawChunk, RowReader, open_reader
from elaal.intake.merging import EVENTS_MERGED, OUTCOMES_MERGED, loses_events, loses_outcomes
from elaal.intake.quarantine import Quarantine
from elaal.intake.rows import ChunkTyper, OutcomeTyper, SearchTyper
from elaal.intake.selecting import SelectedRows
from elaal.intake.unpacking import Unpacked, unpack
from elaal.quality.gx import check
from elaal.quality.log_suite import Checker, find_bad_rows
from elaal_client.cohorts import OUTSIDE

if TYPE_CHECKING:
    from elaal.intake.reading import Job

# Up to this many bad rows a doomed file is read on, for the sake of a complete message.
_BAD_ROWS_WORTH_COUNTING = 100_000
_BATCH_ROWS = 1_000_000
_OF_STRANGE_COLUMNS = (
    *(pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError),
    *(duckdb.InvalidInputException, duckdb.BinderException, RecursionError),
)
_NO_LOG = "it is a document or a note. elaal passes over such files."
_REFUNDS = (
    "Refunds and reversals cannot stand in a log of searches: deliver them in a source with "
    "`holds: outcomes`, which takes negative amounts."
)


def load_file(job: "Job", reading: Reading, path: Path) -> None:
    """Raises NotALogError for a file that may be passed over, and DataError for one to reject."""
    Loader(job, reading, check).load(path)


@dataclass(frozen=True)
class Limit:
    """How much of a file makes a sample."""

    rows: int
    text_bytes: int


@dataclass
class Loader:
    job: "Job"
    reading: Reading
    checker: Checker
    limit: Limit | None = None
    match: Match | None = field(default=None, init=False)
    is_cut: bool = field(default=False, init=False)
    """Whether the limit left some of the file unread."""
    _waiting: list[pa.Table] = field(default_factory=list, init=False)

    def load(self, path: Path) -> None:
        job = self.job
        if bystanders.is_a_document(job.file.name):
            raise NotALogError(_NO_LOG)
        with TemporaryDirectory(dir=job.scratch) as scratch, _strange_columns_explained():
            most_bytes = self.limit.text_bytes if self.limit else None
            file = unpack(path, Path(scratch), job.logs, most_bytes)
            self.reading.notes += file.notes
            self.is_cut = file.is_cut
            try:
                if reader := self._open(file):
                    self._load_rows(reader, self._match(reader))
            except DataError as error:
                if not (self.match and self.match.in_file) and bystanders.is_a_note(
                    job.file.name, file
                ):
                    raise NotALogError(_NO_LOG) from error
                raise
        if not self.reading.rows and not job.file.part_of:
            kept = " that its select keeps" if job.select else ""
            self.reading.notes.append(f"has no rows{kept}.")

    def _open(self, file: Unpacked) -> RowReader | None:
        if not (reader := open_reader(file, self.job.logs)):
            return None
        self.reading.rows = reader.most_rows
        if not self.job.select:
            return reader
        folders, mapped = folder_columns(self.job.file.name), list(self.job.logs.columns.values())
        selected = SelectedRows(reader, self.job.select, folders, mapped)
        return selected if selected.most_rows else None

    def _match(self, reader: RowReader) -> Match:
        job = self.job
        folders = folder_columns(job.file.name)
        match = self.match = match_columns(reader.headers, folders, job.logs, job.holds)
        missing = match.missing(job.has_outcome_source)
        is_only_amounts = set(missing) <= set(AMOUNTS)
        if reader.omits_empty_columns and is_only_amounts and self._may_be_empty(missing, match):
            self.reading.notes += [
                f"has no {column} in any record, so it was read as 0, since JSON writers leave out "
                "what is null. If it has another name, give that under logs.columns in elaal.yaml."
                for column in missing
            ]
        elif missing:
            raise advice.explain_missing(missing, match, job.file.name, job.logs)
        self.reading.notes += unmet_mappings(match, job.logs)
        if job.holds == "outcomes" and not job.select:
            self.reading.notes += advice.unread_amounts(match, job.logs)
        return match

    def _may_be_empty(self, columns: list[str], match: Match) -> bool:
        """Not if one of them seems to be there under another name."""
        is_unfinished = advice.PLACEHOLDER in self.job.logs.columns.values()
        return not is_unfinished and not any(advice.guess(column, match) for column in columns)

    def _load_rows(self, reader: RowReader, match: Match) -> None:
        job, reading = self.job, self.reading
        typer_class = OutcomeTyper if job.holds == "outcomes" else SearchTyper
        typer = typer_class(job.logs, reader.favours_decimal_comma)
        quarantine = Quarantine(job.lake.quarantine_file(reading.id), job.file.name)
        rows = 0
        for chunk in self._within_limit(reader.chunks(match.in_file)):
            size = len(chunk.row_numbers)
            rows += size + len(chunk.malformed)
            chunk.columns.update({n: pa.repeat(text, size) for n, text in match.constants.items()})
            allowed = max(job.logs.max_bad_share * reader.most_rows, _BAD_ROWS_WORTH_COUNTING)
            if not self._load_chunk(chunk, typer, quarantine, allowed):
                raise self._too_many_bad_rows(quarantine, rows, typer)
        reading.rows, reading.quarantined = rows, quarantine.rows
        self._flush()
        if rows and quarantine.rows / rows > job.logs.max_bad_share:
            raise self._too_many_bad_rows(quarantine, rows, typer)
        if quarantine.rows:
            reading.notes.append(
                f"has {quarantine.rows:,} bad rows, now in the quarantine: "
                + self._summary(quarantine, typer)
            )
        reading.notes += sorted(typer.notes | reader.notes)

    def _within_limit(self, chunks: Iterator[RawChunk]) -> Iterator[RawChunk]:
        if not self.limit:
            yield from chunks
            return
        left = self.limit.rows
        for chunk in chunks:
            numbers = chunk.row_numbers[:left]
            self.is_cut |= len(chunk.row_numbers) > left
            if self.is_cut and len(numbers):
                # The last row of a cut text may be only a part of one.
                columns = {name: values[:left] for name, values in chunk.columns.items()}
                malformed = [row for row in chunk.malformed if row.number < numbers[-1]]
                chunk = replace(chunk, columns=columns, row_numbers=numbers, malformed=malformed)
            elif not left:
                self.is_cut = True
                return
            left -= len(numbers)
            yield chunk

    def _load_chunk(
        self, chunk: RawChunk, typer: ChunkTyper, quarantine: Quarantine, most_bad_rows: float
    ) -> bool:
        """False where the file is past saving."""
        if not len(chunk.row_numbers):
            quarantine.count(chunk, [])
            quarantine.store(chunk, [], None)
            return quarantine.rows <= most_bad_rows
        typed = typer.type(chunk.columns)
        broken, record = find_bad_rows(typed.measures, (*self.job.cohorts, OUTSIDE), self.checker)
        if broken or self.reading.validation is None:
            self.reading.validation = record
        is_bad = quarantine.count(chunk, broken)
        if quarantine.rows > most_bad_rows:
            return False
        quarantine.store(chunk, broken, is_bad)
        good = typed.rows if is_bad is None else typed.rows.filter(pc.invert(is_bad))
        if self.job.holds == "searches" and len(good) and loses_outcomes(good):
            typer.notes.add(OUTCOMES_MERGED)
        if self.job.holds == "outcomes" and loses_events(good):
            typer.notes.add(EVENTS_MERGED)
        self._waiting.append(good)
        if sum(map(len, self._waiting)) >= _BATCH_ROWS:
            self._flush()
        return True

    def _flush(self) -> None:
        if any(map(len, self._waiting)):
            self.reading.batches.append(self.job.lake.add(pa.concat_tables(self._waiting)))
        self._waiting.clear()

    def _summary(self, quarantine: Quarantine, typer: ChunkTyper) -> str:
        numbering = " Rows are counted in the result of its select." if self.job.select else ""
        refunds = f" {_REFUNDS}" if typer.has_negative_amounts else ""
        return f"{quarantine.summary()}.{numbering}{refunds}"

    def _too_many_bad_rows(self, quarantine: Quarantine, rows: int, typer: ChunkTyper) -> DataError:
        return DataError(
            f"{quarantine.rows:,} of {rows:,} rows are bad ({quarantine.rows / rows:.2%}), and "
            f"logs.max_bad_share allows {self.job.logs.max_bad_share:.2%}: "
            f"{self._summary(quarantine, typer)} "
            "Correct the file or the settings, and the next run will read it again."
        )


@contextmanager
def _strange_columns_explained() -> Iterator[None]:
    """One strange file must not stop every run until somebody notices."""
    try:
        yield
    except _OF_STRANGE_COLUMNS as error:
        remedy = "Export its columns as plain text, numbers and times."
        raise DataError(f"a column cannot be read ({error}). {remedy}") from None
