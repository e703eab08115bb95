"""Reads CSV and other delimited text, with every value as text."""

import mmap
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from elaal.dimensions import Dimension
from elaal.errors import DataError
from elaal.intake.formats import escapes
from elaal.intake.formats.base import Column, MalformedRow, RawChunk, same_name_error
from elaal.intake.formats.headers import Section, find_header, find_sections
from elaal.intake.formats.spellings import merged_by_case
from elaal.intake.formats.unpacking import MAX_LINE_BYTES, Unpacked
from elaal.metrics import Metric
from elaal.settings.reading import ReadingSettings, header_key
from elaal.warning_codes import Code, CodedWarning

_BLOCK_BYTES = 16 << 20
_MOST_MALFORMED_AT_ONCE = 250_000
_UNCLOSED_QUOTE = (
    "a quotation mark {where} is not closed, and would swallow the rows after it. If the file "
    "does not quote its values, set logs.quoted to false in elaal.yaml; otherwise repair that row."
)
# Where one of these or a metric is missing under a later header, no row would be found bad for it.
_EMPTY_IS_A_VALUE = ("query", "conversion", "revenue", "capped_revenue")
_MISPLACED_QUOTES = Code.AMBIGUOUS_TEXT.warning(
    "has values with text after their closing quotation mark. Both marks were dropped from those "
    "values. If the file does not quote its values, set logs.quoted to false in elaal.yaml."
)
_NULLS = pa.array(["", "\\N"])
_END_OF_A_DUMP = "\\."


class DelimitedReader:
    omits_empty_columns = False

    def __init__(self, file: Unpacked, logs: ReadingSettings) -> None:
        if file.overlong_line:
            raise DataError(
                f"line {file.overlong_line:,} is longer than the limit of {MAX_LINE_BYTES:,} "
                "bytes. A log has one row to a line; export it as CSV or JSON Lines."
            )
        self._path, self._quoted = file.path, logs.quoted
        self._header = find_header(file.path, logs)
        self._sections = find_sections(file.path, self._header, logs)
        self._ambiguous_columns: set[int] = set()
        if file.has_backslash:
            self._undo_escapes(logs)
        names = list(self._header.names)
        for section in self._sections[1:]:
            names += [n for n in section.names if header_key(n) not in map(header_key, names)]
        self.headers: Sequence[str] = names
        self.most_rows = file.lines - self._header.lines
        self.favours_decimal_comma = self._header.delimiter == ";"
        self.notes: set[CodedWarning] = set()
        with _in_memory(self._path) as text:
            if self._quoted and escapes.has_misplaced_quotes(text, self._header.delimiter):
                self.notes.add(_MISPLACED_QUOTES)

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        declared = (name for name in columns if isinstance(name, Metric | Dimension))
        return self._chunks(columns, [*_EMPTY_IS_A_VALUE, *declared])

    def records(self, is_wanted: Callable[[str], bool]) -> Iterator[RawChunk]:
        named = [index for index, name in enumerate(self.headers) if name]
        wanted = [index for index in named if is_wanted(self.headers[index])] or named
        for chunk in self._chunks({str(index): index for index in wanted}, ()):
            columns = (
                (self.headers[index], pc.if_else(pc.is_in(text, _NULLS), None, text))
                for index, text in zip(wanted, chunk.columns.values(), strict=True)
            )
            yield replace(chunk, columns=merged_by_case(columns, self.notes))

    def _chunks(self, columns: Mapping[str, int], needed: Sequence[str]) -> Iterator[RawChunk]:
        if self._ambiguous_columns & set(columns.values()):
            self.notes.add(
                Code.AMBIGUOUS_TEXT.warning(
                    "has backslashes that could be escapes or ordinary characters, and were read "
                    "as ordinary characters. " + escapes.REMEDY
                )
            )
        header_row = self._header.lines
        content = pa.memory_map(str(self._path)).read_buffer()
        for section in self._sections:
            places = self._places(section, columns)
            if lacking := [ours for ours in needed if ours in columns and ours not in places]:
                raise DataError(
                    f"the header in row {header_row:,} has no column for {', '.join(lacking)}, "
                    "though another header in the file has one. Split the file at each header."
                )
            rows = _Rows(section.names, self._header.delimiter, self._quoted)
            text = content[section.start : section.end]
            header_row = yield from rows.chunks(text, header_row + 1, places, list(columns))

    def _places(self, section: Section, columns: Mapping[str, int]) -> dict[str, int]:
        """Returns the index of each column under this section's header."""
        if section.names == self._sections[0].names:
            return {ours: index for ours, index in columns.items() if index < len(section.names)}
        keys = [header_key(name) for name in section.names]
        wanted = {ours: header_key(self.headers[index]) for ours, index in columns.items()}
        for key in wanted.values():
            if keys.count(key) > 1:
                raise same_name_error([name for name in section.names if header_key(name) == key])
        return {ours: keys.index(key) for ours, key in wanted.items() if key in keys}

    def _undo_escapes(self, logs: ReadingSettings) -> None:
        with _in_memory(self._path) as text:
            verdict = escapes.settle(text, self._sections, self._header.delimiter, logs)
            self._ambiguous_columns = verdict.ambiguous_columns
            if verdict.dialect.escapes != escapes.Escapes.NOWHERE:
                self._path, self._quoted = self._path.with_name("unescaped"), True
                verdict.dialect.rewrite(text, self._path)
                self._sections = find_sections(self._path, self._header, logs)


