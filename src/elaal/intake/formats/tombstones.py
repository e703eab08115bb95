"""Knows Kafka's tombstones: messages without a value, which are no rows and no faults.

A tombstone deletes nothing, unless a select asks for that with `value is null as is_deleted`.
"""

import re
from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats.base import Column, RawChunk
from elaal.intake.formats.nested import FieldPath
from elaal.settings.reading import header_key

WORDS = ("null", "NULL")
"""A tombstone as Kafka's own tools write it, and as kcat does."""
_TIME = r"(?:\w+:\d{13}|\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*)"
IN_TEXT = re.compile(
    r"(?:null|NULL)+(?=[ \t]*(?:[\n,\]{\x1e]|\\n|null|\Z))"
    rf'|{_TIME}(?:[ \t]+[^\s{{"]+){{0,3}}?[ \t]+null(?=[ \t]*(?:\n|\Z))'
)
"""A tombstone among records, alone or after the time and the tag that every line has."""

_VALUE_NAMES = {"value", "payload"}
# What Kafka Connect, the REST proxy, kcat and Spark put beside a message's value.
_METADATA = {
    *("schema", "key", "topic", "partition", "offset", "headers", "broker"),
    *("timestamp", "timestamptype", "ts", "tstype", "keyschemaid", "valueschemaid"),
}


def value_column(headers: Iterable[str]) -> str | None:
    """Returns the column with the message's value, if all others are Kafka's metadata."""
    columns = {header.partition(".")[0] for header in headers}
    others = [column for column in columns if header_key(column) not in _METADATA]
    return others[0] if len(others) == 1 and header_key(others[0]) in _VALUE_NAMES else None


def value_column_around(paths: Iterable[FieldPath], headers: Sequence[str]) -> str | None:
    """Returns the column with the message's value, if any of these fields lies in it."""
    column = value_column(headers)
    return column if any(path[1:] and path[0] == column for path in paths) else None


def without_tombstones(chunk: RawChunk, values: Column) -> RawChunk:
    """Returns the rows of the chunk whose message has a value."""
    has_value = pc.is_valid(values)
    if pa.types.is_string(values.type):
        has_value = pc.and_not(has_value, pc.is_in(values, pa.array(WORDS)))
    columns = {name: column.filter(has_value) for name, column in chunk.columns.items()}
    numbers = pa.array(chunk.row_numbers).filter(has_value).to_numpy()
    return RawChunk(columns, numbers, chunk.malformed)
