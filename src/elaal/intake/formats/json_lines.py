"""Reads JSON records, with every value as text so that a line cannot change a column's type."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, takewhile
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats import tombstones
from elaal.intake.formats.base import Column, MalformedRow, RawChunk
from elaal.intake.formats.json_layout import COMMENT_MARKS, TITLE_LINES, one_record_a_line
from elaal.intake.formats.json_types import OBJECT, pointer, select, shape_of, typed
from elaal.intake.formats.nested import FieldPath
from elaal.intake.formats.unpacking import Unpacked
from elaal.settings.reading import MAX_COLUMNS, header_key
from elaal.warning_codes import CodedWarning

_BLOCK_BYTES, _BLOCK_LINES = 32 << 20, 500_000
_READ_BYTES = 1 << 19
_NO_ROWS = pa.array(["", *tombstones.WORDS])
_LINES_SHOWING_FIELDS, _BYTES_SHOWING_FIELDS = 100, 1 << 17
_DEEPEST_FIELD = 6
# A value under the name of its type, as Avro, MongoDB and DynamoDB write it.
TYPE_NAME = (
    r"(string|int|long|float|double|boolean|null|(\w+\.)+[A-Z]\w*|\$(oid|date|number\w+)|S|N|BOOL)"
)
_WRAPPED = rf'^\{{"{TYPE_NAME}":("([^"\\]|\\.)*"|[\w.+-]+)\}}$'
_CANONICAL_DATE = r'^\{"\$date":(\{"\$numberLong":"\d+"\})\}$'


class JsonLinesReader:
    favours_decimal_comma = False
    omits_empty_columns = True

    def __init__(self, file: Unpacked, mapped: Sequence[str]) -> None:
        self._blocks = _Blocks(file.path)
        self.most_rows = file.lines
        self.notes: set[CodedWarning] = set()
        keys = None if file.overlong_line else self._keys(give_up_on=r"^\[|[}\]]|null,?$")
        if keys is None:
            records = file.path.with_name("records")
            self.most_rows = one_record_a_line(file, records)
            self._blocks = _Blocks(records)
            keys = self._keys(give_up_on=None)
        if not (keys or any(map(len, self._blocks))):
            self.most_rows = 0
        self._paths = [(key,) for key in keys or []] + self._fields(keys or [], mapped)
        self.headers: Sequence[str] = [".".join(path) for path in self._paths]

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        paths = {ours: self._paths[index] for ours, index in columns.items()}
        pointers = {ours: pointer(path) for ours, path in paths.items()}
        message = tombstones.value_column_around(paths.values(), self.headers)
        for block in self._blocks:
            lines = _with_a_value(block, message) if message else block
            extracted = f"json_extract_string({OBJECT}, ?::varchar[])"
            values = select(extracted, lines, list(pointers.values()))
            is_object = pc.is_valid(values)
            malformed = _malformed(lines.filter(pc.invert(is_object)), "must be one JSON object")
            if is_object.false_count:
                values, lines = values.filter(is_object), lines.filter(is_object)
            cells = {ours: pc.list_element(values, index) for index, ours in enumerate(columns)}
            for ours, place in pointers.items():
                cells[ours], is_nested = _unwrapped(cells[ours], lines, place)
                if ours.endswith("_id"):
                    cells[ours] = _whole_ids(cells[ours], lines, place)
                if is_nested is not None and is_nested.true_count:
                    fault = f"must have one plain value as its {ours}, not a record or a list"
                    malformed += _malformed(lines.filter(is_nested), fault)
                    is_plain = pc.invert(is_nested)
                    cells = {name: column.filter(is_plain) for name, column in cells.items()}
                    lines = lines.filter(is_plain)
            yield RawChunk(cells, lines["number"].to_numpy(), malformed)

    def records(self, is_wanted: Callable[[str], bool]) -> Iterator[RawChunk]:
        # Every chunk has every field, since any line may be the first to show one.
        shape = shape_of(lines["line"] for lines in self._blocks)
        shape = {key: part for key, part in shape.items() if is_wanted(key)} or shape
        # In a stream of many kinds of event, the first records may not show those of a select.
        self._paths = [*dict.fromkeys([*self._paths, *islice(_paths_in(shape), MAX_COLUMNS)])]
        self.headers = [".".join(path) for path in self._paths]
        for lines in self._blocks:
            is_object = select(f"{OBJECT} is not null", lines)
            malformed = _malformed(lines.filter(pc.invert(is_object)), "must be one JSON object")
            lines = lines.filter(is_object)
            cells = {"record": lines["line"]}  # for want of any field
            if shape:
                records = typed(lines["line"].combine_chunks(), shape, self.notes)
                cells = dict(zip(records.type.names, records.flatten(), strict=True))
            yield RawChunk(cells, lines["number"].to_numpy(), malformed)

    def _keys(self, give_up_on: str | None) -> list[str] | None:
        """Returns the sorted keys of the records.

        It returns None if a line that is no record matches `give_up_on`, which shows that the
        records are not one to a line.
        """
        # Writers leave out null fields, so any line may be the first to show a key.
        keys: set[str] = set()
        for lines in self._blocks:
            listed = f"distinct unnest(coalesce(json_keys({OBJECT}), [null]))"
            found = select(listed, lines)
            if found.null_count and give_up_on:
                non_records = lines["line"].filter(select(f"{OBJECT} is null", lines))
                if pc.any(pc.match_substring_regex(non_records, give_up_on)).as_py():
                    return None
            keys.update(found.drop_null().to_pylist())
            if len(keys) > MAX_COLUMNS:
                break
        return sorted(keys)

    def _fields(self, keys: Sequence[str], mapped: Sequence[str]) -> list[FieldPath]:
        """Returns the nested fields of the first records, and the mapped ones of any record."""
        found: dict[FieldPath, None] = {}
        for lines in self._blocks.of(_BYTES_SHOWING_FIELDS):
            first = map(str, lines["line"][:_LINES_SHOWING_FIELDS].to_pylist())
            for line in (line for line in first if line.count("{") > 1):
                found.update(dict.fromkeys(p for p in _paths_in(_parsed(line)) if p[1:]))
            break
        dotted = [tuple(name.split(".")) for name in dict.fromkeys(mapped) if "." in name]
        found.update(dict.fromkeys(self._spellings(keys, dotted)))
        known = {header_key(".".join(path)) for path in found} | set(map(header_key, keys))
        message = tombstones.value_column(keys)
        for path in (path for path in dotted if header_key(".".join(path)) not in known):
            if self._has_field(path) or (path[0] == message and self._lacks_values(message)):
                found[path] = None
        return list(found)

    def _spellings(self, keys: Sequence[str], wanted: Sequence[FieldPath]) -> Iterator[FieldPath]:
        """Yields these fields in each way that any record spells them, so that none is missed."""
        names = {tuple(map(header_key, path)) for path in wanted}
        above = {name[:depth] for name in names for depth in range(1, len(name))}
        paths: list[FieldPath] = [(key,) for key in keys]
        while parents := [path for path in paths if tuple(map(header_key, path)) in above]:
            paths = sorted(self._children(parents))
            yield from (path for path in paths if tuple(map(header_key, path)) in names)

    def _children(self, parents: Sequence[FieldPath]) -> set[FieldPath]:
        children: set[FieldPath] = set()
        listed = f"json_keys({OBJECT}, ?::varchar[])"
        for lines in self._blocks:
            keys = select(listed, lines, list(map(pointer, parents)))
            for index, parent in enumerate(parents):
                found = pc.unique(pc.list_element(keys, index).flatten())
                children.update((*parent, str(key)) for key in found.to_pylist())
        return children

    def _has_field(self, path: FieldPath) -> bool:
        anywhere = f"bool_or(json_exists({OBJECT}, ?))"
        return any(select(anywhere, lines, pointer(path)).true_count for lines in self._blocks)

    def _lacks_values(self, message: str) -> bool:
        return not any(len(_with_a_value(lines, message)) for lines in self._blocks)


class _Blocks:
    """A text's lines that hold anything, with their numbers. A small text is split only once."""

    def __init__(self, path: Path) -> None:
        self._path, size = path, path.stat().st_size
        self._kept = list(self.of(size)) if size <= _BLOCK_BYTES else None

    def __iter__(self) -> Iterator[pa.Table]:
        return self.of(_BLOCK_BYTES) if self._kept is None else iter(self._kept)

    def of(self, size: int) -> Iterator[pa.Table]:
        """Yields blocks of about this many bytes, or of fewer where the lines are short."""
        first = 1
        with self._path.open("rb") as file:
            while block := _whole_lines(file, size):
                text = pa.array([block], pa.binary()).view(pa.string())
                lines = pc.ascii_trim_whitespace(pc.split_pattern(text, "\n").flatten()[:-1])
                table = pa.table({"number": np.arange(first, first + len(lines)), "line": lines})
                if first == 1:
                    table = table.slice(_title_lines(lines[:TITLE_LINES].to_pylist()))
                first += len(lines)
                is_void = pc.is_in(lines[len(lines) - len(table) :], _NO_ROWS)
                yield table.filter(pc.invert(is_void)) if is_void.true_count else table


