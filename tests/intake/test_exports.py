"""The same searches, as different tools export them, must give the same rows."""

import csv
import gzip
import io
import json
import uuid
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from tests.support import as_csv, public_data, search

ROWS = [
    {
        "search_id": search_id,
        "user_id": user_id,
        "timestamp": f"2026-03-04T10:0{position}:00Z",
        "query": query,
        "cohort": "T2",
        "ad_load": 2,
        "position": position,
        "is_sponsored": position == 1,
        "conversion": int(position == 1),
        "revenue": revenue if position == 1 else 0,
    }
    for search_id, user_id, query, revenue in [
        ("007", "01", "null", 1234.5),
        ("7", "1", 'Café, "crème"; NA', 0.125),
        ("8", "1e3", "two\nlines", 36.13),
        ("9", "NA", "2048", 0.000001),
    ]
    for position in (1, 2)
]
CLEAN = as_csv(ROWS)


def changed(**changes):
    return [row | {name: change(row[name]) for name, change in changes.items()} for row in ROWS]


def renamed(rename):
    return [{rename(name): value for name, value in row.items()} for row in ROWS]


def parquet(rows=ROWS, **types):
    table = pa.Table.from_pylist(rows)
    for name, kind in types.items():
        table = table.set_column(table.schema.get_field_index(name), name, table[name].cast(kind))
    file = io.BytesIO()
    pq.write_table(table, file, row_group_size=3)
    return file.getvalue()


def orc_file():
    file = io.BytesIO()
    orc.write_table(pa.Table.from_pylist(ROWS), file, compression="zlib")
    return file.getvalue()


def json_lines(rows=ROWS):
    return "".join(json.dumps(row) + "\n" for row in rows)


def zstd(text):
    return pa.compress(text.encode(), "zstd", asbytes=True)


VARIANTS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": as_csv(ROWS, delimiter="\t"),
    "pipes": as_csv(ROWS, delimiter="|"),
    "decimal commas": as_csv(changed(revenue=lambda r: f"{r:f}".replace(".", ",")), delimiter=";"),
    "thousands": as_csv(changed(revenue=lambda revenue: f"{revenue:,f}")),
    "spaced thousands": as_csv(changed(revenue=lambda r: f"{r:,f}".replace(",", "\u202f"))),
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "a title": f"Search export, March,,\n\n{CLEAN}",
    "a delimiter hint": "sep=;\n" + as_csv(ROWS, delimiter=";"),
    "blank rows": CLEAN.replace("\n8,", "\n\n  \n,,,,,,,,,\n8,") + "\n\n",
    "joined files": as_csv(ROWS[:4]) + as_csv(ROWS[4:]),
    "a pandas index": pd.DataFrame(ROWS).to_csv(),
    "other columns": as_csv([{"note": "x"} | row | {"note ": "y"} for row in ROWS]),
    "title case": as_csv(renamed(lambda name: f" {name.replace('_', ' ').title()} ")),
    "hyphens": as_csv(renamed(lambda name: name.replace("_", "-").upper())),
    "the paper's names": as_csv(
        renamed(lambda n: {"user_id": "Device ID", "cohort": "Experiment Condition"}.get(n, n))
    ),
    "padded cells": as_csv(changed(**dict.fromkeys(ROWS[0], lambda value: f" {value} "))),
    "flags as digits": as_csv(changed(is_sponsored=int, conversion=bool)),
    "flags as letters": as_csv(changed(is_sponsored=lambda flag: "ft"[flag])),
    "flags as words": as_csv(changed(is_sponsored=lambda flag: ("No", "YES")[flag])),
    "counts as floats": as_csv(changed(ad_load=float, position=float, conversion=float)),
    "empty revenue": as_csv(changed(revenue=lambda revenue: revenue or "")),
    "lower-case cohorts": as_csv(changed(cohort=str.lower)),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "zstd": zstd(CLEAN),
    "json lines": json_lines(),
    "json lines, sparse and packed": zstd(
        "\n" + json_lines([{k: v for k, v in row.items() if v or k != "revenue"} for row in ROWS])
    ),
    "orc": orc_file(),
    "orc in gzip": gzip.compress(orc_file()),
    "parquet": parquet(),
    "parquet in gzip": gzip.compress(parquet()),
    "parquet float32": parquet(revenue=pa.float32(), position=pa.float32()),
    "parquet small integers": parquet(position=pa.uint8(), is_sponsored=pa.int8()),
    "parquet decimals": parquet(changed(revenue=lambda revenue: Decimal(f"{revenue:f}"))),
    "parquet categories": parquet(query=pa.dictionary(pa.int8(), pa.string())),
    "parquet bytes": parquet(query=pa.binary(), user_id=pa.large_string()),
    "parquet views": parquet(query=pa.string_view()),
}


