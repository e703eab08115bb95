"""Bad rows go to the quarantine, and a bad file gets its cause and its remedy."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zlib
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from elaal import hours
from elaal.intake import file_reader
from elaal.intake.formats import delimited
from tests.sources.support import ids, take_in
from tests.support import as_csv, search


def listing(**columns):
    return search(**{"position": 1, "is_sponsored": True} | columns)


def quarantined(intake):
    lines = intake.lake.quarantine_file(intake.reading.id).read_text().splitlines()
    return sorted(map(json.loads, lines), key=lambda entry: entry["row"])


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("search_id", " "),
        ("search_id", "x" * 1001),
        ("search_id", "\\N"),
        ("user_id", ""),
        ("cohort", "T9"),
        ("cohort", ""),
        ("timestamp", "tomorrow"),
        ("query", "q" * 10_001),
        ("ad_load", -1),
        ("ad_load", 2.5),
        ("position", 0),
        ("position", ""),
        ("is_sponsored", "maybe"),
        ("is_sponsored", ""),
        ("conversion", 2),
        ("conversion", "x"),
        ("revenue", -0.01),
        ("revenue", "inf"),
        ("revenue", "1e400"),
        ("revenue", "$5"),
        ("revenue", "yes"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_row_is_quarantined_with_its_file_row_and_reason(read, column, value):
    rows = [listing(), listing(**{column: value}), listing()]
    intake = read(rows, "day/one.csv", max_bad_share=0.5)

    assert intake.column("search_id") == [rows[0]["search_id"], rows[2]["search_id"]]
    (entry,) = quarantined(intake)
    assert (entry["file"], entry["row"]) == ("day/one.csv", 3)
    assert entry["reason"].startswith(f"{column} must be")
    assert entry["values"][column] == str(value)


ODD_COLUMNS = [
    pa.array([2**63 - 1, -(2**63), 2**53 + 1]),
    pa.array([2**64 - 1] * 3, pa.uint64()),
    pa.array([float("inf"), float("nan"), -1e300]),
    pa.array([-5, None, 10**6], pa.float32()),
    pa.array([2**50, -(2**50), None], pa.timestamp("ms")),
    pa.array([2**30, -(2**30), None], pa.date32()),
    pa.array([1, 2, None], pa.duration("s")),
    pa.array([1, 2, None], pa.time32("s")),
    pa.array([b"\xff", b"", None]),
    pa.array([[1], [], None]),
    pa.array([{"a": 1}] * 3),
    pa.nulls(3),
]


@pytest.mark.parametrize("column", ["timestamp", "cohort", "position", "conversion"])
def test_a_column_of_any_odd_type_admits_only_empty_conversions_and_never_crashes(read, column):
    table = pa.Table.from_pylist([listing() for _ in range(3)])
    for values in ODD_COLUMNS:
        file = io.BytesIO()
        pq.write_table(table.set_column(table.column_names.index(column), column, values), file)
        intake = read(file.getvalue(), max_bad_share=1, timezone="Europe/Berlin")
        admitted = intake.column("conversion") if intake.reading.batches else []
        is_empty = values.is_null(nan_is_null=True).to_pylist()
        empties = sum(is_empty) + (values.type == pa.binary())  # b"" is empty text
        is_read = column == "conversion" and intake.reading.status == "admitted"
        assert admitted == ([0] * empties if is_read else []), values.type


def test_a_time_may_be_up_to_a_day_ahead(read):
    ahead = [search(timestamp=hours.now() + timedelta(hours=h)) for h in (23, 25)]
    assert read(ahead, max_bad_share=0.5).column("search_id") == [ahead[0]["search_id"]]


def test_outside_the_experiment_a_user_needs_no_id(read):
    assert read([search(cohort="out", user_id="")]).column("cohort") == ["out"]


def test_a_whole_search_may_have_several_installs_but_needs_its_load(read):
    intake = read([search(conversion=3), search(ad_load="")], max_bad_share=0.5)
    assert intake.column("conversion") == [3]


def test_a_file_is_rejected_only_beyond_the_bad_share(read):
    rows = [search() for _ in range(99)] + [search(revenue="lots")]
    assert len(read(rows).rows) == 99
    refusal = read(rows[1:]).refusal
    for fact in ("1 of 99 rows", "1.01%", "logs.max_bad_share", "revenue", "'lots' in row 100"):
        assert fact in refusal


def test_rows_keep_their_numbers_around_malformed_ones_and_across_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 512)
    lines = as_csv([search(conversion="x" if n % 7 == 0 else 0) for n in range(60)]).splitlines()
    for at in (61, 30, 30, 5):
        lines.insert(at, "too,few")
    intake = read("Title\n\n" + "\n".join(lines), max_bad_share=1)

    expected = [n + 3 for n, line in enumerate(lines) if ",x," in line or line == "too,few"]
    assert [entry["row"] for entry in quarantined(intake)] == expected
    assert (intake.reading.rows, len(intake.rows)) == (64, 64 - len(expected))


def test_a_broken_json_line_is_one_bad_row(read):
    good = json.dumps(search())
    intake = read(f'{good}\n{{"search_id": \n\n[1]\n{good}\n', max_bad_share=0.5)
    assert len(intake.rows) == 2
    assert [entry["row"] for entry in quarantined(intake)] == [2, 4]


def test_a_missing_column_lists_those_found_and_shows_the_line_to_write(read):
    rows = [{key.replace("query", "query text"): value for key, value in search().items()}]
    refusal = read(rows).refusal
    assert "search_id, user_id, timestamp, query text" in refusal
    assert 'logs: {columns: {query: "query text"}}' in refusal


def whole_parquet():
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist([search()]), file)
    return file.getvalue()


REFUSALS = {
    "position": as_csv([search(is_sponsored=True)]),
    "same name": as_csv([search(Query="x")]),
    "rounded as numbers": as_csv([search(search_id="1.23457E+17")]),
    "still being written": gzip.compress(as_csv([search()]).encode())[:-12],
    "not a complete Parquet": whole_parquet()[:-20],
    "neither Parquet nor text": b"\x07\x00\x01\x02",
    "not a complete ORC": b"ORC\x00\x01\x02",
    "a zip archive": b"PK\x03\x04\x14\x00\x00\x00",
    "bzip2. Unpack it": bz2.compress(as_csv([search()]).encode()),
    "xz. Unpack it": lzma.compress(as_csv([search()]).encode()),
    "tar archive. Unpack it": gzip.compress(tarfile.TarInfo("log.csv").tobuf()),
    "timestamp values were rounded": as_csv([search(timestamp="1.77262E+12")]),
    "damaged text": as_csv([search("café"), search("naïve"), search("ü")])
    .encode()
    .replace(b"\xbc", b""),
    "Check the header": as_csv([search()]) + "a,b\n" * 3_000,
    "limit is 2,000": as_csv([search(**{f"c{n}": 1 for n in range(2000)})]),
    "line 2 is longer": as_csv([search("q" * 2**20)]),
    "unpacks to over": gzip.compress((b"x" * 1023 + b"\n") * 2**13),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_file_that_cannot_be_read_names_the_cause(read, cause, monkeypatch):
    monkeypatch.setattr(delimited, "_MOST_MALFORMED_AT_ONCE", 2_500)
    monkeypatch.setattr("elaal.intake.formats.unpacking._SMALL_FILE_BYTES", 2**22)
    assert cause in read(REFUSALS[cause]).refusal


@pytest.mark.parametrize(
    ("columns", "settings", "doubt"),
    [
        ({"timestamp": "2026-03-04"}, {}, "read as midnight"),
        ({"ad_conversion": 1}, {}, "ad_conversion is above"),
        ({"net_revenue": 7}, {"columns": {"revenue": "net_revenu"}}, "no column 'net_revenu'"),
    ],
)
def test_a_doubtful_file_is_read_with_a_warning(read, columns, settings, doubt):
    intake = read([search(**columns)], **settings)
    (note,) = intake.reading.notes
    assert doubt in note
    assert len(intake.rows) == 1


def test_a_sound_file_gets_no_warning(read):
    rows = [search(conversion=2, ad_conversion=2, net=7, timestamp="1.7726184E9")]
    assert read(rows, columns={"revenue": "Net"}).reading.notes == []


@pytest.mark.parametrize("content", ["", "\n\n", ",".join(search()) + "\n"])
def test_a_file_without_rows_is_no_fault(read, content):
    assert read(content).rows == []


NON_DATA_FILES = {
    "README.md": "# Our logs\nAsk the data team.\n",
    "README": "A row looks like this:\n\n" + as_csv([search()]),
    "about.txt": "Exported nightly at 02:00, by the search team.\nAsk them, not us!\n",
    "day=1/0000_manifest": '{"entries": [{"url": "s3://logs/0000_part_00"}]}',
    "CHANGELOG": "## 1.2.0\n- query, cohort: renamed\n",
    "LICENSE-MIT.txt": "Copyright (c) 2026\n",
    "manifest.json": '{"timestamp": 1772618400, "files": ["a.csv"]}',
    "query.csv.metadata": b"\n\x1b\x00\x01",
}
UNREADABLE_DATA = {
    "part-0": "a|b|c\n1|2|3\n",
    "events.txt": "level=info at=2026-03-04T10:00:00Z q=maps\n",
    "messages": "Mar  4 10:00:00 host search was made for the maps app\n",
    "access.log": '10.0.0.1 - - [04/Mar/2026:10:00:00 +0000] "GET /?q=maps" 200\n',
    "000000_0.deflate": zlib.compress(as_csv([search() for _ in range(50)]).encode()),
    "part-1": b"Obj\x01\x04\x14avro.codec",
    "other": '{"kind": "heartbeat"}',
    "changelog.jsonl": '{"kind": "heartbeat"}',
}


@pytest.mark.parametrize("name", NON_DATA_FILES)
def test_a_note_among_the_logs_is_passed_over(read, name):
    assert read(NON_DATA_FILES[name], name).reading.status == "ignored"


@pytest.mark.parametrize("name", UNREADABLE_DATA)
def test_data_that_cannot_be_read_is_rejected_whatever_its_name(read, name):
    assert read(UNREADABLE_DATA[name], name).reading.status == "rejected"


def without(row, *columns):
    return {name: value for name, value in row.items() if name not in columns}


def test_a_name_that_is_merely_alike_or_one_of_two_is_no_ground_for_a_guess(read):
    spare = {"review_count": 3, "ad_id": 1, "click": 0, "client_id": "a", "visitor_id": "b"}
    refusal = read([without(search(**spare), "search_id", "user_id", "revenue")]).refusal
    assert "{search_id: YOUR_COLUMN, user_id: YOUR_COLUMN, revenue: YOUR_COLUMN}" in refusal


def test_a_position_says_why_it_needs_is_sponsored(read):
    assert "Since it has a position, each row is taken" in read([search(position=1)]).refusal


def test_a_file_name_need_not_be_utf8(read):
    assert read([search()], b"caf\xe9.csv").reading.file.name == "caf\\xe9.csv"


def test_a_file_that_grows_while_it_is_read_is_left_for_the_next_run(home, monkeypatch):
    unpack = file_reader.unpack

    def unpack_while_the_writer_goes_on(source, *arguments):
        if source.name == "growing.csv":
            with source.open("a") as file:
                file.write("s,u,2026-03")
        return unpack(source, *arguments)

    monkeypatch.setattr(file_reader, "unpack", unpack_while_the_writer_goes_on)
    for name in ("before", "growing", "later"):
        home.write(f"{name}.csv", [search(search_id=name)])

    taken = take_in(home)

    assert (taken.files, ids(home)) == (["before.csv", "later.csv"], ["before", "later"])
    assert "growing.csv is still being written" in taken.warnings
