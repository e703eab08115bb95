"""Accounts for every row: read = loaded + duplicate + quarantined + rejected."""

from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.lake import Lake
from elaal.runs import outcomes
from elaal.runs.record import RowCounts, RunRecord
from elaal.state.databases import CACHE
from elaal.state.documents import Document
from elaal.warehouse import Warehouse
from elaal.warehouse.traffic import total

_TOTALS = Document(CACHE, "row_totals", RowCounts)


def row_totals(home: Home) -> RowCounts:
    """Over all files, as of the last build."""
    return _TOTALS.read(home.state) or RowCounts()


def loaded_rows(warehouse: Warehouse) -> int:
    """The rows that remain once repeats are merged, of searches and of outcomes.

    Those of the backlog all count, until loading them shows which are repeats.
    """
    hourly = outcomes.by_hour(warehouse)
    of_outcomes = 0 if hourly is None else outcomes.counts(hourly).total
    of_searches = total(warehouse.read("fct_hourly_traffic"), "distinct_rows")
    return of_searches + of_outcomes + warehouse.backlog.rows


def update_row_totals(home: Home, loaded: int) -> RowCounts:
    with open_catalog(Lake(home.state)) as catalog:
        admitted, quarantined, rejected = catalog.row_totals()
    totals = RowCounts.of(admitted, loaded, quarantined, rejected)
    _TOTALS.write(home.state, totals)
    return totals


def rows_of_run(record: RunRecord, before: RowCounts, after: RowCounts) -> RowCounts:
    """A row is loaded if it adds a listing or an outcome, and else a duplicate."""
    files, added = record.files, after.loaded - before.loaded + record.expired_rows
    admitted = sum(file.rows - file.quarantined for file in files if file.status == "admitted")
    return RowCounts.of(
        admitted=admitted,
        loaded=min(max(added, 0), admitted),
        quarantined=sum(file.quarantined for file in files),
        rejected=sum(file.rows for file in files if file.status == "rejected"),
    )
