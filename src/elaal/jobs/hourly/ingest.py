"""The first step: what is new or changed in `logs/` and the sources goes into the lake."""

import logging
import shlex
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from elaal import hours
from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.erasure.traces import finish_erasure
from elaal.errors import DataError, ElaalError
from elaal.intake.catalog import Catalog, open_catalog
from elaal.intake.lake import Lake
from elaal.intake.misreadings import recall_misread_once
from elaal.intake.packing import compact
from elaal.intake.quarantine import trim_quarantine
from elaal.intake.records import Change, Known, Reading, Seen, Status
from elaal.intake.rules import Rules, digest_of_format_1, widened_rules
from elaal.intake.stored_ids import respell_once
from elaal.runs.record import FileRecord, RunRecord
from elaal.runs.run import Run, sweep_abandoned_runs
from elaal.runs.suite_results import keep_results
from elaal.settings import Settings
from elaal.sources import find_everything
from elaal.sources.changes import table_change
from elaal.sources.collecting import Collector, job_for
from elaal.sources.listing import Entry, Found, Listing
from elaal.store import history
from elaal.warehouse import engine_for

_SECONDS_BETWEEN_PROGRESS = 5
_REJECTIONS_SPELLED_OUT = 5

log = logging.getLogger(__name__)


def ingest(run: Run) -> None:
    """Never fails for a bad file or source: `refuse_rejected_files` does, once the table is out."""
    lake = Lake(run.home.state)
    with run.step("ingest") as record, open_catalog(lake, create=True) as catalog:
        sweep_abandoned_runs(run.home)
        try:
            eraser = RowEraser(catalog, lake, Register(catalog.database))
            if eraser.register.is_unfinished:
                log.info("Finishing an erasure that was cut short")
                finish_erasure(run.home, eraser)
                history.record(run.home, "erasure", "finished, after it had been cut short")
            _follow_keep_days(catalog, run.settings)
            _follow_cohorts(catalog, run.settings)
            respell_once(lake, catalog)
            with _scratch_folder(run.home.state / "scratch") as scratch:
                folder = run.home.logs(run.settings)
                recall_misread_once(lake, catalog, folder, run.settings.logs, scratch)
                _Intake(run, catalog, eraser, record, scratch).take_everything()
            eraser.clean_early_outcomes()
            _expire(catalog, run.settings)
            compact(lake, catalog)
            trim_quarantine(lake.quarantine_folder)
        finally:
            lake.keep_only(*catalog.stored_ids())


def refuse_rejected_files(run: Run) -> None:
    """Those that this run rejected, unless they were mended or removed before it was resumed.

    A source that could not be read is refused too, and sets the kind of the error.
    """
    with open_catalog(Lake(run.home.state)) as catalog:
        still, faults = catalog.refused(Status.REJECTED), catalog.faults()
    rejected = list({f.file: f for f in run.record().files if f.file in still}.values())
    lines = [f"{f.file} was rejected: {f.reason}" for f in rejected[:_REJECTIONS_SPELLED_OUT]]
    if more := rejected[_REJECTIONS_SPELLED_OUT:]:
        lines.append(f"So were {len(more):,} more files; `elaal status` lists them.")
    errors = [*faults, DataError("\n".join(lines))] if lines else faults
    if errors:
        gravest = max(errors, key=lambda error: error.exit_code)
        raise type(gravest)("\n".join(map(str, errors)))


