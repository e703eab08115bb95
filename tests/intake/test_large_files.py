"""A large Parquet file is read by several workers, with the result that one would have."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from elaal.intake import reading, sharding
from elaal.intake.formats import parquet
from tests.sources.support import lake_rows, revenues, searches, take_in
from tests.support import Deployment


@pytest.fixture
def shards(monkeypatch):
    """The shares that are read, once files of any size may have some."""
    read, read_share = [], sharding._read_shard
    monkeypatch.setattr(parquet, "_CHUNK_ROWS", 4)
    monkeypatch.setattr(sharding, "_read_shard", lambda j: read.append(j.shard) or read_share(j))
    return read


def deliver(home, rows):
    pq.write_table(pa.Table.from_pylist(rows), home.logs / "large.parquet", row_group_size=2)


def result_of(home, rows, expect):
    home.configure(logs={"max_bad_share": 0.2})
    deliver(home, rows)
    taken = take_in(home, expect)
    files = (home.root / "state").glob("quarantine/*")
    bad = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    return taken.record.files, taken.warnings, bad, sorted(lake_rows(home), key=str)


@pytest.mark.parametrize(
    ("changes", "expect"),
    [
        pytest.param({1: {"cohort": "nope"}, 9: {"cohort": "other"}}, 0, id="a few bad rows"),
        pytest.param({row: {"revenue": -1} for row in (0, 5, 10)}, 3, id="too many bad rows"),
        pytest.param(
            {0: {"timestamp": "25/02/2026 10:00"}, 9: {"timestamp": "03/02/2026 10:00"}},
            0,
            id="a date that only the start explains",
        ),
    ],
)
def test_it_is_judged_as_a_whole(tmp_path, monkeypatch, shards, changes, expect):
    rows = [row | changes.get(n, {}) for n, row in enumerate(searches(*"abcdefghijk"))]
    alone = result_of(Deployment(tmp_path / "alone"), rows, expect)
    assert shards == []

    monkeypatch.setattr(reading, "_SHARDED_FILE_BYTES", 0)

    assert result_of(Deployment(tmp_path / "shared"), rows, expect) == alone
    assert sorted(shards) == [0, 1, 2]


def test_it_corrects_its_earlier_rows(home, monkeypatch, shards):
    monkeypatch.setattr(reading, "_SHARDED_FILE_BYTES", 0)
    for names, revenue in (("abcdef", 1), ("bcdefg", 2)):
        deliver(home, searches(*names, revenue=revenue))
        take_in(home)
    assert revenues(home) == [("a", 1), *((name, 2) for name in "bcdefg")]
    assert len(shards) == 4
