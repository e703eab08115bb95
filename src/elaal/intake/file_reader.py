"""Takes a file's rows through matching, typing and judging, into the lake or the quarantine."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake.formats import FormatReader, RawChunk, RowReader, non_data_files, open_reader
from elaal.intake.formats.base import Column
from elaal.intake.formats.table_files import refuse_file_of_a_table
from elaal.intake.formats.unpacking import Unpacked, unpack
from elaal.intake.job import Job
from elaal.intake.lake.files import with_source
from elaal.intake.lake.records import Reading
from elaal.intake.profile.profiler import Profiler
from elaal.intake.rows import advice
from elaal.intake.rows.columns import (
    AMOUNTS,
    Match,
    NotALogError,
    folder_columns,
    match_columns,
    unmet_mappings,
)
from elaal.intake.rows.selecting import SelectedRows
from elaal.intake.rows.tally import Tally
from elaal.intake.rows.typers import OutcomeTyper, SearchTyper, TypedChunk
from elaal.metrics import CAPPED_REVENUE
from elaal.quality.expectations import SuiteResult
from elaal.quality.log_suite import Measures, check_rows, failed_checks, time_to_retry
from elaal.warning_codes import Code
from elaal_client.cohorts import OUTSIDE

_BATCH_ROWS = 1_000_000
_TYPED_ROW_BYTES = 150
_OF_STRANGE_COLUMNS = (
    *(pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError),
    *(duckdb.InvalidInputException, duckdb.BinderException, RecursionError),
)
# A manifest may have one of our columns by chance, such as a timestamp.
_COLUMNS_OF_A_LOG = 2
_NO_LOG = "it is a document or a note. elaal skips such files."


@dataclass(frozen=True)
class Limit:
    """The size of the part of a file that makes a sample."""

    rows: int
    text_bytes: int


@dataclass(frozen=True)
class Chunk:
    raw: RawChunk
    typed: TypedChunk | None
    """The chunk's typed rows, or None if all of its rows are malformed."""

    @property
    def size(self) -> int:
        """Returns about how many bytes the chunk takes in memory."""
        malformed = sum(len(row.text) for row in self.raw.malformed)
        text: int = sum(column.get_total_buffer_size() for column in self.raw.columns.values())
        return malformed + text + _TYPED_ROW_BYTES * len(self.raw.row_numbers)


Judge = Callable[[Measures], SuiteResult]