def _whole_lines(file: BinaryIO, size: int) -> bytes:
    parts, lines = [], 0
    while size > 0 and lines < _BLOCK_LINES and (part := file.read(min(size, _READ_BYTES))):
        parts.append(part)
        size, lines = size - len(part), lines + part.count(b"\n")
    return b"".join([*parts, file.readline()])


def _title_lines(first_lines: Sequence[str | None]) -> int:
    """Counts the lines that are above the first record, and are not even a piece of one."""
    return len(list(takewhile(lambda line: not set(line or "") & set('{}[]"'), first_lines)))


def _with_a_value(lines: pa.Table, message: str) -> pa.Table:
    """Leaves out the records in which this key is null, as it is in a tombstone."""
    has_value = f"json_type({OBJECT}, ?) is distinct from 'NULL'"
    return lines.filter(select(has_value, lines, pointer((message,))))


def _malformed(lines: pa.Table, fault: str) -> list[MalformedRow]:
    rows = (MalformedRow(row["number"], fault, row["line"]) for row in lines.to_pylist())
    return [row for row in rows if not row.text.startswith(COMMENT_MARKS)]


def _unwrapped(values: Column, lines: pa.Table, place: str) -> tuple[Column, Column | None]:
    """Returns the values out of their wrappers, and which are records or lists nonetheless."""
    is_suspect = pc.or_(pc.starts_with(values, "{"), pc.starts_with(values, "[")).fill_null(False)
    if not is_suspect.true_count:
        return values, None
    # A query may look like a record, so the line has to say which it is.
    asked = "json_type(line, ?) in ('OBJECT', 'ARRAY')"
    is_nested = select(asked, lines.filter(is_suspect), place)
    is_nested = pc.replace_with_mask(is_suspect, is_suspect, is_nested)
    values = pc.if_else(
        is_nested, pc.replace_substring_regex(values, _CANONICAL_DATE, r"\1"), values
    )
    is_wrapped = pc.and_(is_nested, pc.match_substring_regex(values, _WRAPPED).fill_null(False))
    wrappers = pa.table({"line": values.filter(is_wrapped)})
    inner = select("json_extract_string(line, '$.*')[1]", wrappers)
    return pc.replace_with_mask(values, is_wrapped, inner), pc.and_not(is_nested, is_wrapped)


def _whole_ids(ids: Column, lines: pa.Table, place: str) -> Column:
    """Drops the `.0` from the ids that were written as JSON numbers.

    The number 71.0 is the id 71, as in a typed table. The text "71.0" is not.
    """
    is_suspect = pc.ends_with(ids, ".0").fill_null(False)
    if not is_suspect.true_count:
        return ids
    is_number = select("json_type(line, ?) = 'DOUBLE'", lines.filter(is_suspect), place)
    is_number = pc.replace_with_mask(is_suspect, is_suspect, is_number)
    return pc.if_else(is_number, pc.utf8_slice_codeunits(ids, 0, -2), ids)


def _parsed(line: str) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _paths_in(record: object, above: FieldPath = ()) -> Iterator[FieldPath]:
    if isinstance(record, dict) and len(above) < _DEEPEST_FIELD:
        for key, value in record.items():
            yield (*above, key)
            yield from _paths_in(value, (*above, key))
