"""The optional column `expected_revenue`, up to the lake."""

import pytest

from tests.support import search


def test_it_is_stored_in_millionths_and_nothing_is_null(read):
    rows = [search(forecast=value) for value in ("0.0125", "", "0", "41")]
    intake = read(rows, columns={"expected_revenue": "forecast"})
    assert intake.column("expected_revenue_micros") == [12_500, None, None, 41_000_000]
    assert not intake.notes


@pytest.mark.parametrize("bad", ["-1", "soon", "inf", "1e30"])
def test_a_bad_value_is_left_out_with_a_warning_and_its_search_counts(read, bad):
    intake = read([search(revenue=3, expected_revenue=value) for value in (bad, "2")])
    assert intake.column("expected_revenue_micros") == [None, 2_000_000]
    assert intake.totals == (2, 0, 6)
    assert "expected_revenue is not a number from 0" in intake.notes


def test_a_select_may_work_it_out(read):
    select = "select *, price * chance as expected_revenue from rows"
    intake = read([search(price=2.5, chance=0.1)], select=select)
    assert intake.column("expected_revenue_micros") == [250_000]


def test_a_mapped_column_that_is_missing_is_named(read):
    assert (
        "read without expected_revenue" in read([search()], columns={"expected_revenue": "x"}).notes
    )


def test_check_shows_it_only_where_it_is_read(home):
    listing = {"search_id": "s", "is_sponsored": True}
    rows = [search(position=p, expected_revenue=0.25, **listing) for p in (1, 2, 2)]
    (shown,) = home.command("check", home.write("with.csv", rows), "--json").json["files"]
    assert shown["typed_rows"][0]["expected_revenue"] == 0.25
    assert shown["totals"]["expected_revenue"] == 0.5
    (shown,) = home.command("check", home.write("without.csv", [search()]), "--json").json["files"]
    assert "expected_revenue" not in shown["totals"]
