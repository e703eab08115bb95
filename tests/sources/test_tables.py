import json
import shutil
import struct
import zlib
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat
from pyiceberg.typedef import Record
from pyroaring import BitMap

from tests.sources.support import frame, ids, lake_rows, revenues, searches, take_in


@pytest.mark.parametrize("folder", ["logs", "logs/events", "elsewhere é"])
def test_a_delta_table_is_followed_through_every_kind_of_change(home, folder):
    path = home.root / folder
    if not folder.startswith("logs"):
        home.configure(sources={"events": {"url": folder}})
    write_deltalake(path, frame("a", "b", "c", revenue=900))
    home.write("plain.csv", searches("p"))
    take_in(home)

    write_deltalake(path, frame("d", revenue=1), mode="append")
    assert take_in(home).rows_read == 1

    DeltaTable(path).update({"revenue": "2"}, predicate="search_id = 'a'")
    DeltaTable(path).delete("search_id in ('b', 'c')")
    take_in(home)
    assert revenues(home) == [("a", 2), ("d", 1), ("p", 0)]

    DeltaTable(path).optimize.compact()
    take_in(home)
    assert revenues(home) == [("a", 2), ("d", 1), ("p", 0)]

    DeltaTable(path).delete()
    DeltaTable(path).vacuum(0, dry_run=False, enforce_retention_duration=False)
    take_in(home)
    assert ids(home) == ["p"]


def test_partitions_and_mapped_columns_are_read_by_their_own_names(home):
    rows = frame("a", query="50% off: a/b", extra={"inner": "x", "list": [{"deep": 1}]})
    mapping = {"delta.columnMapping.mode": "name"}
    write_deltalake(home.logs / "mapped", rows, partition_by=["query"], configuration=mapping)
    write_deltalake(home.logs / "plain", rows, partition_by=["query"])
    nested = "select *, extra.inner || extra.list[1].deep as app_id from rows"
    home.configure(sources={"mapped": {"url": "logs/mapped", "select": nested}})

    take_in(home)

    assert [row["query"] for row in lake_rows(home)] == ["50% off: a/b"] * 2
    assert sorted(row["app_id"] for row in lake_rows(home)) == ["", "x1"]