def test_the_clean_file_is_read_as_written(read):
    first, *_ = rows = read(CLEAN).rows
    assert first == {
        "search_id": "007",
        "user_id": "01",
        "shown_at_micros": 1772618460_000000,
        "shown_hour": 492394,
        "query": "null",
        "cohort": "t2",
        "ad_load": 2,
        "position": 1,
        "is_sponsored": True,
        "conversion": 1,
        "revenue_micros": 1234_500000,
        "app_id": "",
        "ad_conversion": None,
        "expected_revenue_micros": None,
        "brand_on": None,
    }
    assert [(row["user_id"], row["query"], row["revenue_micros"]) for row in rows[2::2]] == [
        ("1", 'café, "crème"; na', 125000),
        ("1e3", "two lines", 36_130000),
        ("NA", "2048", 1),
    ]


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_rows(read, variant):
    intake = read(VARIANTS[variant])
    assert intake.rows == read(CLEAN).rows
    assert (intake.reading.rows, intake.reading.quarantined) == (len(ROWS), 0)


@pytest.mark.parametrize("variant", [name for name in VARIANTS if name.startswith("parquet")])
def test_a_row_group_too_large_for_one_chunk_gives_the_clean_rows(read, variant, monkeypatch):
    monkeypatch.setattr("elaal.intake.formats.parquet._CHUNK_ROWS", 2)
    assert read(VARIANTS[variant]).rows == read(CLEAN).rows


def test_hive_folders_stand_in_for_columns(read):
    rows = [{name: value for name, value in row.items() if name != "cohort"} for row in ROWS]
    assert read(parquet(rows), "day=2026-03-04/cohort=T2/part-0").rows == read(CLEAN).rows


def test_a_mapped_header_wins_over_one_with_our_name(read):
    rows = [search("wrong", term="right")]
    assert read(rows, columns={"query": "Term"}).column("query") == ["right"]


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (pa.array([7, 2**62]), ["7", str(2**62)]),
        (pa.array([7.0, 123456789012345.0]), ["7", "123456789012345"]),
        (pa.array([Decimal(0), Decimal(7100)], pa.decimal128(38, 9)), ["0", "7100"]),
        (pa.array([Decimal("7.1"), Decimal(70)], pa.decimal128(5, 2)), ["7.10", "70"]),
        (pa.array(["7100.0", "1.2345678E7"]), ["7100", "12345678"]),
        (pa.array(["7100.000000000", "70.000000000"]), ["7100", "70"]),
        *(
            (pa.array(ids), ids)
            for ids in (["7.0", "7"], ["7.0", "7.00"], ["7.0", "7.1"], ["7.0", "007.0"])
        ),
        (pa.array([b"\xff\x00", b"ok"]), ["ff00", "ok"]),
        (
            pa.array([uuid.UUID(int=n).bytes for n in (1, 2)], pa.uuid()),
            [str(uuid.UUID(int=n)) for n in (1, 2)],
        ),
    ],
)
def test_ids_become_text_and_only_whole_decimals_lose_their_zeros(read, ids, expected):
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist([search(), search()]).set_column(0, "search_id", ids), file)
    assert read(file.getvalue()).column("search_id") == expected


def test_long_json_numbers_keep_every_digit_as_ids(read):
    rows = [search(search_id=10**25 + 1), search(search_id=10**25 + 2)]
    assert read(json_lines(rows)).column("search_id") == [str(10**25 + 1), str(10**25 + 2)]


def test_a_code_page_is_accepted_where_all_plausible_ones_agree(read):
    intake = read(as_csv([search("café"), search("müller über")]).encode("cp1252"))
    assert intake.column("query") == ["café", "müller über"]
    assert "logs.encoding" in intake.reading.notes[0]


@pytest.mark.parametrize(
    ("query", "page"), [("mañana", "cp1252"), ("погода", "cp1251"), ("硫夫党蒋硫夫", "gbk")]
)
def test_an_unclear_code_page_is_settled_by_the_setting(read, query, page):
    content = as_csv([search(query)]).encode(page)
    assert "logs.encoding" in read(content).refusal
    assert read(content, encoding=page).column("query") == [query]


def test_the_encoding_setting_leaves_unicode_files_alone(read):
    assert read([search("mañana")], encoding="cp1251").column("query") == ["mañana"]


@pytest.mark.parametrize(("revenue", "delimiter"), [("1,234", ","), ("1.234", ";")])
def test_an_unclear_decimal_mark_is_settled_by_the_setting(read, revenue, delimiter):
    content = as_csv([search(revenue=revenue)], delimiter=delimiter)
    assert "logs.decimal_mark" in read(content).refusal
    readings = [read(content, decimal_mark=m).column("revenue_micros") for m in ("point", "comma")]
    assert sorted(readings) == [[1_234000], [1234_000000]]


def test_a_stray_quote_never_swallows_rows(read):
    queries = ['"maps', "news", 'tv 40"', "chess"]
    content = as_csv(
        [search(q) for q in queries], delimiter="\t", quoting=csv.QUOTE_NONE, quotechar=None
    )
    assert "logs.quoted" in read(content, max_bad_share=1).refusal
    assert read(content, quoted=False).column("query") == queries


def test_real_queries_get_the_key_that_serving_looks_up(read):
    from elaal_client.keys import query_key

    queries = (public_data("bing_queries") / "queries.txt").read_text().splitlines()
    queries += ["Ｍａｐｓ", " a \t b\u00a0", "STRAẞE", "a\x1fb", "", "İ"]
    assert read([search(q) for q in queries]).column("query") == [query_key(q) for q in queries]
