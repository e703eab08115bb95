"""Accounts for every row: read = loaded + duplicate + quarantined + rejected."""

from pathlib import Path

import pyarrow as pa

from elaal.files import write_text
from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.lake import Lake
from elaal.runs.record import FileRecord, RowCounts


def row_totals(home: Home) -> RowCounts:
    """Over all files, as of the last build."""
    file = _totals_file(home)
    return RowCounts.model_validate_json(file.read_bytes()) if file.exists() else RowCounts()


def update_row_totals(home: Home, traffic: pa.Table) -> RowCounts:
    with open_catalog(Lake(home.state)) as catalog:
        admitted, quarantined, rejected = catalog.row_totals()
    loaded = int(traffic["distinct_rows"].to_numpy().sum())
    totals = RowCounts.of(admitted, loaded, quarantined, rejected)
    write_text(_totals_file(home), totals.model_dump_json())
    return totals


def rows_of_run(files: list[FileRecord], before: RowCounts, after: RowCounts) -> RowCounts:
    """A row is loaded if it adds a listing, and a duplicate if it repeats or replaces one."""
    admitted = sum(file.rows - file.quarantined for file in files if file.status == "admitted")
    return RowCounts.of(
        admitted=admitted,
        loaded=min(max(after.loaded - before.loaded, 0), admitted),
        quarantined=sum(file.quarantined for file in files),
        rejected=sum(file.rows for file in files if file.status == "rejected"),
    )


def _totals_file(home: Home) -> Path:
    return home.state / "rows.json"
