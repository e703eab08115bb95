"""The lake's record of which files were seen, and which batches of rows are active.

A *reading* is one content of a file, read once. Its batches count from the moment that one
transaction lists them, so a crash leaves a file either wholly read or not at all.
"""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple
from datetime import datetime
from typing import Any

from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.fingerprints import ReadingFingerprint
from elaal.intake.lake.checks import drop_unused_faults, record_check
from elaal.intake.lake.files import Batch, Lake
from elaal.intake.lake.records import Change, Known, LakeFile, Reading, Seen, Status
from elaal.state.databases import CATALOG

_SEEN = (
    "files.size, modified_ns, version, part_of, source, is_present, files.digest, fingerprint, "
    "status"
)
_FILE_ID = "iif(compacted_id = '', id, compacted_id)"
BATCH_COLUMNS = (
    "batches.id, batches.rows, searches, first_hour, batches.last_hour, holds, compacted_id, "
    "start, compacted_rows"
)
_AMONG = "(select value from json_each(?))"
MISJUDGED = "misjudged"
"""The fingerprint of a file that was admitted without all of its bad rows being counted."""


class Catalog:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @property
    def database(self) -> sqlite3.Connection:
        """Returns the connection, for modules that keep their own tables or columns in it."""
        return self._database

    def file_names(self) -> Iterator[str]:
        return (name for (name,) in self._database.execute("select name from files"))

    def names_with_active_rows(self) -> list[str]:
        listing = "select distinct name from active_readings where last_hour is not null"
        return [name for (name,) in self._database.execute(listing)]

    def current_files(self) -> dict[str, Seen]:
        """Returns the files that were there last time, and every part of a table.

        Far more may have gone.
        """
        return self._seen("is_present or part_of != ''")

    def files_under(self, start: str = "") -> dict[str, Seen]:
        """Returns the files whose names begin with `start`, including those that have gone."""
        return self._seen("name >= ? and name < ?", start, start + "\U0010ffff")

    def known_files(self, names: Iterable[str]) -> dict[str, Known]:
        execute, asked = self._database.execute, [json.dumps(list(names))]
        files = (
            f"select files.name, {_SEEN}, reason, newest.id, coalesce(newest.digest, ''), "
            "coalesce(newest.size, 0) from files left join readings as newest on newest.sequence = "
            f"(select max(sequence) from readings where name = files.name) "
            f"where files.name in {_AMONG}"
        )
        known = {name: Known(*fields) for name, *fields in execute(files, asked)}
        batches = (
            f"select name, reading, {BATCH_COLUMNS} from batches join readings on readings.id = "
            f"reading where name in {_AMONG}"
        )
        for name, reading, *batch in execute(batches, asked):
            known[name].batches[Batch(*batch)] = reading
        return known

    def record(self, change: Change, fingerprint: ReadingFingerprint) -> None:
        with self._database:
            for name in change.withdrawn:
                self._database.execute("delete from readings where name = ?", (name,))
                self._database.execute("delete from files where name = ?", (name,))
            for reading in change.readings:
                self._record(reading, fingerprint)
            self.update_batches(change.remains)

    def record_faults(self, faults: Iterable[ElaalError]) -> None:
        with self._database:
            self._database.execute("delete from faults")
            rows = [(str(fault), fault.exit_code) for fault in faults]
            self._database.executemany("insert into faults values (?, ?)", rows)

    def faults(self) -> list[ElaalError]:
        """Returns the errors that kept the last run from reading some of the sources."""
        return [
            (UsageError if exit_code == UsageError.exit_code else UnavailableError)(message)
            for message, exit_code in self._all("faults")
        ]

    def cohorts(self) -> list[str]:
        return [name for (name,) in self._all("cohorts")]

    def record_cohorts(self, names: Iterable[str], widened: Mapping[str, str]) -> None:
        """Records the cohorts' names, and updates fingerprints as `widened` maps them.

        Files whose cohorts were all known pass from the old fingerprint to the new, unread.
        """
        with self._database:
            self._database.executemany(
                "update files set fingerprint = ? "
                "where fingerprint = ? and not has_unknown_cohorts",
                [(new, old) for old, new in widened.items()],
            )
            self._database.execute("delete from cohorts")
            self._database.executemany("insert into cohorts values (?)", [(n,) for n in names])

    def replace_batches(self, remains: Mapping[str, Batch | None]) -> None:
        with self._database:
            self.update_batches(remains)

    def mark_presence(self, arrived: Mapping[str, str], gone: Collection[str]) -> None:
        """Records which files have arrived or gone. `arrived` has each file's source."""
        with self._database:
            self._database.executemany(
                "update files set is_present = true, source = ? where name = ?",
                [(source, name) for name, source in arrived.items()],
            )
            self._database.executemany(
                "update files set is_present = false where name = ?", [(name,) for name in gone]
            )
            drop_unused_faults(self._database, gone)
            # Should a forgotten file be delivered anew, it is wanted.
            self._database.execute(
                "delete from files where status = 'forgotten' and not is_present"
            )

    def forget(self, names: Iterable[str]) -> int:
        """Withdraws all that these files brought, and returns how many rows were active."""
        rows = 0
        with self._database:
            for name in names:
                rows += self._database.execute(
                    "select total(rows) from batches where reading in "
                    "(select id from readings where name = ?)",
                    (name,),
                ).fetchone()[0]
                self._database.execute("delete from readings where name = ?", (name,))
                self._database.execute(
                    "update files set status = 'forgotten', reason = '' where name = ?", (name,)
                )
                drop_unused_faults(self._database, [name])
        return int(rows)

    def recall(self, names: Iterable[str]) -> None:
        """Has these files read again, though neither they nor the settings have changed."""
        rows = [(name,) for name in names]
        with self._database:
            self._database.executemany("update files set fingerprint = '' where name = ?", rows)

    def recall_for_retry(self, now: datetime) -> None:
        """Has those rejected files read again whose times the clock has reached."""
        due = "select name from retries where unix_time <= ?"
        self.recall([name for (name,) in self._database.execute(due, (now.timestamp(),))])

    def lessen_batch(self, batch: Batch, rest: Batch | None) -> None:
        """Replaces a batch with its rest. The rows that it has lost no longer count as read."""
        with self._database:
            self._database.execute(
                "update readings set admitted = admitted - ? "
                "where id = (select reading from batches where id = ?)",
                (batch.rows - (rest.rows if rest else 0), batch.id),
            )
            self.update_batches({batch.id: rest})

    def lessen_quarantine(self, reading_id: str, rows: int) -> None:
        with self._database:
            self._database.execute(
                "update readings set quarantined = quarantined - ? where id = ?", (rows, reading_id)
            )

    def reword_reasons(self, reworded: Callable[[str], str]) -> None:
        reasons = self._database.execute("select reason, name from files where reason != ''")
        rows = [(reworded(reason), name) for reason, name in reasons]
        with self._database:
            self._database.executemany("update files set reason = ? where name = ?", rows)

    def all_batches(self) -> list[Batch]:
        """Returns every batch, including those that changed settings keep from counting."""
        return [
            Batch(*row) for row in self._database.execute(f"select {BATCH_COLUMNS} from batches")
        ]

    def batches_in(self, file_ids: Iterable[str], *, active: bool) -> list[Batch]:
        listing = (
            f"select {BATCH_COLUMNS} from batches where {_FILE_ID} in {_AMONG} "
            "and (reading not in suspended_readings) = ?"
        )
        asked = (json.dumps(list(file_ids)), active)
        return [Batch(*row) for row in self._database.execute(listing, asked)]

    def logs_in(self, file_id: str) -> list[str]:
        """Returns the names of the log files whose rows a file of the lake holds."""
        listing = (
            "select distinct name from readings where id in "
            f"(select reading from batches where {_FILE_ID} = ?) order by name"
        )
        return [name for (name,) in self._database.execute(listing, (file_id,))]

    def lake_files(self) -> list[LakeFile]:
        """Returns the files of the lake, in the order of their first hours."""
        rows = self._all("lake_files")
        return [
            LakeFile(Batch(*whole), is_active, is_stale) for *whole, is_active, is_stale in rows
        ]

    def active_batches(self) -> list[Batch]:
        """Returns one batch for each active file.

        They are exact only while no compacted file is stale.
        """
        return [file.whole for file in self.lake_files() if file.is_active]

    def newest_hours(self) -> dict[str, int]:
        """Returns the newest hour of each source's active rows. The name of `logs/` is empty."""
        newest = (
            "select source, max(last_hour) from active_readings join files using (name) "
            "where last_hour is not null group by source"
        )
        return dict(self._database.execute(newest))

    def refused(self, status: Status) -> dict[str, str]:
        """Returns the files still there that have this status, each with the reason."""
        listing = "select name, reason from files where is_present and status = ? order by name"
        return dict(self._database.execute(listing, (status,)))

    def row_totals(self) -> tuple[int, int, int]:
        """Returns the numbers of rows that were admitted, quarantined and rejected."""
        admitted, quarantined, rejected = self._all("row_totals")[0]
        return int(admitted), int(quarantined), int(rejected)

    def stored_ids(self) -> tuple[set[str], set[str]]:
        """Returns the ids of the lake's files and of the quarantines that must stay on disk."""
        batches = self._database.execute(f"select distinct {_FILE_ID} from batches")
        readings = self._database.execute("select id from readings where quarantined > 0")
        return {row[0] for row in batches}, {row[0] for row in readings}

    def _seen(self, condition: str, *parameters: str) -> dict[str, Seen]:
        listing = f"select name, {_SEEN} from files where {condition}"
        return {row[0]: Seen(*row[1:]) for row in self._database.execute(listing, parameters)}

    def _record(self, reading: Reading, fingerprint: ReadingFingerprint) -> None:
        file, execute = reading.file, self._database.execute
        seen = (file.size, file.modified_ns, file.version, file.part_of, file.source, file.name)
        if reading.is_unchanged:
            execute(
                "update files set size = ?, modified_ns = ?, version = ?, part_of = ?, source = ? "
                "where name = ?",
                seen,
            )
            return
        is_admitted = reading.status == Status.ADMITTED
        if reading.status == Status.REJECTED:
            execute(
                "delete from readings where (name, digest) = (select name, digest from files "
                "where name = ? and fingerprint = ? and (digest = ? or nullif(version, '') = ?))",
                (file.name, MISJUDGED, reading.digest, file.version),
            )
        verdict = (
            fingerprint.admitted if is_admitted else fingerprint.refused,
            reading.status,
            reading.reason,
        )
        execute(
            "replace into files (size, modified_ns, version, part_of, source, name, fingerprint, "
            "status, reason, digest, rows, has_unknown_cohorts, is_present) "
            "values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, true)",
            (*seen, *verdict, reading.digest, reading.rows, reading.has_unknown_cohorts),
        )
        record_check(self._database, file.name, reading.faults)
        if is_admitted:
            self._admit(reading)
        elif reading.retry_at:
            execute("insert into retries values (?, ?)", (file.name, reading.retry_at))

    def update_batches(self, remains: Mapping[str, Batch | None]) -> None:
        """Does what `replace_batches` does, within the caller's transaction."""
        for batch_id, rest in remains.items():
            if rest:
                self._database.execute(
                    "update batches set id = ?, rows = ?, searches = ?, first_hour = ?, "
                    "last_hour = ?, holds = ?, compacted_id = ?, start = ?, compacted_rows = ? "
                    "where id = ?",
                    (*astuple(rest), batch_id),
                )
            else:
                self._database.execute("delete from batches where id = ?", (batch_id,))

    def _admit(self, reading: Reading) -> None:
        execute = self._database.execute
        execute("delete from readings where id = ?", (reading.supersedes,))
        self.update_batches(reading.remains)
        content = (reading.id, reading.file.name, reading.digest, reading.file.size)
        counts = (reading.rows - reading.quarantined, reading.quarantined)
        last_hour = max((batch.last_hour for batch in reading.batches), default=None)
        execute(
            "insert into readings values (null, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*content, *counts, last_hour, json.dumps(reading.metrics)),
        )
        execute("insert into validated values (?)", (reading.id,))
        self._database.executemany(
            "insert into batches (id, rows, searches, first_hour, last_hour, holds, compacted_id, "
            "start, compacted_rows, reading) values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [(*astuple(batch), reading.id) for batch in reading.batches],
        )

    def _all(self, view: str) -> list[Any]:
        return self._database.execute(f"select * from {view}").fetchall()


@contextmanager
def open_catalog(lake: Lake, *, create: bool = False) -> Iterator[Catalog]:
    """Yields the catalog. Without `create`, a home that has no lake yet reads as empty."""
    if create:
        lake.create()
    with CATALOG.open(lake.state, create=create) as database:
        yield Catalog(database)
