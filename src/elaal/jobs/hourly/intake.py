"""Reads what is due of a listing into the lake, and records it in the catalog."""

import logging
import shutil
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from elaal import hours
from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.erasure.traces import finish_erasure
from elaal.errors import ElaalError
from elaal.fingerprints import ReadingFingerprint
from elaal.home import Home
from elaal.intake.file_notes import FileNotes
from elaal.intake.lake import retention
from elaal.intake.lake.catalog import Catalog, open_catalog
from elaal.intake.lake.compaction import compact
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Change, Known, Reading, Seen, Status
from elaal.intake.profile.baseline import BASELINE, Baseline
from elaal.intake.rows.quarantine import trim_quarantine
from elaal.runs.record import FileRecord, RunRecord
from elaal.settings import Settings
from elaal.sources import find_everything
from elaal.sources.changes import table_change
from elaal.sources.collecting import Collector, job_for
from elaal.sources.fetching import gives_up, summary
from elaal.sources.listing import Entry, Found, Listing
from elaal.state.databases import CATALOG, upgrade
from elaal.state.documents import Document
from elaal.store import audit_log
from elaal.store.exports import Exports
from elaal.warehouse import engine_for
from elaal.warning_codes import Code, warn

_SECONDS_BETWEEN_PROGRESS = 5
_SAID_ONCE = (Code.OPTIONAL_COLUMN, Code.REFUNDS_BY_USER, Code.PLACEHOLDER_USERS)
"""These notes say how rows are read, which is the same in every file."""
_MET_SUBJECTS = Document(CATALOG, "optional_columns", set[str])

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Due:
    """The entries of a listing that have to be read."""

    listing: Listing
    entries: list[Entry]
    known: Mapping[str, Known]
    fingerprint: ReadingFingerprint


@dataclass
class Intake:
    home: Home
    settings: Settings
    eraser: RowEraser
    scratch: Path
    record: RunRecord
    notes: FileNotes

    @property
    def catalog(self) -> Catalog:
        return self.eraser.catalog

    @property
    def lake(self) -> Lake:
        return self.eraser.lake

    @cached_property
    def seen(self) -> dict[str, Seen]:
        return self.catalog.current_files()

    @cached_property
    def baseline(self) -> Baseline:
        return BASELINE.read(self.home.state) or Baseline()

    def find(self) -> Found:
        return find_everything(self.home, self.settings, self.seen, self.scratch)

    def due(self, listing: Listing) -> Due:
        fingerprint = ReadingFingerprint.of(
            self.settings, self.settings.sources.get(listing.source)
        )
        due = [
            entry
            for entry in listing.entries
            if entry.is_due(self.seen.get(entry.name), fingerprint)
        ]
        known = self.catalog.known_files(entry.name for entry in due)
        # Some may only be back after an absence.
        due = [entry for entry in due if entry.is_due(known.get(entry.name), fingerprint)]
        return Due(listing, due, known, fingerprint)

    def ingest(
        self, due: Due, goes_on: Callable[[], bool] = lambda: True
    ) -> tuple[set[str], list[ElaalError]]:
        """Ingests the due entries. Returns the names dealt with, and why any could not be fetched.

        Files are recorded as they are read, and a table's parts all at once or not at all.
        """
        listing = due.listing
        pattern = job_for(listing, self.settings, self.lake, self.scratch)
        known = {} if listing.is_snapshot else due.known
        collector = Collector(engine_for(self.home, self.settings), pattern, known)
        taken: set[str] = set()
        with closing(self._read(collector, due)) as bundled:
            if not listing.table:
                for readings in bundled:
                    self._commit(Change(readings), due)
                    taken.update(reading.file.name for reading in readings)
                    if taken and not goes_on():
                        return taken, summary(collector.faults)
            elif len(parts := [*chain.from_iterable(bundled)]) == len(due.entries):
                self._commit(table_change(listing, parts, self.catalog, self.lake), due)
        if not gives_up(collector.faults):
            taken.update(entry.name for entry in due.entries)
        return taken, summary(collector.faults)

    def _read(self, collector: Collector, due: Due) -> Generator[list[Reading], None, None]:
        if not (count := len(due.entries)):
            return
        what = ("part" if due.listing.table else "log file") + ("s" if count > 1 else "")
        where = due.listing.source or due.listing.table
        log.info("Reading %d new or changed %s%s", count, what, where and f" of {where}")
        done, last_progress = 0, time.monotonic()
        for readings in collector.read(due.entries):
            self.eraser.clean_new(readings)
            self.baseline.review(readings, collector.pattern, self.settings)
            yield readings
            done += len(readings)
            if time.monotonic() - last_progress > _SECONDS_BETWEEN_PROGRESS:
                log.info("  %d of %d read", done, count)
                last_progress = time.monotonic()

    def _commit(self, change: Change, due: Due) -> None:
        self.catalog.record(change, due.fingerprint)
        if any(reading.profile for reading in change.readings):
            BASELINE.write(self.home.state, self.baseline)
        for reading in change.readings:
            if not _is_already_reported(reading, due.known.get(reading.file.name), due.fingerprint):
                self._announce(reading)

    def _announce(self, reading: Reading) -> None:
        name = reading.file.name
        self.record.files.append(
            FileRecord(
                file=name,
                status=reading.status,
                rows=reading.rows,
                quarantined=reading.quarantined,
                reason=reading.reason,
            )
        )
        source = self.settings.sources.get(reading.file.source)
        for note in reading.notes:
            if note.code == Code.FILE_EMPTY and source and source.select:
                continue  # a stream of many kinds of event has files with only the other kinds
            if note.code not in _SAID_ONCE or _is_first_met(note.subject, self.home):
                self.notes.give(reading.file, note)
        if reading.status == Status.IGNORED:
            warn(Code.NOT_A_LOG.warning(f"{name} is not a search log, and was skipped."))


