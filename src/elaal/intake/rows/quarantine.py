"""Sets a file's bad rows aside, and sums up what was wrong with them.

Each bad row becomes a line of JSON with its file, row number, reason and values. Rows are numbered
as in a spreadsheet, so the first under a header is row 2.
"""

import json
import shutil
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from elaal.intake.formats import RawChunk
from elaal.intake.formats.base import Column
from elaal.intake.lake.checks import BadRow, Fault
from elaal.intake.rows import values
from elaal.quality.log_suite import MAX_ID_LENGTH, FailedCheck

_EXAMPLES, _EXAMPLES_IN_SUMMARY = 10, 3
_LONGEST_EXAMPLE = 200
_LONGEST_VALUE = 20_000
_ROWS_AT_A_TIME = 20_000
_KEPT_BYTES = 256 << 20
_KEPT_FILES = 2_000


class Quarantine:
    def __init__(self, path: Path, file_name: str) -> None:
        self._path = path
        self._file_name = file_name
        self._faults: dict[str, Fault] = {}
        self.rows = 0
        self.faulted_columns: set[str] = set()

    @property
    def faults(self) -> list[Fault]:
        """Returns what the bad rows break, from the most common fault down."""
        return sorted(self._faults.values(), key=lambda fault: -fault.rows)

    def count(self, chunk: RawChunk, broken: Sequence[FailedCheck]) -> Column | None:
        """Takes note of the chunk's bad rows, and returns which of its rows they are."""
        for row in chunk.malformed:
            self._note(f"a row {row.fault}", 1, [BadRow(row.number)])
        for failed in broken:
            indices = np.flatnonzero(failed.rows)
            examples = _examples(chunk, failed.column, indices[:_EXAMPLES])
            self._note(f"{failed.column} {failed.requirement}", len(indices), examples)
            self.faulted_columns.add(failed.column)
        is_bad = reduce(pc.or_, (failed.rows for failed in broken)) if broken else None
        self.rows += len(chunk.malformed) + (0 if is_bad is None else is_bad.true_count)
        return is_bad

    def store(self, chunk: RawChunk, broken: Sequence[FailedCheck], is_bad: Column | None) -> None:
        """Stores the bad rows as the user wrote them, so that they outlast the file."""
        self._append(
            {"row": row.number, "reason": f"a row {row.fault}", "text": row.text[:_LONGEST_VALUE]}
            for row in chunk.malformed
        )
        for indices, reasons in with_reasons(is_bad, broken):
            cells = {name: _as_written(raw, indices) for name, raw in chunk.columns.items()}
            self._append(
                {
                    "row": int(number),
                    "reason": reasons[index],
                    "values": {name: column[index] for name, column in cells.items()},
                }
                for index, number in enumerate(chunk.row_numbers[indices])
            )

    def take_over(self, later: "Quarantine") -> None:
        """Adds the bad rows of a later part of the same file."""
        self.rows += later.rows
        self.faulted_columns |= later.faulted_columns
        for fault in later._faults.values():
            self._note(fault.requirement, fault.rows, fault.examples)
        if later.rows:
            with later._path.open("rb") as theirs, self._path.open("ab") as ours:
                shutil.copyfileobj(theirs, ours)

    def summary(self) -> str:
        return "; ".join(
            f"{fault.requirement} ({fault.rows:,} of them, such as "
            f"{', '.join(map(str, fault.examples[:_EXAMPLES_IN_SUMMARY]))})"
            for fault in self.faults
        )

    def _note(self, requirement: str, count: int, examples: Sequence[BadRow]) -> None:
        fault = self._faults.setdefault(requirement, Fault(requirement))
        fault.rows += count
        fault.examples += examples[: _EXAMPLES - len(fault.examples)]

    def _append(self, entries: Iterable[dict[str, Any]]) -> None:
        lines = [json.dumps({"file": self._file_name, **entry}) + "\n" for entry in entries]
        if lines:
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.writelines(lines)


def with_reasons(
    is_bad: Column | None, broken: Sequence[FailedCheck]
) -> Iterator[tuple[Column, list[str]]]:
    """Yields the indices of the bad rows, a bounded number at a time, and what each row breaks."""
    bad = np.flatnonzero([] if is_bad is None else is_bad)
    for start in range(0, len(bad), _ROWS_AT_A_TIME):
        indices = bad[start : start + _ROWS_AT_A_TIME]
        breaks = {f"{r.column} {r.requirement}": np.asarray(r.rows.take(indices)) for r in broken}
        by_row = zip(*breaks.values(), strict=True)
        yield indices, ["; ".join(compress(breaks, is_broken)) for is_broken in by_row]


def trim_quarantine(folder: Path) -> None:
    """Deletes the oldest files beyond the limits. Their rows still count as quarantined."""
    files = {file: file.stat() for file in folder.glob("*.jsonl")}
    size = 0
    for rank, file in enumerate(sorted(files, key=lambda file: -files[file].st_mtime_ns)):
        size += files[file].st_size
        if rank >= _KEPT_FILES or (rank and size > _KEPT_BYTES):
            file.unlink()


def _as_written(raw: Column, indices: Column) -> list[str]:
    text = values.texts(raw.take(indices), lambda t: pc.utf8_slice_codeunits(t, 0, _LONGEST_VALUE))
    return list(text.to_pylist())


def _examples(chunk: RawChunk, column: str, indices: Column) -> list[BadRow]:
    numbers = chunk.row_numbers[indices].tolist()
    # Examples are shown on pages, where no user id may appear.
    if column == "user_id" or column not in chunk.columns:
        return [BadRow(number) for number in numbers]
    written, users, searches = (
        _as_written(chunk.columns[name], indices) if name in chunk.columns else [""] * len(numbers)
        for name in (column, "user_id", "search_id")
    )
    return [
        BadRow(number, _shortened(value), user[:MAX_ID_LENGTH], search[:MAX_ID_LENGTH])
        for number, value, user, search in zip(numbers, written, users, searches, strict=True)
    ]


def _shortened(value: str) -> str:
    return value[:_LONGEST_EXAMPLE] + "…" * (len(value) > _LONGEST_EXAMPLE)