class _Rows:
    """Reads the rows under one header."""

    def __init__(self, names: list[str], delimiter: str, quoted: bool) -> None:
        self._names, self._delimiter, self._quoted = names, delimiter, quoted

    def chunks(
        self, text: pa.Buffer, first_row: int, places: Mapping[str, int], columns: Sequence[str]
    ) -> Generator[RawChunk, None, int]:
        """Yields the rows in chunks, and returns the number of the row after the last."""
        skipped: list[MalformedRow] = []
        next_row = first_row
        for batch in self._batches(text, first_row, skipped) if text.size else ():
            # The reader runs ahead, so `skipped` may already hold rows of the next batch.
            gaps = np.array([row.number for row in skipped], dtype=np.int64)
            span = np.arange(next_row, next_row + len(batch) + len(gaps))
            numbers = span[~np.isin(span, gaps)][: len(batch)]
            next_row = int(numbers[-1]) + 1 if len(numbers) else next_row
            passed = skipped[: int((gaps < next_row).sum())]
            del skipped[: len(passed)]
            self._refuse_swallowed_rows(batch, numbers)
            if (is_filler := self._is_filler(batch, places)).true_count:
                batch, numbers = batch.filter(pc.invert(is_filler)), numbers[~np.asarray(is_filler)]
            wanted = {
                ours: batch.column(places[ours]) if ours in places else pa.repeat("", len(batch))
                for ours in columns
            }
            yield RawChunk(wanted, numbers, self._malformed(passed))
        if malformed := self._malformed(skipped):
            nothing = dict.fromkeys(columns, pa.array([], pa.string()))
            yield RawChunk(nothing, np.array([], dtype=np.int64), malformed)
        return next_row + len(skipped)

    def _batches(
        self, text: pa.Buffer, first_row: int, skipped: list[MalformedRow]
    ) -> Iterator[pa.RecordBatch]:
        def set_aside(row: pyarrow.csv.InvalidRow) -> Literal["skip", "error"]:
            fault = f"must have {row.expected_columns} values, as the header does"
            skipped.append(MalformedRow(first_row - 1 + (row.number or 0), fault, row.text))
            return "skip" if len(skipped) < _MOST_MALFORMED_AT_ONCE else "error"

        names = [str(index) for index in range(len(self._names))]
        try:
            yield from pyarrow.csv.open_csv(
                pa.BufferReader(text),  # type: ignore[arg-type]
                pyarrow.csv.ReadOptions(
                    use_threads=False,  # or malformed rows come without their numbers
                    block_size=_BLOCK_BYTES,
                    column_names=names,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char='"' if self._quoted else False,
                    newlines_in_values=self._quoted,
                    ignore_empty_lines=False,  # so that row numbers are a spreadsheet's
                    invalid_row_handler=set_aside,
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid as error:
            if len(skipped) >= _MOST_MALFORMED_AT_ONCE:
                raise DataError(
                    f"a row {skipped[0].fault}, but {len(skipped):,} do not, starting with row "
                    f"{skipped[0].number:,}. Check the header and the delimiter."
                ) from None
            raise DataError(_UNCLOSED_QUOTE.format(where=f"({error})")) from None

    def _is_filler(self, batch: pa.RecordBatch, places: Mapping[str, int]) -> Column:
        """Marks the rows that are blank, or are the header again where files were joined."""
        cells = {index: batch.column(index) for index in places.values() or [0]}
        blank = (pc.equal(pc.ascii_trim_whitespace(values), "") for values in cells.values())
        header = (pc.ends_with(values, self._names[index]) for index, values in cells.items())
        return pc.or_(_in_every_column(blank), _in_every_column(header))

    def _refuse_swallowed_rows(self, batch: pa.RecordBatch, numbers: Column) -> None:
        for values in batch.columns:
            text = values.buffers()[2]
            if text is None or b"\n" not in text.to_pybytes():
                continue
            for index in np.flatnonzero(pc.match_substring(values, "\n")):
                self._refuse_rows_within(values[int(index)].as_py(), numbers[index])

    def _malformed(self, skipped: list[MalformedRow]) -> list[MalformedRow]:
        for row in skipped:
            self._refuse_rows_within(row.text, row.number)
        padding, no_rows = f" \t{self._delimiter}", ("", _END_OF_A_DUMP)
        return [row for row in skipped if row.text.strip(padding) not in no_rows]

    def _refuse_rows_within(self, value: str, number: int) -> None:
        if "\n" in value.strip() and value.count(self._delimiter) >= len(self._names) - 1:
            raise DataError(_UNCLOSED_QUOTE.format(where=f"in row {number:,}"))


@contextmanager
def _in_memory(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        yield text


def _in_every_column(tests: Iterator[Column]) -> Column:
    """Marks the rows that pass every test. The first test mostly spares the rest."""
    passed = next(tests)
    return reduce(pc.and_, tests, passed) if passed.true_count else passed