@dataclass
class FileReader:
    """Reads one log file and judges its rows.

    It raises NotALogError for a file that may be passed over, and DataError for one to reject.
    Reading and judging are two steps, so that small files can be judged together.
    """

    job: Job
    reading: Reading
    limit: Limit | None = None
    match: Match | None = field(default=None, init=False)
    is_cut: bool = field(default=False, init=False)
    """Whether the limit left some of the file unread."""
    tally: Tally = field(init=False)
    _profiler: Profiler = field(init=False)

    def __post_init__(self) -> None:
        self.tally = Tally.of(self.job, self.reading)

    def chunks(self) -> Generator[Chunk, None, None]:
        job = self.job
        if non_data_files.is_a_document(job.file.name):
            raise NotALogError(_NO_LOG)
        most_bytes, file = self.limit.text_bytes if self.limit else None, None
        with TemporaryDirectory(dir=job.scratch) as scratch, _strange_columns_explained():
            try:
                file = unpack(job.file.path, Path(scratch), job.logs, most_bytes)
                if not job.file.part_of:
                    refuse_file_of_a_table(job.file.name, file)
                self.reading.notes += file.notes
                self.is_cut = file.is_cut
                whole = open_reader(file, job.logs, job.shard)
                if whole and (reader := self._selected(whole)):
                    match = self._match(reader)
                    self._start_profile(whole, match)
                    yield from self._typed(reader, match)
            except DataError as error:
                if self._holds_no_data(file):
                    raise NotALogError(_NO_LOG) from error
                raise

    def store(self, chunks: Iterable[Chunk]) -> None:
        """Judges the file by itself, and gives it files of its own in the lake."""

        def judge(measures: Measures) -> SuiteResult:
            return check_rows([measures], (*self.job.cohorts, OUTSIDE), self.job.metrics)

        waiting: list[pa.Table] = []
        for rows in self.good_rows(chunks, judge):
            waiting.append(rows)
            if sum(map(len, waiting)) >= _BATCH_ROWS:
                self.reading.batches.append(self.job.lake.add(pa.concat_tables(waiting)))
                waiting.clear()
        if waiting:
            self.reading.batches.append(self.job.lake.add(pa.concat_tables(waiting)))

    def good_rows(self, chunks: Iterable[Chunk], judge: Judge) -> Iterator[pa.Table]:
        """Yields the good rows, and quarantines the others.

        Only the end shows whether the file is admitted.
        """
        tally, quarantine = self.tally, self.tally.quarantine
        with _strange_columns_explained():
            for chunk in chunks:
                raw, typed = chunk.raw, chunk.typed
                tally.rows += len(raw.row_numbers) + len(raw.malformed)
                broken = failed_checks(typed.measures, judge(typed.measures)) if typed else []
                if typed and broken:
                    self.reading.retry_by(time_to_retry(typed.measures))
                is_bad = quarantine.count(raw, broken)
                tally.reject_if_doomed()
                quarantine.store(raw, broken, is_bad)
                if typed and (good := _without(typed.rows, is_bad)):
                    numbers = raw.row_numbers
                    numbers = numbers if is_bad is None else numbers[~np.asarray(is_bad)]
                    tally.note_once(self._profiler.of_rows(good, numbers))
                    yield with_source(good, self.job.holds, self.job.file.source)
        if self.job.shard is None:
            tally.conclude(self.reading)

    def _holds_no_data(self, file: Unpacked | None) -> bool:
        """Returns whether a file that could not be read as a log is a document or a note."""
        name, columns = self.job.file.name, self.match.in_file if self.match else {}
        if non_data_files.may_be_a_document(name):
            return len(columns) < _COLUMNS_OF_A_LOG and not (file and file.kind != "text")
        return not columns and file is not None and non_data_files.is_a_note(name, file)

    def _selected(self, reader: FormatReader) -> RowReader | None:
        self.reading.rows = reader.most_rows
        if not self.job.select:
            return reader
        folders, mapped = folder_columns(self.job.file.name), list(self.job.logs.columns.values())
        selected = SelectedRows(reader, self.job.select, folders, mapped)
        return selected if selected.most_rows else None

    def _match(self, reader: RowReader) -> Match:
        job = self.job
        folders = folder_columns(job.file.name)
        match = self.match = match_columns(
            reader.headers, folders, job.logs, job.holds, job.declared_columns
        )
        optional = (CAPPED_REVENUE, *job.declared_columns)
        self.reading.metrics = {str(column): column in match for column in optional}
        missing = match.missing(job.has_outcome_source)
        is_only_amounts = set(missing) <= set(AMOUNTS)
        if reader.omits_empty_columns and is_only_amounts and self._may_be_empty(missing, match):
            self.reading.notes += [
                Code.MISSING_COLUMN.warning(
                    f"has no {column} in any record, so it was read as 0, since JSON writers leave "
                    "out what is null. If it has another name, give that under logs.columns in "
                    "elaal.yaml."
                )
                for column in missing
            ]
        elif missing:
            raise advice.explain_missing(missing, match, job)
        self.reading.notes += unmet_mappings(match, job.logs)
        if missing or job.holds == "outcomes":
            self.reading.notes += advice.embedded_amounts(match, job)
        if job.holds == "outcomes" and not job.select:
            self.reading.notes += advice.unread_amounts(match, job.logs, job.metrics)
        return match

    def _start_profile(self, whole: FormatReader, match: Match) -> None:
        self._profiler = Profiler(self.job, whole, match, self.limit.rows if self.limit else None)
        self.tally.profile = self._profiler.profile
        self.tally.note_once(self._profiler.of_unread_columns())

    def _may_be_empty(self, columns: list[str], match: Match) -> bool:
        """Returns whether these missing columns may just be empty.

        They may not if one of them seems to be there under another name.
        """
        is_unfinished = advice.PLACEHOLDER in self.job.logs.columns.values()
        return not is_unfinished and not any(advice.guess(column, match) for column in columns)

    def _typed(self, reader: RowReader, match: Match) -> Iterator[Chunk]:
        typer_class = OutcomeTyper if self.job.holds == "outcomes" else SearchTyper
        metrics = [m for m in self.job.metrics if m in match or not m.is_declared]
        typer, tally = typer_class(self.job.logs, reader.favours_decimal_comma, metrics), self.tally
        for raw in self._within_limit(reader.chunks(match.in_file)):
            size, tally.most_rows = len(raw.row_numbers), reader.most_rows
            raw.columns.update({n: pa.repeat(text, size) for n, text in match.constants.items()})
            typed = typer.type(raw.columns) if size else None
            tally.has_negative_amounts = typer.has_negative_amounts
            yield Chunk(raw, typed)
        tally.notes |= typer.notes | reader.notes
        tally.note_once(self._profiler.of_nans(typer.amounts_with_nan))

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


def _without(rows: pa.Table, is_bad: Column | None) -> pa.Table:
    return rows if is_bad is None else rows.filter(pc.invert(is_bad))


@contextmanager
def _strange_columns_explained() -> Iterator[None]:
    """Turns a library's error on a strange column into a DataError, which rejects the file.

    One strange file must not stop every run until somebody notices.
    """
    try:
        yield
    except _OF_STRANGE_COLUMNS as error:
        remedy = "Export its columns as plain text, numbers and times."
        raise DataError(f"a column cannot be read ({error}). {remedy}") from None
