"""JSON as it comes from stream shippers, warehouses and data frames."""

import gzip
import json

import pytest

from elaal.intake.formats import json_layout
from tests.support import search

QUERIES = ['a}{"b', "[maps]", '{"string":"x"}']
ROWS = [search(query, conversion=1, revenue=1.5) for query in QUERIES]
RECORDS = [json.dumps(row) for row in ROWS]


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def each_value(change):
    return lines({name: change(value) for name, value in row.items()} for row in ROWS)


def each_record(form):
    return "".join(form.replace("@", record) + "\n" for record in RECORDS)


LAYOUTS = {
    "firehose": "".join(RECORDS),
    "firehose, partly with line breaks": f"{RECORDS[0]}\n{RECORDS[1]}{RECORDS[2]}\n",
    "firehose in gzip members": b"".join(gzip.compress(record.encode()) for record in RECORDS),
    "spaces between": " ".join(RECORDS),
    "commas after": each_record("@,"),
    "an array": json.dumps(ROWS),
    "an indented array": json.dumps(ROWS, indent=2),
    "an array to a line": each_record("[@]"),
    "indented records": "\n".join(json.dumps(row, indent=1) for row in ROWS),
    "a text sequence": each_record("\x1e@"),
    "a comment": "# exported 2026-03-04, part [1]\n" + lines(ROWS),
    "a title": "Search export, March\n\n" + lines(ROWS),
    "line breaks spelled out": "\\n".join(RECORDS),
    "comments between": each_record("// next\n@"),
    "fluentd": each_record("2026-03-04T10:00:00+00:00\tapp.search\t@"),
    "fluent bit": each_record("app.search: [1772618400.000000000, @]"),
    "containerd": each_record("2026-03-04T10:00:00.123456789Z stdout F @"),
    "avro unions": each_value(
        lambda v: {{str: "string", int: "long", float: "double"}[type(v)]: v}
    ),
    "dynamodb": each_value(lambda value: {"S" if isinstance(value, str) else "N": str(value)}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_every_record(read, layout):
    intake = read(LAYOUTS[layout], "searches-1-2026")
    assert intake.rows == read(ROWS).rows
    assert (intake.column("query"), intake.reading.rows, intake.notes) == (QUERIES, 3, "")


def test_records_are_found_across_the_blocks_of_one_long_line(read, monkeypatch):
    monkeypatch.setattr("elaal.intake.formats.unpacking.MAX_LINE_BYTES", 300)
    monkeypatch.setattr(json_layout, "MAX_LINE_BYTES", 300)
    assert read("".join(RECORDS * 40)).totals == (120, 120, 180)
    assert "record 2 is longer" in read(RECORDS[0] + json.dumps(search("q" * 999))).refusal


def test_a_broken_record_costs_none_of_its_neighbours(read):
    intake = read(RECORDS[0] + RECORDS[1][:30] + RECORDS[2], max_bad_share=0.5)
    assert (intake.column("query"), intake.reading.quarantined) == (QUERIES[::2], 1)


@pytest.mark.parametrize("content", ["[]\n", "# exported, with no rows\n"])
def test_an_empty_export_is_no_fault(read, content):
    assert read(content, "log.json").rows == []


def test_the_time_before_a_record_stands_in_for_one_that_fluentd_took_out(read):
    record = json.dumps({name: value for name, value in search().items() if name != "timestamp"})
    content = f"2026-03-04T11:00:00+01:00\tapp.search\t{record}\n"
    assert "{timestamp: line_time}" in read(content).refusal
    intake = read(content, columns={"timestamp": "line_time"})
    assert intake.column("shown_at_micros") == [1772618400_000000]


@pytest.mark.parametrize("query", [["maps"], {"text": "maps"}, {"string": "a", "int": 1}, {}])
def test_a_record_or_a_list_is_never_taken_for_text(read, query):
    assert "plain value as its query" in read(lines([search(query)])).refusal


def test_nulls_and_nan_are_zero(read):
    rows = [*ROWS, search(conversion=None, revenue=float("nan"))]
    assert read(lines(rows)).totals == (4, 3, 4.5)


def test_a_key_that_is_null_throughout_may_be_left_out(read):
    rows = [{name: value for name, value in row.items() if name != "revenue"} for row in ROWS]
    intake = read(lines(rows))
    assert intake.totals == (3, 3, 0)
    assert "has no revenue in any record" in intake.notes
    assert "{revenue: ad_revenue}" in read(lines(r | {"ad_revenue": 1} for r in rows)).refusal
    assert "no column for revenue" in read(rows).refusal


def test_a_mapped_field_counts_even_if_only_a_late_record_has_it(read):
    rows = [search() for _ in range(150)] + [search(order={"net": 2.5})]
    assert read(lines(rows), columns={"revenue": "order.net"}).totals == (151, 0, 2.5)


def test_a_whole_number_is_one_id_however_it_is_written(read):
    rows = [search(search_id=written) for written in (72, 71.0, "73.0", 7.5)]
    assert read(lines(rows)).column("search_id") == ["72", "71", "73.0", "7.5"]


def test_mongodbs_canonical_date_is_unwrapped(read):
    row = search(timestamp={"$date": {"$numberLong": "1772618400000"}})
    assert read(lines([row])).column("shown_at_micros") == [1772618400_000000]


def test_wrapped_values_inside_a_record_are_suggested(read):
    item = {"Item": {name: {"S": str(value)} for name, value in search("maps").items()}}
    assert "{search_id: Item.search_id, user_id: Item.user_id," in read(lines([item])).refusal
    columns = {name: f"Item.{name}" for name in item["Item"]}
    assert read(lines([item]), columns=columns).column("query") == ["maps"]