@contextmanager
def open_intake(home: Home, settings: Settings, record: RunRecord) -> Iterator[Intake]:
    """Yields an `Intake`, and tidies the lake afterwards. Call it under the home's lock."""
    lake = Lake(home.state)
    upgrade(home.state)
    with open_catalog(lake, create=True) as catalog:
        try:
            eraser = RowEraser(
                catalog, lake, Register(catalog.database), settings.logs.search_span_hours
            )
            if eraser.register.is_unfinished:
                log.info("Finishing an erasure that was cut short")
                finish_erasure(home, eraser)
                audit_log.record(home, "erasure", "finished, after it had been cut short")
            with _scratch_folder(home.state / "scratch") as scratch, FileNotes() as notes:
                yield Intake(home, settings, eraser, scratch, record, notes)
            eraser.clean_early_outcomes()
            record.expired_rows += _expire(home, catalog, settings)
            compact(lake, catalog)
            trim_quarantine(lake.quarantine_folder)
        finally:
            lake.keep_only(*catalog.stored_ids())


def _is_already_reported(
    reading: Reading, was: Known | None, fingerprint: ReadingFingerprint
) -> bool:
    """Returns whether this reading repeats one that has already been reported.

    A file's content is reported as refused only once, even if an upgrade rewords the refusal.
    """
    if not (was and reading.reason) or (was.digest, was.status) != (reading.digest, reading.status):
        return reading.is_unchanged
    return was.reason == reading.reason or was.fingerprint == fingerprint.admitted


def _is_first_met(subject: str, home: Home) -> bool:
    met = _MET_SUBJECTS.read(home.state) or set()
    if subject not in met:
        _MET_SUBJECTS.write(home.state, met | {subject})
    return subject not in met


def _expire(home: Home, catalog: Catalog, settings: Settings) -> int:
    if not ((days := settings.logs.keep_days) and (batches := catalog.active_batches())):
        return 0
    # Counted from the newest search, so that a pause in the logs does not empty the lake.
    ends = [batch.last_hour for batch in batches if batch.holds == "searches"]
    now = hours.hour_of(hours.now())
    newest = min(max(ends, default=0), now)
    # Logs that leap to the clock's time may be stamped by a wrong clock, so they drop nothing yet.
    if newest > now - 24 and (live := Exports(home.exports).intact_live()):
        newest = min(newest, hours.hour_of(live.as_of) + 24)
    return retention.expire(catalog.database, newest - 24 * days, days)


@contextmanager
def _scratch_folder(folder: Path) -> Iterator[Path]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
