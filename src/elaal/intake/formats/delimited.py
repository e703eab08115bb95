"""CSV and its kin, with every value read as text."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from elaal.errors import DataError
from elaal.intake.columns import header_key, known_headers
from elaal.intake.formats.base import Column, MalformedRow, RawChunk
from elaal.intake.unpacking import MAX_LINE_BYTES, Unpacked
from elaal.settings import LogSettings

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_BLOCK_BYTES = 16 << 20
_MOST_MALFORMED_AT_ONCE = 250_000
_UNCLOSED_QUOTE = (
    "a quotation mark {where} is not closed, and would swallow the rows after it. If the file "
    "does not quote its values, set logs.quoted to false in elaal.yaml; otherwise mend that row."
)


class DelimitedReader:
    def __init__(self, file: Unpacked, logs: LogSettings) -> None:
        self._path = file.path
        self._quoted = logs.quoted
        self._title_lines, self._delimiter, headers = _find_header(file, logs)
        self.headers: Sequence[str] = headers
        self.most_rows = file.lines - self._title_lines - 1
        self.favours_decimal_comma = self._delimiter == ";"

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        if not self.most_rows:
            return
        skipped: list[MalformedRow] = []
        next_row = self._title_lines + 2
        for batch in self._batches(skipped):
            # The reader runs ahead, so `skipped` may already hold rows of the next batch.
            gaps = np.array([row.number for row in skipped], dtype=np.int64)
            span = np.arange(next_row, next_row + len(batch) + len(gaps))
            numbers = span[~np.isin(span, gaps)][: len(batch)]
            next_row = int(numbers[-1]) + 1 if len(numbers) else next_row
            passed = skipped[: int((gaps < next_row).sum())]
            del skipped[: len(passed)]
            self._refuse_swallowed_rows(batch, numbers)
            wanted = {ours: batch.column(index) for ours, index in columns.items()}
            is_row = pc.invert(self._is_filler(wanted, columns))
            yield RawChunk(
                {ours: values.filter(is_row) for ours, values in wanted.items()},
                numbers[is_row.to_numpy(zero_copy_only=False)],
                self._malformed(passed),
            )
        if malformed := self._malformed(skipped):
            nothing = dict.fromkeys(columns, pa.array([], pa.string()))
            yield RawChunk(nothing, np.array([], dtype=np.int64), malformed)

    def _batches(self, skipped: list[MalformedRow]) -> Iterator[pa.RecordBatch]:
        def set_aside(row: pyarrow.csv.InvalidRow) -> Literal["skip", "error"]:
            fault = f"must have {row.expected_columns} values, as the header does"
            skipped.append(MalformedRow(row.number or 0, fault, row.text))
            return "skip" if len(skipped) < _MOST_MALFORMED_AT_ONCE else "error"

        names = [str(index) for index in range(len(self.headers))]
        try:
            yield from pyarrow.csv.open_csv(
                self._path,
                pyarrow.csv.ReadOptions(
                    use_threads=False,  # or malformed rows come without their numbers
                    block_size=_BLOCK_BYTES,
                    skip_rows=self._title_lines + 1,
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
                    f"a row {skipped[0].fault}, and from row {skipped[0].number:,} on "
                    f"{len(skipped):,} do not. Check the header and the delimiter."
                ) from None
            raise DataError(_UNCLOSED_QUOTE.format(where=f"({error})")) from None

    def _is_filler(self, wanted: dict[str, Column], columns: Mapping[str, int]) -> Column:
        """Blank rows, and the header again where files were joined."""
        blank = (pc.equal(pc.ascii_trim_whitespace(values), "") for values in wanted.values())
        header = (pc.ends_with(wanted[ours], self.headers[i]) for ours, i in columns.items())
        return pc.or_(reduce(pc.and_, blank), reduce(pc.and_, header))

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
        return [row for row in skipped if row.text.strip(f" \t{self._delimiter}")]

    def _refuse_rows_within(self, value: str, number: int) -> None:
        if "\n" in value.strip() and value.count(self._delimiter) >= len(self.headers) - 1:
            raise DataError(_UNCLOSED_QUOTE.format(where=f"in row {number:,}"))


def _find_header(file: Unpacked, logs: LogSettings) -> tuple[int, str, list[str]]:
    """The line and the delimiter that give the most of our columns, or else the most columns."""
    known = known_headers(logs)
    csv.field_size_limit(2 * MAX_LINE_BYTES)
    with file.path.open(encoding="utf-8") as text:
        candidates = [
            (number, delimiter, [cell.strip() for cell in cells])
            for number, line in enumerate(islice(text, _HEADER_WITHIN_LINES))
            for delimiter in _DELIMITERS
            for cells in csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        ]

    def fit(candidate: tuple[int, str, list[str]]) -> tuple[int, bool, int, int]:
        number, _, cells = candidate
        matches = len(known & {header_key(cell) for cell in cells})
        return matches if matches > 1 else 0, sum(map(bool, cells)) > 4, -number, len(cells)

    return max(candidates, key=fit)
