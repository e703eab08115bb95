"""Accounts for every row: read = loaded + duplicate + quarantined + rejected."""

from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.runs.record import RowCounts, RunRecord
from elaal.state.databases import CACHE
from elaal.state.documents import Document

_TOTALS = Document(CACHE, "row_totals", RowCounts)


def row_totals(home: Home) -> RowCounts:
    """Returns the row counts over all files, as of the last build."""
    return _TOTALS.read(home.state) or RowCounts()


def update_row_totals(home: Home, loaded: int) -> RowCounts:
    with open_catalog(Lake(home.state)) as catalog:
        admitted, quarantined, rejected = catalog.row_totals()
    totals = RowCounts.of(admitted, loaded, quarantined, rejected)
    _TOTALS.write(home.state, totals)
    return totals


def rows_of_run(record: RunRecord, before: RowCounts, after: RowCounts) -> RowCounts:
    """Counts the rows that this run read.

    An admitted row counts as `loaded` if it adds a listing or an outcome, and else as a duplicate.
    """
    files, added = record.files, after.loaded - before.loaded + record.expired_rows
    admitted = sum(file.rows - file.quarantined for file in files if file.status == "admitted")
    return RowCounts.of(
        admitted=admitted,
        loaded=min(max(added, 0), admitted),
        quarantined=sum(file.quarantined for file in files),
        rejected=sum(file.rows for file in files if file.status == "rejected"),
    )
