"""Files whose names, or whose sizes, say nothing of what they hold."""

import gzip
import json
import os
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import ELAAL, as_csv, search

HEADER = ",".join(search()).encode() + b"\n"
RECORD = json.dumps(search()).encode() + b"\n"
PADDINGS = {
    "blank lines": (b"", b"\n"),
    "blank lines under a header": (HEADER, b"\r\n"),
    "blank lines after a record": (RECORD, b"\n"),
    "empty records": (b"", b"{}\n"),
    "empty records on one line": (b"[", b"{},"),
    "comments": (RECORD, b"# a comment\n"),
}


def write_padded(path, start, padding):
    with gzip.open(path, "wb", compresslevel=6) as file:
        file.write(start)
        file.writelines([padding * ((1 << 20) // len(padding))] * 248)


def test_a_log_is_read_under_a_documents_name(published):
    home = published
    pq.write_table(pa.Table.from_pylist([search()]), home.logs / "changelog.parquet")
    home.write("changelog.jsonl", json.dumps(search()))
    home.write("notice.gz", gzip.compress(as_csv([search()]).encode()))
    for name in ("changelog_2026", "license.txt", "manifest.csv", "readme.log"):
        home.write(name, [search()])

    files = home.run().json["files"]

    assert [(file["status"], file["rows"]) for file in files] == [("admitted", 1)] * 7


@pytest.mark.system
def test_millions_of_empty_lines_are_refused_in_bounded_memory(published):
    for name, (start, padding) in PADDINGS.items():
        write_padded(published.logs / f"{name}.gz", start, padding)
    command = [ELAAL, "run", "--as-of", "latest", "--json", "--home", published.root]

    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    record = json.load(process.stdout)
    peak_kib = os.wait4(process.pid, 0)[2].ru_maxrss

    assert record["exit_code"] == 3
    assert ["Remove those" in file["reason"] for file in record["files"]] == [True] * 6
    assert peak_kib < 1.5 * 2**20


def test_a_spreadsheets_empty_rows_are_no_fault(read):
    content = as_csv([search()]) + "\n" * (2**20 - 2)
    assert len(read(gzip.compress(content.encode())).rows) == 1