@dataclass
class _Intake:
    run: Run
    catalog: Catalog
    eraser: RowEraser
    record: RunRecord
    scratch: Path
    _seen: dict[str, Seen] = field(default_factory=dict)
    _known: dict[str, Known] = field(default_factory=dict)
    """The files of the listing in hand that may have to be read."""
    _validations: dict[str, dict[str, Any]] = field(default_factory=dict)

    def take_everything(self) -> None:
        home, settings = self.run.home, self.run.settings
        self._seen = self.catalog.current_files()
        found = find_everything(home, settings, self._seen, self.scratch)
        self._mark_presence(found)
        for listing in found.listings:
            found.faults += [(listing.source, fault) for fault in self._take(listing)[:1]]
        self.catalog.record_faults(fault for _, fault in found.faults)
        for source in dict.fromkeys(source for source, _ in found.faults):
            subject = f"The source {source}" if source else "A table in logs/"
            log.warning("%s could not be read in full, so its newest rows may be missing.", subject)
        if self._validations:
            keep_results(home, self._validations)

    def _mark_presence(self, found: Found) -> None:
        seen, out_of_reach = self._seen, {source for source, _ in found.faults}
        owners = {e.name: listing.source for listing in found.listings for e in listing.entries}
        arrived = {
            name: source
            for name, source in owners.items()
            if not ((was := seen.get(name)) and was.is_present and was.source == source)
        }
        # A source that is out of reach may have more than it listed.
        unlisted = ((name, seen[name]) for name in seen.keys() - owners.keys())
        gone = [name for name, was in unlisted if was.is_present and was.source not in out_of_reach]
        _warn_of_departures(self.catalog.known_files(gone), found, self.run.settings)
        self.catalog.mark_presence(arrived, gone)

    def _take(self, listing: Listing) -> list[ElaalError]:
        """Files are recorded as they are read, and a table's parts all at once or not at all."""
        rules = Rules.of(self.run.settings, self.run.settings.sources.get(listing.source))
        due = [
            entry for entry in listing.entries if entry.is_due(self._seen.get(entry.name), rules)
        ]
        self._known = self.catalog.known_files(entry.name for entry in due)
        # Some may only be back after an absence.
        due = [entry for entry in due if entry.is_due(self._known.get(entry.name), rules)]
        home, settings, lake = self.run.home, self.run.settings, Lake(self.run.home.state)
        pattern = job_for(listing, settings, lake, self.scratch)
        known = {} if listing.is_snapshot else self._known
        collector = Collector(engine_for(home, settings), pattern, known)
        bundled = self._read(collector, listing, due) if due else iter(())
        if not listing.table:
            for readings in bundled:
                self._commit(Change(readings), rules)
        elif len(parts := [*chain.from_iterable(bundled)]) == len(due):
            self._commit(table_change(listing, parts, self.catalog, lake), rules)
        return collector.faults

    def _read(
        self, collector: Collector, listing: Listing, due: list[Entry]
    ) -> Iterator[list[Reading]]:
        what = ("part" if listing.table else "log file") + ("s" if due[1:] else "")
        where = listing.source or listing.table
        log.info("Reading %d new or changed %s%s", len(due), what, where and f" of {where}")
        done, last_progress = 0, time.monotonic()
        for readings in collector.read(due):
            self.eraser.clean_new(readings)
            yield readings
            done += len(readings)
            if time.monotonic() - last_progress > _SECONDS_BETWEEN_PROGRESS:
                log.info("  %d of %d read", done, len(due))
                last_progress = time.monotonic()

    def _commit(self, change: Change, rules: Rules) -> None:
        self.catalog.record(change, rules)
        for reading in change.readings:
            if not _is_old_news(reading, self._known.get(reading.file.name), rules):
                _announce(reading, self.record)
            if reading.validation:
                verdict = {"verdict": reading.verdict}
                self._validations[reading.file.name] = reading.validation | verdict


def _warn_of_departures(files: dict[str, Known], found: Found, settings: Settings) -> None:
    """A table that was moved or renamed would otherwise keep, unseen, rows that it later drops."""
    tables = {listing.table for listing in found.listings}
    gone = set()
    for was in (was for was in files.values() if was.batches):
        if was.source and was.source not in settings.sources:
            gone.add(was.source)
        elif was.part_of and was.part_of not in tables:
            gone.add(was.part_of)
    for name in sorted(gone):
        log.warning(
            "%s is no longer read, and the rows that it brought still count. If it is now read "
            "under another name, withdraw them with `elaal forget %s`.",
            name,
            shlex.quote(name),
        )


def _is_old_news(reading: Reading, was: Known | None, rules: Rules) -> bool:
    """A content is refused aloud only once, even if an upgrade words the refusal anew."""
    if not (was and reading.reason) or (was.digest, was.status) != (reading.digest, reading.status):
        return reading.is_unchanged
    return was.reason == reading.reason or was.rules == rules.admitted


def _announce(reading: Reading, record: RunRecord) -> None:
    name = reading.file.name
    record.files.append(
        FileRecord(
            file=name,
            status=reading.status,
            rows=reading.rows,
            quarantined=reading.quarantined,
            reason=reading.reason,
        )
    )
    for note in reading.notes:
        log.warning("%s %s", name, note)
    if reading.status == Status.IGNORED:
        log.warning("%s is no search log, and was passed over.", name)


def _follow_keep_days(catalog: Catalog, settings: Settings) -> None:
    """Only a longer `keep_days` has files read again, and only those that have lost rows."""
    if days := settings.logs.keep_days:
        catalog.rename_rules(digest_of_format_1(settings), Rules.of(settings).admitted, days)
    catalog.recall_expired(days)


def _follow_cohorts(catalog: Catalog, settings: Settings) -> None:
    """A new challenger or hold-out must not hold up the table while all history is read again."""
    if (earlier := catalog.cohorts()) != list(names := settings.cohorts.names):
        catalog.record_cohorts(names, widened_rules(settings, earlier))


def _expire(catalog: Catalog, settings: Settings) -> None:
    if (days := settings.logs.keep_days) and (batches := catalog.standing_batches()):
        # Counted from the newest search, so that a pause in the logs does not empty the lake.
        ends = [batch.last_hour for batch in batches if batch.holds == "searches"]
        newest = min(max(ends, default=0), hours.hour_of(hours.now()))
        catalog.expire(newest - 24 * days, days)


@contextmanager
def _scratch_folder(folder: Path) -> Iterator[Path]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
