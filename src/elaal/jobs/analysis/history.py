"""The snapshot of the warehouse on which an analysis works, with as much history as can be had."""

from collections.abc import Iterator
from contextlib import contextmanager

from elaal.errors import DataError, UnavailableError, UsageError
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.repairs.progress import RepairProgress
from elaal.jobs.analysis.set_aside import backfill_warnings
from elaal.jobs.hourly.backfill import LOCK, backfill
from elaal.runs.accounting import update_row_totals
from elaal.settings import Settings
from elaal.warehouse import Sync, Warehouse, snapshot
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.traffic import whole
from elaal.warning_codes import Code, warn


@contextmanager
def snapshot_of_history(home: Home, settings: Settings, purpose: str) -> Iterator[Warehouse]:
    """Finishes the backfill, and then yields a snapshot of the warehouse.

    If another command is already backfilling, the snapshot does without the missing hours.
    """
    had_backlog = bool(Backlog.read(home.state))
    with open_catalog(Lake(home.state)) as catalog:
        if RepairProgress(catalog).unvalidated_batches():
            warn(
                Code.ROWS_UNCHECKED.warning(
                    "Rows that an earlier release stored have not been checked yet, and bad ones "
                    "may count here. Run `elaal run` first."
                )
            )

    def account(sync: Sync) -> None:
        if had_backlog:  # of which the snapshot's own sync may have built the rest
            update_row_totals(home, sync.distinct_rows())

    with snapshot(home, settings, purpose, account) as warehouse:
        if not warehouse.backlog or home.is_locked(LOCK):
            with _noting_gaps(warehouse):
                yield warehouse
            return
    # Without the snapshot and its lock, for which an erasure would have to wait.
    backfill(home, settings)
    with snapshot(home, settings, purpose, account) as warehouse, _noting_gaps(warehouse):
        yield warehouse


@contextmanager
def _noting_gaps(warehouse: Warehouse) -> Iterator[None]:
    if not (notes := backfill_warnings(warehouse)):
        yield
        return
    if not whole(warehouse):
        raise UnavailableError(
            f"{warehouse.backlog} Until then, no hour is complete. Try again once `elaal status` "
            "shows that the backfill has made progress."
        )
    warn(*notes)
    try:
        yield
    except (DataError, UsageError) as error:  # which may be for want of those very hours
        raise type(error)("\n".join([str(error), *notes])) from None
