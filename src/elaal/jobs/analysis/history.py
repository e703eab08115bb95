"""The copy of the warehouse on which an analysis works, with as much history as can be had."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from elaal.errors import DataError, UnavailableError, UsageError
from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.lake import Lake
from elaal.jobs.analysis.set_aside import not_loaded
from elaal.jobs.hourly.load_history import LOCK, load_history
from elaal.runs.accounting import loaded_rows, update_row_totals
from elaal.settings import Settings
from elaal.warehouse import Warehouse
from elaal.warehouse.levelling import backlog_of, private_warehouse
from elaal.warehouse.traffic import whole

log = logging.getLogger(__name__)


@contextmanager
def copy_of_history(home: Home, settings: Settings, purpose: str) -> Iterator[Warehouse]:
    """What is missing is loaded first. If another command is at that, the copy does without it."""
    had_backlog = bool(backlog_of(home))
    with open_catalog(Lake(home.state)) as catalog:
        if catalog.unvalidated_batches():
            log.warning(
                "Rows that an earlier release stored have not been checked yet, and bad ones may "
                "count here. Run `elaal run` first."
            )

    def account(warehouse: Warehouse) -> None:
        if had_backlog:  # of which the copy's own build may have loaded the last part
            update_row_totals(home, loaded_rows(warehouse))

    with private_warehouse(home, settings, purpose, account) as copy:
        if not copy.backlog or home.is_locked(LOCK):
            with _telling_of_gaps(copy):
                yield copy
            return
    # Without the copy and its lock, for which an erasure would have to wait.
    load_history(home, settings)
    with private_warehouse(home, settings, purpose) as copy, _telling_of_gaps(copy):
        yield copy


@contextmanager
def _telling_of_gaps(copy: Warehouse) -> Iterator[None]:
    if not (notes := not_loaded(copy)):
        yield
        return
    if not whole(copy):
        raise UnavailableError(
            f"{copy.backlog} No hour is whole without them. Try again once `elaal status` shows "
            "that more is loaded."
        )
    log.warning("%s", *notes)
    try:
        yield
    except (DataError, UsageError) as error:  # which may be for want of those very hours
        raise type(error)("\n".join([str(error), *notes])) from None
