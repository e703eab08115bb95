"""Finds the header of delimited text, and any later one where files were joined."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from elaal.errors import DataError
from elaal.intake.formats.unpacking import MAX_LINE_BYTES
from elaal.intake.rows.columns import known_headers
from elaal.settings.reading import ReadingSettings, header_key

_DELIMITERS = ",;\t|\x01"
_HEADER_WITHIN_LINES = 50
_BLOCK_BYTES = 1 << 18
_A_TIME = re.compile(r"\d[-/.]\d+,?[T ]+\d\d?:\d\d|^1\d{9}(\d{3}){0,3}(\.\d+)?$|^\d{8}T\d{4}")


@dataclass(frozen=True)
class Header:
    names: list[str]
    delimiter: str
    lines: int
    """The number of lines above the first row: any title, and the header if the file has one."""


@dataclass(frozen=True)
class Section:
    """The range of bytes that holds the rows under one header."""

    names: list[str]
    start: int
    end: int


def find_header(path: Path, logs: ReadingSettings) -> Header:
    """Finds the line and the delimiter that give the most of our columns, else the most columns."""
    csv.field_size_limit(2 * MAX_LINE_BYTES)
    known = known_headers(logs) | set(map(header_key, logs.header or ()))
    with path.open(encoding="utf-8", newline="\n") as text:
        lines = list(islice(text, _HEADER_WITHIN_LINES))
    candidates = [
        Header(_cells(line, delimiter), delimiter, number)
        for number, line in enumerate(lines, start=1)
        for delimiter in _DELIMITERS
    ]

    def matches(header: Header) -> int:
        count = len(known & set(map(header_key, header.names)))
        return count if count > 1 and not _has_a_time(header.names) else 0

    # A second header, with more of our columns, must not make a title of the rows above it.
    first = next((c.lines for c in candidates if matches(c)), len(lines))
    end = next((c.lines for c in candidates if c.lines > first and _has_a_time(c.names)), None)
    best = max(
        (c for c in candidates if end is None or c.lines < end),
        key=lambda c: (matches(c), sum(map(bool, c.names)) > 4, -c.lines, len(c.names)),
    )
    above = [c for c in candidates if c.lines < best.lines and c.delimiter == best.delimiter]
    as_wide = (c for c in above if sum(map(bool, c.names)) >= max(5, len(best.names) - 2))
    best = next((c for c in as_wide if _has_a_time(c.names)), best)
    if not matches(best) and logs.header:
        return _given(list(logs.header), lines, logs)
    numbers = sum(bool(re.fullmatch(r"-?[\d.]+", name)) for name in best.names)
    if not matches(best) and len(best.names) > 2 and (_has_a_time(best.names) or numbers > 1):
        raise DataError(
            f"it has no header: its first row is already data, with {len(best.names)} values. List "
            "the columns in their order as logs.header in elaal.yaml, as in logs: {header: "
            "[search_id, user_id, timestamp, query, cohort, ad_load, conversion, revenue]}"
        )
    return best


def find_sections(path: Path, header: Header, logs: ReadingSettings) -> list[Section]:
    """Cuts the file into sections wherever a header comes that differs from the one before it."""
    with path.open("rb") as file:
        start = sum(map(len, islice(file, header.lines)))
    known = known_headers(logs) | set(map(header_key, header.names))
    names, sections = header.names, []
    for at, line in _lines_naming(_known_name(names, logs), path, start):
        cells = _cells(line.decode().lstrip("\ufeff"), header.delimiter)
        matches = len(known & set(map(header_key, cells)) - {""})
        if cells[1:] == names[1:] and cells[0].endswith(names[0]):
            continue
        if matches < max(2, min(len(names), len(cells), 8) / 2):
            continue
        if not _has_a_time(cells):
            sections.append(Section(names, start, at))
            names, start = cells, at + len(line)
        elif cells[1 - len(names) :] != names[1:]:
            raise DataError(
                "a row runs into another header on the same line. This happens when files that "
                "lack a final line break are joined. Deliver them as separate files."
            )
    return [*sections, Section(names, start, path.stat().st_size)]


def _given(names: list[str], lines: list[str], logs: ReadingSettings) -> Header:
    escape = None if logs.escape == "none" else "\\"
    widths = Counter(
        (len(cells), delimiter)
        for line in lines
        for delimiter in _DELIMITERS
        for cells in (_cells(line, delimiter), _cells(line, delimiter, escape))
        if len(cells) > 1
    )
    delimiter = max(_DELIMITERS, key=lambda delimiter: widths[len(names), delimiter])
    if not widths[len(names), delimiter]:
        width = max(widths, key=lambda key: (widths[key], key), default=(1, ""))[0]
        raise DataError(
            f"its rows have {width} values, and logs.header names {len(names)} columns. Name "
            "every column, including those that elaal does not read."
        )
    return Header(names, delimiter, 0)


def _cells(line: str, delimiter: str, escape: str | None = None) -> list[str]:
    rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True, escapechar=escape)
    return [cell.strip() for row in rows for cell in row] or [""]


def _has_a_time(cells: list[str]) -> bool:
    return any(map(_A_TIME.search, cells))


def _known_name(names: list[str], logs: ReadingSettings) -> str:
    """Returns a name that every header has and few rows do."""
    wanted = header_key(logs.columns.get("timestamp", "timestamp"))
    return max(names, key=lambda name: (header_key(name) == wanted, len(name)))


def _lines_naming(name: str, path: Path, start: int) -> Iterator[tuple[int, bytes]]:
    """Yields the offset and the text of each line in which a value ends in this name."""
    words = re.split(rb"[\s_-]+", name.encode().lower())
    spelled = rb"[ _-]?".join(map(re.escape, words))
    pattern = re.compile(rb'%b[" ]*[%b\n]' % (spelled, _DELIMITERS.encode()))
    with path.open("rb") as file:
        file.seek(start)
        while block := file.read(_BLOCK_BYTES) + file.readline():
            lowered, end = block.lower(), 0
            while (at := lowered.find(words[0], end)) >= 0 and (
                found := pattern.search(lowered, at)
            ):
                begin = block.rfind(b"\n", 0, found.start()) + 1
                end = block.find(b"\n", found.start()) + 1
                yield start + begin, block[begin:end]
            start += len(block)
