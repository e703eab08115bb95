"""Rows of a source that holds outcomes, and the messages that lead a user to one."""

import pytest
import yaml

from tests.support import search

AT = "2026-03-04T10:05:00Z"


def outcome(**columns):
    return {"search_id": "s1", "timestamp": AT} | columns


def test_an_outcome_is_typed_with_its_signs(read):
    row = outcome(conversion=-1, revenue="-1.5", event_id="007", is_sponsored="yes", app_id="a")
    assert read([row], holds="outcomes").rows == [
        {
            "search_id": "s1",
            "happened_at_micros": 1772618700_000000,
            "happened_hour": 492394,
            "conversion": -1,
            "revenue_micros": -1_500000,
            "event_id": "007",
            "is_sponsored": True,
            "app_id": "a",
            "user_id": "",
            "updated_at_micros": None,
            "is_deleted": False,
        }
    ]


def test_an_outcome_is_one_conversion_only_where_the_column_is_absent(read):
    (bare,) = read([outcome()], holds="outcomes").rows
    assert (bare["conversion"], bare["revenue_micros"], bare["event_id"]) == (1, 0, "")
    (empty,) = read([outcome(conversion="", revenue="")], holds="outcomes").rows
    assert (empty["conversion"], empty["revenue_micros"]) == (0, 0)


def test_bad_outcomes_go_to_the_quarantine(read):
    good = outcome(conversion=-1, revenue=-1, event_id="e", is_sponsored="")
    faults = {"search_id": "", "timestamp": "soon", "conversion": 0.5, "revenue": "lots"}
    faults |= {"event_id": "e" * 1001, "is_sponsored": "maybe"}
    rows = [good, *(good | {column: value} for column, value in faults.items())]
    intake = read(rows, holds="outcomes", max_bad_share=1)
    assert (len(intake.rows), intake.reading.quarantined) == (1, len(faults))
    for column in faults:
        assert f"{column} must be" in intake.notes


def test_outcomes_that_would_each_count_as_a_conversion_by_mistake_get_a_warning(read):
    assert "one more conversion" in read([outcome(revenue=-2)], holds="outcomes").notes
    mistyped = read([outcome(installs=0)], holds="outcomes", columns={"conversion": "instals"})
    assert "no column 'instals'" in mistyped.notes


def test_outcomes_need_their_search(read):
    refusal = read([{"query_id": "s1", "timestamp": AT}], holds="outcomes").refusal
    assert "its source in elaal.yaml:\ncolumns: {search_id: query_id}" in refusal


def test_searches_need_no_amounts_where_a_source_holds_outcomes(read):
    rows = [{k: v for k, v in search().items() if k not in ("conversion", "revenue")}]
    assert "holds: outcomes" in read(rows).refusal
    intake = read(rows, has_outcome_source=True)
    assert (intake.totals, intake.notes) == ((1, 0, 0), "")


@pytest.mark.parametrize("columns", [{}, {"conversion": 1, "revenue": 2, "app_id": "a"}])
def test_a_file_of_installs_is_refused_with_the_lines_that_would_read_it(read, columns):
    lines = read([outcome(**columns)], "mmp/installs.csv").refusal.partition("elaal.yaml:\n")[2]
    assert yaml.safe_load(lines) == {
        "sources": {"mmp_installs_csv": {"url": "logs/mmp/installs.csv", "holds": "outcomes"}}
    }


@pytest.mark.parametrize("refund", [{"revenue": -1.5}, {"conversion": -1}])
def test_refunds_among_searches_name_the_source_that_takes_them(read, refund):
    rows = [search(), search(**refund)]
    assert "holds: outcomes" in read(rows).refusal
    assert "holds: outcomes" in read(rows, max_bad_share=0.5).notes
    assert "holds: outcomes" not in read([search(revenue="lots")]).refusal


@pytest.mark.parametrize(
    ("first", "second", "is_lost"),
    [
        ({"conversion": 1, "app_id": "a"}, {"conversion": 1, "app_id": "b"}, True),
        ({"conversion": 1}, {"conversion": 1, "timestamp": AT}, True),
        ({"revenue": 2}, {"revenue": 3}, True),
        ({"conversion": 1, "revenue": 2}, {"conversion": 1, "revenue": 2}, False),
        ({"revenue": 2}, {"conversion": 1, "revenue": 2, "timestamp": AT}, False),
        ({"revenue": 2}, {"revenue": 3, "position": 2}, False),
    ],
)
def test_merged_rows_get_a_warning_only_if_an_outcome_is_lost(read, first, second, is_lost):
    listing = search(position=1, is_sponsored=True, app_id="")
    assert ("holds: outcomes" in read([listing | first, listing | second]).notes) == is_lost


def test_an_exports_word_for_null_is_no_event_id(read):
    rows = [outcome(event_id=written) for written in ("NULL", "None", "undefined", "\\N", "e1")]
    assert read(rows, holds="outcomes").column("event_id") == ["", "", "", "", "e1"]


def test_an_event_id_that_many_searches_share_is_warned_of(read):
    def notes(*event_ids):
        rows = [outcome(search_id=f"s{n}", event_id=one) for n, one in enumerate(event_ids)]
        return read(rows, holds="outcomes").notes

    assert "only the latest counts" in notes("install", "install", "install")
    assert not notes("corrected", "corrected", "", "", "")


def test_an_amount_under_another_name_is_warned_of(read):
    rows = [outcome(installed=0, order_amount=2.5, country="NL")]
    notes = read(rows, holds="outcomes").notes
    assert "columns: {conversion: installed}" in notes
    assert "columns: {revenue: order_amount}" in notes
    mapped = {"conversion": "installed", "revenue": "order_amount"}
    assert not read(rows, holds="outcomes", columns=mapped).notes
    assert not read([outcome(country="NL")], holds="outcomes").notes


def test_an_outcome_that_is_left_empty_is_warned_of(read):
    assert "add nothing" in read([outcome(conversion="")], holds="outcomes").notes
    assert not read([outcome(conversion="", revenue=1)], holds="outcomes").notes
