"""Fields by dotted name, in each format that can nest them."""

import io
import json
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from tests.support import search

ROWS = [search("maps", conversion=1, revenue=1.5), search("news", conversion=0, revenue=0.0)]
COLUMNS = {"query": "properties.query", "revenue": "properties.order.revenue"}


def nested(row):
    order = {"revenue": row["revenue"]} if row["revenue"] else None
    flat = {name: value for name, value in row.items() if name not in COLUMNS}
    return flat | {"properties": {"query": row["query"], "order": order, "tags": ["a"]}}


def written(write, table, **options):
    file = io.BytesIO()
    write(table, file, **options)
    return file.getvalue()


FORMATS = {
    "json": lambda rows: "\n".join(map(json.dumps, rows)),
    "parquet": lambda rows: written(pq.write_table, pa.Table.from_pylist(rows)),
    "orc": lambda rows: written(orc.write_table, pa.Table.from_pylist(rows), compression="snappy"),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_nested_fields_are_suggested_and_read(read, kind):
    content = FORMATS[kind]([*map(nested, ROWS)])
    assert "{query: properties.query, revenue: properties.order.revenue}" in read(content).refusal
    assert read(content, columns=COLUMNS).rows == read(ROWS).rows
    assert "list" in read(content, columns=COLUMNS | {"query": "properties.tags"}).refusal


@pytest.mark.parametrize("kind", FORMATS)
def test_a_select_reaches_them_too(read, kind):
    select = 'select *, properties.query, properties."order".revenue from rows'
    assert read(FORMATS[kind]([*map(nested, ROWS)]), select=select).rows == read(ROWS).rows


@pytest.mark.parametrize("write", [pq.write_table, orc.write_table])
def test_a_dot_reaches_into_a_map(read, write):
    params = pa.array([{"q": "chess"}, {"page": "2"}], pa.map_(pa.string(), pa.string()))
    content = written(write, pa.Table.from_pylist(ROWS).append_column("params", params))
    assert read(content, columns={"query": "params.q"}).column("query") == ["chess", ""]


@pytest.mark.parametrize("select", [None, "from rows"])
def test_sparks_int96_is_an_instant_within_a_record_too(read, select):
    table = pa.Table.from_pylist([search(event={"at": datetime(2026, 3, 4, 10, tzinfo=UTC)})])
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    settings = {"columns": {"timestamp": "event.at"}, "timezone": "Asia/Tokyo", "select": select}
    intake = read(written(pq.write_table, table, **options), **settings)
    assert intake.column("shown_at_micros") == [1772618400_000000]
