"""Files that the last release admitted, and read wrongly."""

import gzip
import json
from dataclasses import replace

import pyarrow as pa

from elaal.intake.file_reader import FileReader
from tests.sources.support import lake_rows, take_in
from tests.support import as_csv, search


def test_those_that_show_a_sign_are_read_again_once_and_replace_their_rows(home, monkeypatch):
    def record(query):
        return json.dumps(search(query))

    swapped = dict(reversed(search("second header").items()))
    suspects = {
        "escaped.csv.gz": gzip.compress(as_csv([search("Q")]).replace("Q", r'"a \"b\""').encode()),
        "headers.csv": as_csv([search("first header")]) + as_csv([swapped]),
        "joined.json": record("left") + record("right"),
        "wrapped.json": record({"string": "wrapped"}),
    }
    sound = {"plain.csv": [search("plain")], "plain.json": record("flat") + "\n"}
    for name, content in (suspects | sound).items():
        home.write(name, content)

    def misread(loader):
        for chunk in chunks(loader):
            if loader.job.file.name in suspects:
                rows = chunk.typed.rows
                garbled = pa.repeat("garbled", len(rows)).dictionary_encode()
                rows = rows.set_column(rows.column_names.index("query"), "query", garbled)
                chunk = replace(chunk, typed=replace(chunk.typed, rows=rows))
            yield chunk

    chunks = FileReader.chunks
    with monkeypatch.context() as as_released:
        as_released.setattr(FileReader, "chunks", misread)
        take_in(home)
    assert {row["query"] for row in lake_rows(home)} == {"garbled", "plain", "flat"}
    home.change_catalog("insert into pending_repairs values ('misreadings_recalled')")

    assert take_in(home).files == sorted(suspects)
    assert sorted(row["query"] for row in lake_rows(home)) == sorted(
        ['a "b"', "first header", "second header", "left", "right", "wrapped", "plain", "flat"]
    )
    assert take_in(home).files == []
