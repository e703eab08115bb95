"""What was found in each file when it was last read, for the tab's Data Docs.

A file's state is worked out from the catalog when it is asked for, so it is never out of date.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from elaal import hours

_QUOTED_CHARACTERS = 40
_ERASED = "[erased]"


class BadRow(NamedTuple):
    number: int
    value: str | None = None
    """The value as the file has it, or None if it may not be shown."""
    user_id: str = ""
    """This and `search_id` are never shown. They tell an erasure whose the value is."""
    search_id: str = ""

    def __str__(self) -> str:
        where = f"row {self.number}"
        return where if self.value is None else f"{self.value[:_QUOTED_CHARACTERS]!r} in {where}"


@dataclass
class Fault:
    """A requirement that some rows of one file break."""

    requirement: str
    rows: int = 0
    examples: list[BadRow] = field(default_factory=list)


class State(StrEnum):
    """A file's state. Files are listed in this order."""

    REJECTED = "rejected"
    PARTLY_ADMITTED = "partly admitted"
    IGNORED = "passed over"
    ADMITTED = "admitted"
    REMOVED = "removed"
    FORGOTTEN = "forgotten"


class ListedFile(NamedTuple):
    name: str
    state: State
    checked_at: str | None
    """When it was last read, or None if that was by a release which did not note it."""


@dataclass(frozen=True)
class FileCheck:
    file: ListedFile
    reason: str
    rows: int
    quarantined: int
    reading_id: str | None
    has_active_rows: bool
    """Whether any of its rows count, be they of an earlier content."""
    faults: list[Fault]


_STATES = list(State)
_PLACE = {state: place for place, state in enumerate(_STATES)}
_FILES = f"""
    select files.name, reason, files.rows, checked_at, faults, files.rowid as arrival,
        newest.id as reading_id, coalesce(newest.quarantined, 0) as quarantined,
        case
            when status = 'forgotten' then {_PLACE[State.FORGOTTEN]}
            when not is_present then {_PLACE[State.REMOVED]}
            when status = 'rejected' then {_PLACE[State.REJECTED]}
            when status = 'ignored' then {_PLACE[State.IGNORED]}
            when newest.quarantined then {_PLACE[State.PARTLY_ADMITTED]}
            else {_PLACE[State.ADMITTED]}
        end as state
    from files
    left join checks using (name)
    left join readings as newest on status = 'admitted'
        and newest.sequence = (select max(sequence) from readings where name = files.name)
"""
_MATCHING = f"from ({_FILES}) where instr(lower(name), lower(?))"


def record_check(database: sqlite3.Connection, name: str, faults: Sequence[Fault]) -> None:
    """Records that the file has just been read, within the caller's transaction."""
    checked = (name, hours.iso(hours.now()), _as_json(faults))
    database.execute("replace into checks values (?, ?, ?)", checked)


def drop_unused_faults(database: sqlite3.Connection, names: Iterable[str]) -> None:
    """Drops the faults of these files, unless admitted, within the caller's transaction."""
    database.executemany(
        "update checks set faults = '[]' where name = "
        "(select name from files where name = ? and status != 'admitted')",
        [(name,) for name in names],
    )


def count_by_state(database: sqlite3.Connection, part_of_name: str) -> dict[State, int]:
    counts = f"select state, count(*) {_MATCHING} group by state order by state"
    return {_STATES[place]: count for place, count in database.execute(counts, (part_of_name,))}


def list_files(database: sqlite3.Connection, part_of_name: str, places: range) -> list[ListedFile]:
    """Returns the files at these places in the order of `State`, and then of the latest read."""
    listing = f"select name, state, checked_at {_MATCHING} order by state, arrival desc limit ?, ?"
    rows = database.execute(listing, (part_of_name, places.start, len(places)))
    return [ListedFile(name, _STATES[place], checked_at) for name, place, checked_at in rows]


def check_of(database: sqlite3.Connection, name: str) -> FileCheck | None:
    row = database.execute(
        "select state, checked_at, faults, reason, rows, quarantined, reading_id, "
        "exists (select * from active_readings where name = :name and admitted > 0) "
        f"from ({_FILES}) where name = :name",
        {"name": name},
    ).fetchone()
    if not row:
        return None
    place, checked_at, faults, reason, rows, quarantined, reading_id, has_active_rows = row
    file = ListedFile(name, _STATES[place], checked_at)
    # An erasure or logs.keep_days may since have taken all of an admitted file's bad rows.
    shown = _from_json(faults) if faults and (quarantined or file.state == State.REJECTED) else []
    return FileCheck(file, reason, rows, quarantined, reading_id, bool(has_active_rows), shown)


def erase_values(database: sqlite3.Connection, is_erased: Callable[[BadRow], bool]) -> None:
    """Takes the values of erased users' rows out of every file's faults and reason."""
    listing = "select name, faults, reason from checks join files using (name) where faults != '[]'"
    with database:
        for name, stored, reason in database.execute(listing).fetchall():
            faults, reworded = without_values(_from_json(stored), reason, is_erased)
            if (left := _as_json(faults)) != stored:
                database.execute("update checks set faults = ? where name = ?", (left, name))
                database.execute("update files set reason = ? where name = ?", (reworded, name))


def without_values(
    faults: Sequence[Fault], reason: str, is_erased: Callable[[BadRow], bool]
) -> tuple[list[Fault], str]:
    """Returns the faults, and the reason that quotes them, without the erased rows' values."""
    rows = (row for fault in faults for row in fault.examples if row.value is not None)
    erased = {row: BadRow(row.number, _ERASED) for row in rows if is_erased(row)}
    for row, blank in erased.items():
        reason = reason.replace(str(row), str(blank))
    left = [replace(own, examples=[erased.get(row, row) for row in own.examples]) for own in faults]
    return left, reason


def _as_json(faults: Sequence[Fault]) -> str:
    return json.dumps([astuple(fault) for fault in faults])


def _from_json(text: str) -> list[Fault]:
    return [
        Fault(requirement, rows, [BadRow(*row) for row in examples])
        for requirement, rows, examples in json.loads(text)
    ]
