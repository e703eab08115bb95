"""Drives the ingest step alone, which is all that a source needs."""

from dataclasses import dataclass
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.errors import ElaalError
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.jobs.hourly.ingest import ingest, refuse_rejected_files
from elaal.runs.record import RunRecord
from elaal.runs.run import Run
from tests.support import search


@dataclass
class Ingested:
    record: RunRecord
    error: str

    @property
    def files(self):
        return sorted(file.file for file in self.record.files)

    @property
    def rows_read(self):
        return sum(file.rows for file in self.record.files)

    @property
    def warnings(self):
        return "\n".join(self.record.warnings)


def take_in(home, expect=0):
    run = Run.named(Home.locate(home.root), uuid4().hex)
    ingest(run)
    code, message = 0, ""
    try:
        refuse_rejected_files(run)
    except ElaalError as error:
        code, message = error.exit_code, str(error)
    assert code == expect, message
    return Ingested(run.record(), message)


def lake_rows(home, holds="searches"):
    lake = Lake(home.root / "state")
    with open_catalog(lake) as catalog:
        batches = [batch for batch in catalog.active_batches() if batch.holds == holds]
    return [row for b in batches for row in pq.read_table(lake.batch_file(b.id)).to_pylist()]


def revenues(home, holds="searches"):
    """Every standing row, as its search's id and its revenue."""
    return sorted((r["search_id"], r["revenue_micros"] / 1e6) for r in lake_rows(home, holds))


def ids(home):
    return sorted(row["search_id"] for row in lake_rows(home))


def searches(*search_ids, **columns):
    return [search(search_id=search_id, **columns) for search_id in search_ids]


def frame(*search_ids, **columns):
    return pa.Table.from_pylist(searches(*search_ids, **columns))


def outcome(search_id, minute=5, revenue=1, **columns):
    when = f"2026-03-04T23:{minute:02}:00Z"
    return {"search_id": search_id, "timestamp": when, "revenue": revenue} | columns