def test_rows_under_a_deletion_vector_are_withdrawn(home):
    path, vectors = home.logs / "t", {"delta.enableDeletionVectors": "true"}
    write_deltalake(path, frame("a", "b", "c"), configuration=vectors)
    take_in(home)

    # The library reads such deletes and does not write them, so this follows Delta's protocol.
    bitmap = struct.pack("<iqi", 1681511377, 1, 0) + BitMap([1]).serialize()
    stored = struct.pack(">bi", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    (path / "deleted.bin").write_bytes(stored)
    actions = (path / "_delta_log" / f"{0:020}.json").read_text().splitlines()
    (added,) = (action["add"] for action in map(json.loads, actions) if "add" in action)
    vector = {"storageType": "p", "pathOrInlineDv": (path / "deleted.bin").as_uri(), "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": 1}
    commit = [
        {"remove": {"path": added["path"], "dataChange": True}},
        {"add": added | {"deletionVector": vector}},
    ]
    (path / "_delta_log" / f"{1:020}.json").write_text("\n".join(map(json.dumps, commit)))

    take_in(home)
    assert ids(home) == ["a", "c"]


def test_half_of_a_change_never_counts(home, tmp_path):
    path = home.logs / "t"
    write_deltalake(path, frame("old"))
    take_in(home)
    rows = pa.concat_tables([frame("a", query="one"), frame("b", query="two")])
    write_deltalake(path, rows, mode="overwrite", schema_mode="overwrite", partition_by=["query"])
    shutil.move(path / "query=two", tmp_path / "late")

    assert "The table in logs/t/ could not be read" in take_in(home, expect=4).error
    assert ids(home) == ["old"]

    shutil.move(tmp_path / "late", path / "query=two")
    take_in(home)
    assert ids(home) == ["a", "b"]


def test_bare_files_are_never_read(home):
    write_deltalake(home.root / "t", frame("a"), partition_by=["query"])
    write_deltalake(home.logs / "broken", frame("b"))
    (home.logs / "broken" / "_delta_log" / f"{0:020}.json").write_text("{")
    home.write("hudi/.hoodie/hoodie.properties", "")
    pq.write_table(frame("h"), home.logs / "hudi" / "1.parquet")
    home.configure(sources={"part": {"url": "t/query=maps"}})

    error = take_in(home, expect=4).error

    assert [w for w in ("inside a Delta table", "logs/broken/", "Hudi") if w not in error] == []
    assert ids(home) == []


def test_files_that_turn_out_to_be_a_tables_are_withdrawn(home, tmp_path):
    write_deltalake(tmp_path / "t", frame("a", revenue=900))
    DeltaTable(tmp_path / "t").update({"revenue": "1"})
    shutil.copytree(tmp_path / "t", home.logs / "t", ignore=shutil.ignore_patterns("_*"))
    take_in(home)
    assert revenues(home) == [("a", 1), ("a", 900)]

    DeltaTable(tmp_path / "t").vacuum(0, dry_run=False, enforce_retention_duration=False)
    shutil.rmtree(home.logs / "t")
    shutil.copytree(tmp_path / "t", home.logs / "t")
    take_in(home)
    assert revenues(home) == [("a", 1)]


def test_a_table_that_was_moved_is_warned_of_once_and_can_be_forgotten(home, monkeypatch):
    monkeypatch.setattr("elaal.jobs.operate.forget._sync", lambda home, settings: None)
    write_deltalake(home.logs / "old", frame("a"))
    take_in(home)
    shutil.move(home.logs / "old", home.logs / "new")

    assert "`elaal forget old/`" in take_in(home).warnings
    assert (take_in(home).warnings, ids(home)) == ("", ["a", "a"])
    home.command("forget", "old/")
    assert ids(home) == ["a"]


@pytest.fixture
def iceberg(tmp_path):
    catalog = SqlCatalog("test", uri="sqlite:///:memory:", warehouse=tmp_path.as_uri())
    catalog.create_namespace("db")
    return catalog.create_table("db.events", frame("x").schema)


def test_an_iceberg_table_is_followed_through_updates_and_deletes(home, iceberg):
    home.configure(sources={"events": {"url": iceberg.location()}})
    assert take_in(home).files == []
    iceberg.append(frame("a", "b", revenue=900))
    take_in(home)

    iceberg.append(frame("c", revenue=1))
    assert take_in(home).rows_read == 1

    iceberg.overwrite(frame("a", revenue=2), overwrite_filter="search_id = 'a'")
    iceberg.delete("search_id = 'b'")
    take_in(home)
    assert revenues(home) == [("a", 2), ("c", 1)]


def test_a_copied_iceberg_table_is_read_from_the_copy(home, iceberg):
    iceberg.append(frame("a", "b"))
    iceberg.delete("search_id = 'b'")
    with iceberg.update_schema() as schema:
        schema.rename_column("query", "term")
    home.configure(logs={"columns": {"query": "term"}})
    shutil.move(iceberg.location().removeprefix("file://"), home.logs / "t")

    take_in(home)

    assert [(row["search_id"], row["query"]) for row in lake_rows(home)] == [("a", "maps")]


def test_icebergs_position_deletes_are_applied(home, iceberg):
    home.configure(sources={"events": {"url": iceberg.location()}})
    iceberg.append(frame("a", "b", "c"))
    take_in(home)

    # The library reads such deletes and does not write them, so this one is made by hand.
    (task,) = iceberg.scan().plan_files()
    path = f"{iceberg.location()}/data/{uuid4()}-deletes.parquet"
    pq.write_table(
        pa.table({"file_path": [task.file.file_path], "pos": [1]}), path[len("file://") :]
    )
    deletes = DataFile.from_args(
        content=DataFileContent.POSITION_DELETES,
        file_path=path,
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=1,
        file_size_in_bytes=1,
    )
    deletes.spec_id = 0
    with iceberg.transaction() as change, change.update_snapshot().fast_append() as snapshot:
        snapshot.append_data_file(deletes)

    take_in(home)
    assert ids(home) == ["a", "c"]
