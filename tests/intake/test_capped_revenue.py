"""The optional column `capped_revenue`."""

import pytest

from tests.support import search

AT = "2026-03-04T10:05:00Z"
STORED = "micros_capped_revenue"


def test_it_is_stored_and_announced(read):
    found = read([search(revenue=3, capped_revenue=value) for value in ("1.25", "", "3")])
    assert found.column(STORED) == [1_250_000, 0, 3_000_000]
    assert [note.code for note in found.reading.notes] == ["optional_column"]


@pytest.mark.parametrize("value", ["lots", "-1", "1e300"])
def test_an_unreadable_value_is_empty_and_no_bad_row(read, value):
    found = read([search(revenue=3, capped_revenue=value), search(revenue=3, capped_revenue=1)])
    assert found.column(STORED) == [0, 1_000_000]
    assert "values of capped_revenue that cannot be read" in found.notes


def test_it_is_at_most_the_revenue_and_only_more_than_rounding_is_a_warning(read):
    in_cents = read([search(revenue=0.5, capped_revenue=50)])
    rounded = read([search(revenue=0.499, capped_revenue=0.5)])
    assert (in_cents.column(STORED), rounded.column(STORED)) == ([500_000], [499_000])
    assert "the same unit" in in_cents.notes
    assert "the same unit" not in rounded.notes


def test_a_refund_gives_capped_revenue_back(read):
    refund = {"search_id": "s", "timestamp": AT, "conversion": 0, "revenue": -2}
    found = read([refund | {"capped_revenue": -1.5}], holds="outcomes")
    assert found.column(STORED) == [-1_500_000]


def test_a_mistyped_header_is_named_only_where_the_file_has_revenue(read):
    mapping = {"columns": {"capped_revenue": "paced"}}
    assert "read without capped_revenue" in read([search()], **mapping).notes
    order = {"search_id": "s", "timestamp": AT, "conversion": 1}
    assert read([order], holds="outcomes", **mapping).notes == ""
    assert read([search(revenue=2, paced=1)], **mapping).column(STORED) == [1_000_000]
