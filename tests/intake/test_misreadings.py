"""Files that the last release admitted, and read wrongly."""

import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.intake import reading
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

    def misread(job, result, path):
        load_file(job, result, path)
        if job.file.name in suspects:
            rows = pq.read_table(job.lake.batch_file(result.batches[0].id))
            garbled = pa.repeat("garbled", len(rows)).dictionary_encode()
            rows = rows.set_column(rows.column_names.index("query"), "query", garbled)
            result.batches = [job.lake.add(rows)]

    load_file = reading.load_file
    with monkeypatch.context() as as_released:
        as_released.setattr(reading, "load_file", misread)
        take_in(home)
    assert {row["query"] for row in lake_rows(home)} == {"garbled", "plain", "flat"}
    (home.root / "state" / "lake" / "misreadings_recalled").unlink()

    assert take_in(home).files == sorted(suspects)
    assert sorted(row["query"] for row in lake_rows(home)) == sorted(
        ['a "b"', "first header", "second header", "left", "right", "wrapped", "plain", "flat"]
    )
    assert take_in(home).files == []
