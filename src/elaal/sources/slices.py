"""Cuts a database's rows into slices of its cursor, which are then read like files.

Rows beyond the last slice become a new one. Each run also has the database count the rows in the
earlier slices, and a slice whose count has changed is read again. That catches a row that commits
late or shares a cursor value, however late it is, without fetching the rows that are known.

There are known limits. A deleted row still counts, as a deleted file's rows do. An update that
leaves the cursor as it was is noticed only if its slice changes in another way. On PostgreSQL and
DuckDB, the count comes with a checksum of the cursor and the id columns. Elsewhere a late row can
go unnoticed if another row leaves its slice between the same two runs.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.sources.databases import Database
from elaal.sources.listing import Entry
from elaal.sources.parts import version_of

_SLICE_ROWS = 100_000
# A run counts this many of the newest slices, and as many older ones, which take turns.
_SLICES_COUNTED = 168
_NO_ROWS = "no rows"
_EARLIEST_END = datetime(1900, 1, 1, tzinfo=UTC)
_PLAIN_TEXT = re.compile(r"[\w .:+/-]*")


@dataclass(frozen=True)
class _Slice:
    number: int
    above: str | None
    up_to: str
    """The slice's upper bound.

    It and `above` are SQL literals. The catalog keeps this one, in the slice's name.
    """


def database_entries(
    database: Database, cursor: str | None, known: Mapping[str, str | None], most_rows: int | None
) -> list[Entry]:
    """Returns an entry for each slice, or just one for a sample or where there is no cursor.

    `known` has the version of each entry read so far, or None if it must be read again.
    """
    slicer = _Slicer(database, cursor) if cursor else None
    database.warn_of_missing_rows()
    if slicer and not most_rows:
        return slicer.entries(known)
    # One row more shows a sample's reader that it has not seen all.
    limit = f"limit {most_rows + 1}" if most_rows else ""
    return [Entry("rows", partial(database.export, limit), version=uuid4().hex)]


class _Slicer:
    def __init__(self, database: Database, cursor: str) -> None:
        self._database = database
        names = database.schema.names
        alike = [name for name in names if name.casefold() == cursor.casefold()]
        if not alike:
            raise database.subject.unreadable(
                f"it has no column {cursor!r}", f"Set its cursor to one of: {', '.join(names)}."
            )
        self._name = cursor if cursor in alike else alike[0]
        self._column = database.quoted(self._name)
        self._unsliced = f"{self._column} is null"
        kind = database.schema.field(self._name).type
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            # A time far ahead would end the last slice, which would then grow without end.
            tomorrow = (hours.now() + timedelta(days=1)).replace(tzinfo=None)
            limit = tomorrow.date() if pa.types.is_date(kind) else tomorrow
            self._unsliced += f" or {self._column} > {self._literal(limit)}"

    def entries(self, known: Mapping[str, str | None]) -> list[Entry]:
        old = self._known_slices(known)
        new = self._new_slices(old[-1] if old else None)
        versions = {part.number: known.get(self._title(part)) for part in old}
        pages = [
            old[max(end - _SLICES_COUNTED, 0) : end] for end in range(len(old), 0, -_SLICES_COUNTED)
        ]
        turn = 1 + _turn() % max(len(pages) - 1, 1)
        for number, page in enumerate(pages):
            if number in (0, turn) or not all(versions[part.number] for part in page):
                versions |= self._versions(page)
        versions |= self._versions(new) if new else {}
        entries = [
            self._entry(self._title(part), self._within(part, part), versions[part.number] or "")
            for part in (*old, *new)
        ]
        return entries + self._unsliced_rows(known)

    def _unsliced_rows(self, known: Mapping[str, str | None]) -> list[Entry]:
        title = f"{self._name} empty or ahead"
        version = self._census("0", self._unsliced).get(0, _NO_ROWS)
        is_changed = version != _NO_ROWS or title in known
        return [self._entry(title, self._unsliced, version)] if is_changed else []

    def _entry(self, title: str, condition: str, version: str) -> Entry:
        return Entry(title, partial(self._database.export, f"where {condition}"), version=version)

    def _title(self, part: _Slice) -> str:
        return f"{self._name} slice {part.number} up to {part.up_to}"

    def _known_slices(self, known: Mapping[str, str | None]) -> list[_Slice]:
        title = re.compile(rf"{re.escape(self._name)} slice (\d+) up to (.+)")
        ends = sorted((int(match[1]), match[2]) for match in map(title.fullmatch, known) if match)
        starts = [None, *(up_to for _, up_to in ends)]
        return [_Slice(n, above, up_to) for (n, up_to), above in zip(ends, starts, strict=False)]

    def _new_slices(self, last: _Slice | None) -> list[_Slice]:
        column, database = self._column, self._database
        beyond = f"from {database.relation} where not ({self._unsliced})"
        beyond += f" and {column} > {last.up_to}" if last else ""
        rows = int(database.query(f"select count(*) {beyond}")[0][0].as_py())
        if not rows:
            return []
        tile = f"ntile({math.ceil(rows / _SLICE_ROWS)}) over (order by {column})"
        ends = database.query(
            f"select distinct max({column}) from (select {column}, {tile} as elaal_tile {beyond}) "
            "as tiles group by elaal_tile order by 1"
        )
        slices = []
        for end in _python_values(ends[0]) if len(ends) else ():
            number, above = (last.number + 1, last.up_to) if last else (1, None)
            last = _Slice(number, above, self._literal(end))
            slices.append(last)
        return slices

    def _versions(self, neighbours: Sequence[_Slice]) -> dict[int, str]:
        counted = self._census(
            self._number(neighbours), self._within(neighbours[0], neighbours[-1])
        )
        return {part.number: counted.get(part.number, _NO_ROWS) for part in neighbours}

    def _census(self, number: str, condition: str) -> dict[int, str]:
        # The count alone stays the same where one row comes late just as another is updated away.
        measures = f"count(*), {self._database.checksum(self._name)}"
        counted = self._database.query(
            f"select {number} as elaal_slice, {measures} from {self._database.relation} "
            f"where {condition} group by 1"
        )
        rows = zip(*map(_python_values, counted.columns), strict=True)
        return {int(number): version_of(*map(str, facts)) for number, *facts in rows}

    def _number(self, slices: Sequence[_Slice]) -> str:
        """Returns SQL that finds the number of a row's slice by halving."""
        if len(slices) == 1:
            return str(slices[0].number)
        lower, upper = slices[: len(slices) // 2], slices[len(slices) // 2 :]
        return (
            f"case when {self._column} <= {lower[-1].up_to} then {self._number(lower)} "
            f"else {self._number(upper)} end"
        )

    def _within(self, first: _Slice, last: _Slice) -> str:
        start = f"{self._column} > {first.above} and " if first.above else ""
        return f"{start}{self._column} <= {last.up_to} and not ({self._unsliced})"

    def _literal(self, value: object) -> str:
        """Returns a value of the cursor as an SQL literal.

        Drivers differ in how they bind values, and all take a number or a quoted time. Not all
        compare a number with a quoted one.
        """
        if isinstance(value, int | Decimal):
            return format(Decimal(value), "f")
        if isinstance(value, float) and math.isfinite(value):
            return format(value, ".16e")  # without an exponent, most would read it as a decimal
        text = value.isoformat(" ") if isinstance(value, datetime) else str(value)
        if not _PLAIN_TEXT.fullmatch(text):
            raise self._database.subject.unreadable(
                f"its cursor {self._name} holds values that are neither times nor numbers",
                "Name a column that grows with each row, such as the time at which the row was "
                "added.",
            )
        return f"'{text}'"


def _python_values(column: Any) -> list[Any]:
    """Returns the column's values. Times are in UTC, and minus infinity is an early time."""
    kind = column.type
    if pa.types.is_timestamp(kind) and kind.tz:
        kind = pa.timestamp(kind.unit, "UTC")
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        column, earliest = column.cast(kind), pa.scalar(_EARLIEST_END, kind)
        column = pc.if_else(pc.less(column, earliest), earliest, column)
    return list(column.to_pylist())


def _turn() -> int:
    return hours.hour_of(hours.now())
