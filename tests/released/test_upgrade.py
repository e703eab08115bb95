"""A home of state format 1, with its log files still there, meets this release."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from elaal.intake.file_reader import FileReader
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from tests.sources.support import lake_rows, take_in
from tests.support import Deployment


@pytest.fixture
def released(tmp_path):
    stored = Path(__file__).with_name("format_1_with_logs")
    return Deployment(shutil.copytree(stored, tmp_path / "home"))


@pytest.fixture
def loaded(monkeypatch):
    """The names of the files whose rows are read."""
    names, chunks = [], FileReader.chunks

    def noting(loader):
        names.append(loader.job.file.name)
        return chunks(loader)

    monkeypatch.setattr(FileReader, "chunks", noting)
    return names


def stored(home, *queries):
    with closing(sqlite3.connect(home.root / "state" / "lake" / "catalog.sqlite")) as database:
        return [database.execute(query).fetchall() for query in queries]


def test_any_command_upgrades_it(released):
    status = released.command("status", "--json").json
    assert status["files"]["withdrawn.csv"] == "forgotten"
    assert (released.root / "state" / "format").read_text() == "3\n"


def test_its_catalog_keeps_every_row_and_takes_a_new_ones_shape(released, tmp_path):
    tables = [f"select * from {name}" for name in ("files", "readings", "batches")]
    before, new = stored(released, *tables), Deployment(tmp_path / "new")

    for home in (released, new):
        with open_catalog(Lake(home.root / "state"), create=True):
            pass

    for old, now in zip(before, stored(released, *tables), strict=True):
        assert old and [row[: len(old[0])] for row in now] == old
    shape = (
        'select t.name, c.name, c.type, "notnull", dflt_value '
        "from sqlite_schema t, pragma_table_info(t.name) c order by 1, cid"
    )
    assert stored(released, shape) == stored(new, shape)


def test_only_refused_files_and_the_table_are_read_again_and_only_once(released, loaded):
    quarantine = {path: path.read_bytes() for path in released.root.glob("state/quarantine/*")}
    assert [r["revenue_micros"] for r in lake_rows(released) if "table" in r["query"]] != [10**6]

    take_in(released)
    take_in(released)

    assert sorted(loaded) == ["README.md", "rejected.csv", "table/part-1.parquet"]
    rows = lake_rows(released)
    assert [row["revenue_micros"] for row in rows if "table" in row["query"]] == [10**6]
    others = {"maps", "café", "rare", "first", "second", "in the table"}
    assert ({row["query"] for row in rows}, len(rows)) == (others, 206)
    assert quarantine and {path: path.read_bytes() for path in quarantine} == quarantine
    assert (released.root / "state" / "format").read_text() == "3\n"


def test_a_longer_keep_days_still_brings_its_expired_rows_back(released):
    take_in(released)
    released.configure(logs={"keep_days": 90, "max_bad_share": 0.05})
    assert take_in(released).files == ["old.csv"]
