"""Leaves months of log files until the table is out, and reads them then.

A file's hours are unknown until it is read, but it has no row from after it was written.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

from elaal import hours
from elaal.home import Home
from elaal.intake.lake.files import Lake
from elaal.intake.lake.unread import Unread, note_unread, unread_files
from elaal.jobs.hourly.intake import Due, open_intake
from elaal.report.words import counted
from elaal.runs.lookback import lookback_hours
from elaal.runs.record import RunRecord
from elaal.runs.run import Run
from elaal.settings import Settings
from elaal.sources.listing import Entry
from elaal.warehouse.backlog import EVER, margin
from elaal.warning_codes import Code, warn

# Fewer old files than this take only seconds, and are read with the new ones.
_MANY_FILES, _MANY_BYTES = 2_000, 64 << 20
_NANOSECONDS_IN_AN_HOUR = 3600 * 10**9
# A log's times may be ahead of the clock that stamped its file, as in a wrong time zone.
_HOURS_AHEAD = 24
# The table's time may be somewhat before the newest file's.
_LEEWAY_HOURS = 6

log = logging.getLogger(__name__)


def set_old_files_aside(run: Run, due: Due, was: Unread | None) -> tuple[Due, Unread | None]:
    """Returns the files that the table is likely to need, and a summary of those left unread.

    `build` asks for any more that it needs.
    """
    if due.listing.table:
        return due, None
    is_underway = bool(was and _still_waiting(due, was).entries)
    if not (is_underway or _are_many(due.entries)):
        return due, None
    newest = min(max(map(_hour_written, due.listing.entries)), hours.last_allowed_hour())
    lookback = lookback_hours(run.settings, run.settings.has_outcome_source)
    recent, old = _split(due, newest + 1 - _LEEWAY_HOURS - lookback - margin(run.settings.logs))
    if not (old.entries if is_underway else _are_many(old.entries)):
        return due, None
    log.info("Leaving %s until they are needed", _described(len(old.entries), due))
    return recent, _as_unread(old)


def read_old_files(
    home: Home,
    settings: Settings,
    record: RunRecord,
    *,
    first_hour: int = EVER.start,
    is_wanted: Callable[[str, str], bool] = lambda source, name: True,
    goes_on: Callable[[], bool] = lambda: True,
) -> bool:
    """Reads the deferred files that may bear on the hours from `first_hour` on.

    Returns whether fewer files now wait.
    """
    lake, since_hour = Lake(home.state), first_hour - margin(settings.logs)
    before = unread_files(lake)
    if all(was.last_hour < since_hour for was in before.values()):
        return False
    with open_intake(home, settings, record) as intake:
        found, unread = intake.find(), dict(before)
        for listing in found.listings:
            source = listing.source
            if listing.table or not (was := unread.pop(source, None)):
                continue
            old = _still_waiting(intake.due(listing), was)
            wanted = [e for e in _split(old, since_hour)[0].entries if is_wanted(source, e.name)]
            wanted.sort(key=_hour_written, reverse=True)
            note_unread(lake, unread | {source: was._replace(is_being_read=True)})
            taken, faults = intake.ingest(replace(old, entries=wanted), goes_on)
            found.faults += [(source, fault) for fault in faults[:1]]
            if left := [entry for entry in old.entries if entry.name not in taken]:
                unread[source] = _as_unread(replace(old, entries=left))
            note_unread(lake, unread)
    for source, fault in found.faults:
        if source in before:
            warn(Code.OLD_FILES_UNREAD.warning(f"Some old log files are still unread. {fault}"))
    return unread != before


def _still_waiting(due: Due, was: Unread) -> Due:
    """Returns the deferred files, without any that have come since. Warns of any that have gone."""
    _, old = _split(due, was.last_hour + 1)
    if (gone := was.files - len(old.entries)) > 0 and not was.is_being_read:
        warn(
            Code.OLD_FILES_GONE.warning(
                f"{_described(gone, due)} went away before being read, so history may lack their "
                "rows. Put them back if they should count."
            )
        )
    return old


def _described(files: int, due: Due) -> str:
    source = due.listing.source
    return counted(files, "old log file") + (source and f" of {source}")


def _split(due: Due, hour: int) -> tuple[Due, Due]:
    """Returns the files that may have rows from this hour on, and the others."""
    later: list[Entry] = []
    earlier: list[Entry] = []
    for entry in due.entries:
        (later if _last_hour(entry, due) >= hour else earlier).append(entry)
    return replace(due, entries=later), replace(due, entries=earlier)


def _as_unread(due: Due) -> Unread:
    first, last = map(_hour_written, due.entries), (_last_hour(e, due) for e in due.entries)
    return Unread(len(due.entries), min(first), max(last))


def _last_hour(entry: Entry, due: Due) -> int:
    """Returns the last hour that reading the file can change, by adding or replacing rows."""
    brought = known.batches if (known := due.known.get(entry.name)) else ()
    return max([_hour_written(entry) + _HOURS_AHEAD, *(batch.last_hour for batch in brought)])


def _hour_written(entry: Entry) -> int:
    return entry.modified_ns // _NANOSECONDS_IN_AN_HOUR


def _are_many(entries: list[Entry]) -> bool:
    return len(entries) >= _MANY_FILES or sum(entry.size for entry in entries) >= _MANY_BYTES
