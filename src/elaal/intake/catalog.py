"""The lake's record of which files were seen, and which batches of rows stand.

A *reading* is one content of a file, read once. Its batches count from the moment that one
transaction lists them, so a crash leaves a file either wholly read or not at all.
"""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any
from uuid import uuid4

from elaal.errors import UnavailableError
from elaal.intake.discovery import LogFile
from elaal.intake.lake import Batch, Lake

_SCHEMA = Path(__file__).with_name("catalog.sql")


class Status(StrEnum):
    ADMITTED = "admitted"
    REJECTED = "rejected"
    IGNORED = "ignored"
    FORGOTTEN = "forgotten"


@dataclass
class Reading:
    file: LogFile
    id: str = field(default_factory=lambda: uuid4().hex)
    digest: str = ""
    is_unchanged: bool = False
    status: Status = Status.ADMITTED
    reason: str = ""
    rows: int = 0
    quarantined: int = 0
    batches: list[Batch] = field(default_factory=list)
    supersedes: str | None = None
    """An earlier reading that this one replaces whole."""
    remains: dict[str, Batch | None] = field(default_factory=dict)
    """Earlier batches whose searches this reading corrects, and what is left of each."""
    notes: list[str] = field(default_factory=list)
    validation: dict[str, Any] | None = None

    def refuse(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason
        self.batches, self.notes, self.quarantined = [], [], 0


@dataclass(frozen=True)
class Known:
    """A file as it was last seen, and its newest reading that was admitted."""

    size: int
    modified_ns: int
    digest: str
    rules: str
    status: Status
    reason: str
    admitted_id: str | None
    admitted_digest: str
    admitted_size: int
    batches: dict[str, str] = field(default_factory=dict)
    """All of the file's batches, each with its reading."""

    def needs_reading(self, file: LogFile, rules: str) -> bool:
        is_same = (self.size, self.modified_ns) == (file.size, file.modified_ns) and self.digest
        return not is_same or (self.rules != rules and self.status != Status.FORGOTTEN)

    def is_settled_under(self, rules: str) -> bool:
        """Whether reading the same content again could change nothing."""
        is_current = self.status == Status.ADMITTED and self.rules == rules
        return is_current or self.status == Status.FORGOTTEN


class Catalog:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def known_files(self) -> dict[str, Known]:
        known = {
            name: Known(size, modified, digest, rules, Status(status), *rest)
            for name, size, modified, digest, rules, status, *rest in self._all("known_files")
        }
        listing = "select name, batches.id, reading from batches join readings r on r.id = reading"
        for name, batch, reading in self._database.execute(listing):
            known[name].batches[batch] = reading
        return known

    def record(self, reading: Reading, rules: str) -> None:
        file, execute = reading.file, self._database.execute
        with self._database:
            if reading.is_unchanged:
                execute(
                    "update files set size = ?, modified_ns = ? where name = ?",
                    (file.size, file.modified_ns, file.name),
                )
                return
            seen = (file.name, file.size, file.modified_ns, reading.digest, rules)
            verdict = (reading.status, reading.reason, reading.rows)
            execute("replace into files values (?, ?, ?, ?, ?, ?, ?, ?, true)", (*seen, *verdict))
            if reading.status == Status.ADMITTED:
                self._admit(reading)

    def mark_present(self, names: Collection[str]) -> None:
        flags = self._database.execute("select name, is_present from files").fetchall()
        changed = [(name in names, name) for name, was in flags if was != (name in names)]
        with self._database:
            self._database.executemany("update files set is_present = ? where name = ?", changed)
            # Should a forgotten file be delivered anew, it is wanted.
            self._database.execute(
                "delete from files where status = 'forgotten' and not is_present"
            )

    def forget(self, name: str) -> int:
        """Withdraw all that a file brought, and return how many rows stood."""
        with self._database:
            (rows,) = self._database.execute(
                "select total(rows) from batches where reading in "
                "(select id from readings where name = ?)",
                (name,),
            ).fetchone()
            self._database.execute("delete from readings where name = ?", (name,))
            self._database.execute(
                "update files set status = 'forgotten', reason = '' where name = ?", (name,)
            )
        return int(rows)

    def expire(self, before_hour: int) -> None:
        with self._database:
            self._database.execute(
                "update readings set admitted = admitted - old.rows from (select reading, "
                "sum(rows) as rows from batches where last_hour < ? group by 1) as old "
                "where old.reading = readings.id",
                (before_hour,),
            )
            self._database.execute("delete from batches where last_hour < ?", (before_hour,))
            self._database.execute(
                "update readings set quarantined = 0 where admitted = 0 and last_hour < ?",
                (before_hour,),
            )

    def standing_batches(self) -> list[Batch]:
        return [Batch(*row) for row in self._all("standing_batches")]

    def refused(self, status: Status) -> dict[str, str]:
        """The files in `logs/` that have this status, each with the reason."""
        listing = "select name, reason from files where is_present and status = ? order by name"
        return dict(self._database.execute(listing, (status,)))

    def row_totals(self) -> tuple[int, int, int]:
        """Rows admitted, quarantined and rejected."""
        admitted, quarantined, rejected = self._all("row_totals")[0]
        return int(admitted), int(quarantined), int(rejected)

    def stored_ids(self) -> tuple[set[str], set[str]]:
        """The batches and the quarantines that must stay on disk."""
        batches = self._database.execute("select id from batches")
        readings = self._database.execute("select id from readings where quarantined > 0")
        return {row[0] for row in batches}, {row[0] for row in readings}

    def _admit(self, reading: Reading) -> None:
        execute = self._database.execute
        execute("delete from readings where id = ?", (reading.supersedes,))
        for batch_id, rest in reading.remains.items():
            if rest:
                execute(
                    "update batches set id = ?, rows = ?, searches = ?, first_hour = ?, "
                    "last_hour = ? where id = ?",
                    (*astuple(rest), batch_id),
                )
            else:
                execute("delete from batches where id = ?", (batch_id,))
        content = (reading.id, reading.file.name, reading.digest, reading.file.size)
        counts = (reading.rows - reading.quarantined, reading.quarantined)
        last_hour = max((batch.last_hour for batch in reading.batches), default=None)
        execute(
            "insert into readings values (null, ?, ?, ?, ?, ?, ?, ?)",
            (*content, *counts, last_hour),
        )
        self._database.executemany(
            "insert into batches values (?, ?, ?, ?, ?, ?)",
            [(*astuple(batch), reading.id) for batch in reading.batches],
        )

    def _all(self, view: str) -> list[Any]:
        return self._database.execute(f"select * from {view}").fetchall()


@contextmanager
def open_catalog(lake: Lake, *, create: bool = False) -> Iterator[Catalog]:
    """Without `create`, a home that has no lake yet is left so, and reads as empty."""
    path = lake.folder / "catalog.sqlite"
    if create:
        lake.create()
    try:
        with closing(sqlite3.connect(path if create or path.exists() else "", 60)) as database:
            database.execute("pragma foreign_keys = on")
            if not database.execute("pragma user_version").fetchone()[0]:
                if lake.holds_batches():
                    raise sqlite3.DatabaseError("it is missing or empty, and the lake is not")
                database.executescript(_SCHEMA.read_text())
            yield Catalog(database)
    except sqlite3.DatabaseError as error:
        raise UnavailableError(
            f"Cannot use {path}: {error}. Check the disk's free space and run again. If the file "
            "is damaged, restore it from a backup, or move state/ away to start again from logs/."
        ) from error
