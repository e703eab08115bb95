"""Where our columns lie inside a column of JSON, the advice is a select that works."""

import json

import pyarrow as pa
import pytest
import yaml

from tests.intake.forms import as_lines, as_parquet
from tests.support import as_csv, search

ROWS = [search("Maps", conversion=1, revenue=1.5, user_id="007"), search("chess", revenue=2)]
TEXTS = [json.dumps(row) for row in ROWS]


def advised(message):
    """Returns the keys of the source with which a message ends."""
    (keys,) = yaml.safe_load(message[message.index("\nsources:") :])["sources"].values()
    return {key: value for key, value in keys.items() if key != "url"}


def with_inside(*names, column="properties"):
    return [
        {name: value for name, value in row.items() if name not in names}
        | {column: json.dumps({name: row[name] for name in names})}
        for row in ROWS
    ]


@pytest.mark.parametrize(
    "content",
    [
        as_csv([{"_raw_id": "r", "_data": text} for text in TEXTS]),
        as_lines({"log": {"message": text}} for text in TEXTS),
        as_parquet(pa.table({"order": pa.array(TEXTS, pa.json_())})),
        as_parquet(pa.table({"timestamp": [1, 2, 3], "value": [*map(str.encode, TEXTS), None]})),
        as_csv([{"before": TEXTS[1], "after": text} for text in TEXTS]),
        as_csv(with_inside("query", "revenue", column='the "rest"')),
        as_csv([{"data": json.dumps({"it's": row})} for row in ROWS]),
        as_csv([{"data": TEXTS[0]}, {"data": TEXTS[1].replace("revenue", "Revenue")}]),
        as_csv([{"data": text.replace("query", "search_term")} for text in TEXTS]),
    ],
    ids=["csv", "json", "jsonb", "kafka", "feed", "some", "nested", "case", "synonym"],
)
def test_the_select_in_the_refusal_reads_the_file(read, content):
    intake = read(content, **advised(read(content).refusal))
    assert (intake.totals, intake.notes) == ((2, 1, 3.5), "")
    assert sorted(intake.column("query")) == ["chess", "maps"]
    assert "007" in intake.column("user_id")


@pytest.mark.parametrize("header", ["term", "data.term"])
def test_it_keeps_to_the_columns_that_are_mapped(read, header):
    content = as_csv([{"data": text.replace("query", "term")} for text in TEXTS])
    mapped = {"columns": {"query": header}}
    intake = read(content, **mapped, **advised(read(content, **mapped).refusal))
    assert (intake.totals, intake.notes) == ((2, 1, 3.5), "")


def test_it_keeps_what_the_source_selects_already(read):
    rows = with_inside("query")
    refusal = read(rows, select="select *, revenue * 2 as revenue from rows -- cents").refusal
    assert read(rows, **advised(refusal)).totals == (2, 1, 7)


@pytest.mark.parametrize(("form", "holds"), [(as_csv, "outcomes"), (as_lines, "searches")])
def test_an_amount_that_a_file_may_lack_gets_the_select_in_a_warning(read, form, holds):
    content = form(with_inside("revenue"))
    (warning,) = [note for note in read(content, holds=holds).reading.notes if "inside" in note]
    intake = read(content, holds=holds, **advised(warning))
    assert (intake.totals, intake.notes) == ((2, 1, 3.5), "")


def test_json_without_the_missing_column_changes_no_advice(read):
    content = as_csv(with_inside("revenue")).replace("query", "term")
    assert "logs: {columns: {query: YOUR_COLUMN}}" in read(content, has_outcome_source=True).refusal


def test_check_shows_the_lines_to_paste_for_searches_and_for_outcomes(home):
    home.write("searches.csv", [{"id": 1, "data": text} for text in TEXTS])
    order = {name: ROWS[0][name] for name in ("search_id", "timestamp", "revenue")}
    home.write("orders.csv", [{"id": 1, "data": json.dumps(order)}])
    sources = {}
    for file in home.command("check", "--json", expect=3).json["files"]:
        sources |= yaml.safe_load(file["settings_to_add"])["sources"]
    home.configure(sources=sources)
    files = home.command("check", "--json").json["files"]
    assert {f["holds"]: f["totals"]["revenue"] for f in files} == {"searches": 3.5, "outcomes": 1.5}
