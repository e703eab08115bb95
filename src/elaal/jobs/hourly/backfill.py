"""The step after all others: backfills the old hours and files that the table did not need."""

import logging
import time
from collections.abc import Callable
from math import inf

from elaal import hours
from elaal.errors import UsageError, disk_faults_explained
from elaal.home import Home
from elaal.jobs.hourly.ingest import rejections
from elaal.jobs.hourly.old_files import read_old_files
from elaal.runs.accounting import update_row_totals
from elaal.runs.record import RunRecord
from elaal.settings import Settings
from elaal.warehouse import Sync, Warehouse, with_sync
from elaal.warehouse.backlog import Backlog
from elaal.warning_codes import Code, warn

LOCK = "backfill"

log = logging.getLogger(__name__)


def backfill(
    home: Home,
    settings: Settings,
    seconds: float = inf,
    after_turn: Callable[[Warehouse], None] = lambda _: None,
    record: RunRecord | None = None,
) -> bool:
    """Builds the backlog, newest first, and returns whether it stopped only for lack of time.

    Call it without the home's lock. It steps aside after any build for a command that waits for
    that lock, and leaves the work to one that is already at it. Log files that it reads are added
    to `record`.
    """
    if not Backlog.read(home.state):
        return False
    deadline, record = time.monotonic() + seconds, record or RunRecord(started_at=hours.now())

    def goes_on() -> bool:
        return time.monotonic() < deadline and not home.is_awaited()

    def take_turn(sync: Sync) -> bool:
        has_built = sync.backfill()
        while has_built and goes_on() and sync.backfill():
            log.info("  %s rows to go", f"{sync.warehouse.backlog.rows:,}")
        sync.warehouse.attach_history()
        update_row_totals(home, sync.distinct_rows())
        after_turn(sync.warehouse)
        return has_built

    with disk_faults_explained(), home.lock_if_free(LOCK) as is_ours:
        if not is_ours:
            log.info("Another elaal command is backfilling")
            return False
        log.info("Backfilling older hours. If this is interrupted, the next run continues it")
        while Backlog.read(home.state):
            while home.is_awaited():
                time.sleep(0.1)
            with home.lock():
                # Going on would undo what a later run has built, or is about to.
                if _has_other_settings(home, settings):
                    log.info("The settings have changed, so the next run continues the backfill")
                    return False
                has_read = _read_more_files(home, settings, record, goes_on)
                is_moving = with_sync(home, settings, take_turn) or has_read
            if Backlog.read(home.state) and (not is_moving or time.monotonic() >= deadline):
                return is_moving
    log.info("The backfill is complete")
    return False


def _read_more_files(
    home: Home, settings: Settings, record: RunRecord, goes_on: Callable[[], bool]
) -> bool:
    if Backlog.read(home.state).rows:  # these go first, so that reports gain hours all along
        return False
    read_before = len(record.files)
    has_read = read_old_files(home, settings, record, goes_on=goes_on)
    for rejection in rejections(home, record.files[read_before:]):
        warn(Code.FILE_REJECTED.warning(str(rejection)))
    return has_read


def _has_other_settings(home: Home, settings: Settings) -> bool:
    try:
        return home.settings() != settings
    except UsageError:
        return True
