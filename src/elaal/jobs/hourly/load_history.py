"""The step after all others: older history, which a rebuild or a first load has left for later."""

import logging
import time
from collections.abc import Callable
from math import inf

from elaal import hours
from elaal.errors import UsageError, disk_faults_explained
from elaal.home import Home
from elaal.jobs.hourly.ingest import rejections
from elaal.jobs.hourly.old_files import read_old_files
from elaal.runs.accounting import loaded_rows, update_row_totals
from elaal.runs.record import RunRecord
from elaal.settings import Settings
from elaal.warehouse import Warehouse
from elaal.warehouse.levelling import backlog_of, stored_recipe, with_warehouse
from elaal.warehouse.opening import release_engine

LOCK = "history"

log = logging.getLogger(__name__)


def load_history(
    home: Home,
    settings: Settings,
    seconds: float = inf,
    after_turn: Callable[[Warehouse], None] = lambda _: None,
    record: RunRecord | None = None,
) -> bool:
    """Part by part, newest first, and at least one. Call it without the home's lock.

    It steps aside after any part for a command that waits for that lock, and leaves the work to
    one that is already at it. Returns whether it stopped only because its time was up.

    Any log files that it reads are added to `record`.
    """
    if not backlog_of(home):
        return False
    deadline, recipe = time.monotonic() + seconds, stored_recipe(home)
    record = record or RunRecord(started_at=hours.now())
    release_engine(settings)

    def goes_on() -> bool:
        return time.monotonic() < deadline and not home.is_awaited()

    def account(warehouse: Warehouse) -> None:
        update_row_totals(home, loaded_rows(warehouse))
        after_turn(warehouse)

    with disk_faults_explained(), home.lock_if_free(LOCK) as is_ours:
        if not is_ours:
            log.info("Another elaal command is loading older history")
            return False
        log.info("Loading older history. If this is cut short, the next run goes on with it")
        while backlog_of(home):
            while home.is_awaited():
                time.sleep(0.1)
            with home.lock():
                # Going on would undo what a later run has built, or is about to.
                if stored_recipe(home) != recipe or _has_other_settings(home, settings):
                    log.info("The warehouse or the settings have changed, so the next run goes on")
                    return False
                try:
                    is_moving = _refill_lake(home, settings, record, goes_on)
                    with_warehouse(home, settings, account, goes_on=goes_on)
                finally:
                    release_engine(settings)
            if backlog_of(home) and (not is_moving or time.monotonic() >= deadline):
                return is_moving
    log.info("All history is loaded")
    return False


def _refill_lake(
    home: Home, settings: Settings, record: RunRecord, goes_on: Callable[[], bool]
) -> bool:
    """False if nothing is left but files that cannot be read now."""
    if backlog_of(home).rows:  # these go first, so that reports gain hours all along
        return True
    read_before = len(record.files)
    has_read = read_old_files(home, settings, record, goes_on=goes_on)
    for rejection in rejections(home, record.files[read_before:]):
        log.warning("%s", rejection)
    return has_read


def _has_other_settings(home: Home, settings: Settings) -> bool:
    try:
        return home.settings() != settings
    except UsageError:
        return True
