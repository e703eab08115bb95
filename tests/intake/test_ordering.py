"""A large file in no order of time is stored in order, with the rows that it had."""

from random import Random

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from elaal.intake import file_reader, reading
from elaal.intake.formats import parquet
from elaal.intake.lake import ordering
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from tests.sources.support import lake_rows, take_in
from tests.support import Deployment, search

HOURS, ROWS_AN_HOUR = 8, 10
IN_ORDER = [
    search(f"query {n}", hours_ago=HOURS - n // ROWS_AN_HOUR, search_id=f"s{n}", revenue=n)
    for n in range(HOURS * ROWS_AN_HOUR)
]
SHUFFLED = Random(1).sample(IN_ORDER, len(IN_ORDER))


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(reading, "_SMALL_FILE_BYTES", 0)
    monkeypatch.setattr(parquet, "_CHUNK_ROWS", ROWS_AN_HOUR)
    for module in (file_reader, ordering):
        monkeypatch.setattr(module, "_BATCH_ROWS", ROWS_AN_HOUR)


def take(home, rows):
    pq.write_table(pa.Table.from_pylist(rows), home.logs / "log.parquet", ROWS_AN_HOUR)
    return take_in(home)


def hours_spanned(home):
    with open_catalog(Lake(home.root / "state")) as catalog:
        return [batch.last_hour - batch.first_hour + 1 for batch in catalog.active_batches()]


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_shuffled_file_is_stored_as_the_one_in_order(home, tmp_path, monkeypatch, is_shared):
    if is_shared:
        monkeypatch.setattr(reading, "_SHARDED_FILE_BYTES", 0)
    ordered = Deployment(tmp_path / "ordered")
    take(ordered, IN_ORDER)
    take(home, SHUFFLED)
    assert hours_spanned(home) == [1] * HOURS
    assert len(home.batches) == HOURS
    assert sorted(lake_rows(home), key=str) == sorted(lake_rows(ordered), key=str)


def test_a_few_late_rows_are_no_reason_to_sort(home):
    late = [
        IN_ORDER[0] | {"search_id": f"late {n}"} if n % ROWS_AN_HOUR == 0 else row
        for n, row in enumerate(IN_ORDER)
    ]
    take(home, late)
    assert sorted(hours_spanned(home)) == list(range(1, HOURS + 1))


def test_a_file_that_cannot_be_sorted_is_loaded_as_it_is(home, monkeypatch):
    def fail(job, batches):
        raise duckdb.IOException("No space left on device")

    monkeypatch.setattr(ordering, "_sorted", fail)
    assert "could not be sorted" in take(home, SHUFFLED).warnings
    assert len(lake_rows(home)) == len(SHUFFLED)
