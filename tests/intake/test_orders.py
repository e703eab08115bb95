"""Declared metrics, and outcomes that name a user or come from a change feed."""

import pytest
import yaml

from elaal.home import Home
from elaal.hours import hour_of
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.coverage import coverage_of
from elaal.intake.lake.files import Lake
from elaal.metrics import BUILT_IN, Metric
from tests.sources.support import take_in
from tests.support import T, as_csv, search

AT = "2026-03-04T10:05:00Z"
WITH_GMV = {"metrics": (*BUILT_IN, Metric("gmv"))}


def order(**columns):
    return {"event_id": "o1", "user_id": "u1", "timestamp": AT} | columns


def test_a_metric_is_read_by_the_rules_of_revenue(read):
    rows = [search(Total=value) for value in ("1,234.5", "", "-1", "lots", "2e9")]
    found = read(rows, columns={"gmv": "total"}, max_bad_share=1, **WITH_GMV)
    assert found.column("micros_gmv") == [1_234_500_000, 0]
    assert "gmv must be a number from 0 to 1,000,000,000 (3 of them" in found.notes
    assert read([order(gmv="-1.5")], holds="outcomes", **WITH_GMV).column("micros_gmv") == [
        -1_500_000
    ]


def test_a_file_may_lack_a_metric(read):
    found = read([search()], columns={"gmv": "total"}, **WITH_GMV)
    assert (found.notes, found.reading.metrics) == ("", {"gmv": False, "capped_revenue": False})


def test_a_user_is_kept_only_where_there_is_no_search_and_a_guest_is_no_bad_row(read):
    ids = [("s1", "a"), ("", "b"), ("NULL", "c"), ("", ""), ("", "null"), ("", "x" * 2000)]
    rows = [order(search_id=own, user_id=user, event_id="") for own, user in ids]
    assert read(rows, holds="outcomes").column("user_id") == ["", "b", "c", "", "", ""]


def test_without_a_column_of_users_an_outcome_still_needs_its_search(read):
    assert (
        "search_id must be" in read([{"search_id": "", "timestamp": AT}], holds="outcomes").refusal
    )
    refusal = read([{"customer_id": "c", "timestamp": AT}], holds="outcomes").refusal
    assert refusal.endswith("columns: {user_id: customer_id}")


@pytest.mark.parametrize(
    ("column", "value", "stored"),
    [
        ("updated_at", "soon", {"updated_at_micros": None}),
        ("updated_at", "03/04/2026 10:00", {"updated_at_micros": None}),
        ("is_deleted", "maybe", {"is_deleted": False}),
        ("is_deleted", "2", {"is_deleted": False}),
    ],
)
def test_an_unreadable_value_is_empty_and_warned_of(read, column, value, stored):
    found = read([order(**{column: value})], holds="outcomes")
    assert stored.items() <= found.rows[0].items()
    assert f"values of {column} that cannot be read" in found.notes


def test_a_deletion_needs_only_its_id_and_its_time(read):
    row = {
        "event_id": "o1",
        "search_id": "",
        "timestamp": "",
        "updated_at": AT,
        "is_deleted": "TRUE",
    }
    found = read(
        [row, row | {"search_id": "s", "timestamp": AT, "updated_at": "", "is_deleted": ""}],
        holds="outcomes",
    )
    assert (found.column("is_deleted"), found.column("happened_hour")) == (
        [True, False],
        [492394] * 2,
    )
    assert "cannot be read" not in found.notes


def test_corrections_without_an_event_id_are_warned_of(read):
    row = {"order_id": "o1", "user_id": "u", "timestamp": AT, "updated_at": AT}
    assert "columns: {event_id: order_id}" in read([row], holds="outcomes").notes
    assert (
        "no event_id" not in read([row], holds="outcomes", columns={"event_id": "order_id"}).notes
    )


def test_check_shows_lines_for_amounts_that_work_and_guesses_nothing(home):
    source = {"url": "logs/orders.csv", "holds": "outcomes"}
    home.configure(sources={"orders": source})
    home.write(
        "orders.csv", [order(**{"Basket Total": 12.5, "items": 2, "zip": 10115, "2nd price": 1})]
    )

    (shown,) = home.command("check", "orders", "--json").json["files"]
    assert shown["totals"] == {
        "outcomes": 1,
        "searches": 0,
        "users": 1,
        "conversions": 1,
        "revenue": 0,
    }
    lines = yaml.safe_load(shown["metrics_to_add"])
    assert lines["metrics"] == {
        "basket_total": {"money": True},
        "items": {},
        "metric_1": {"money": True},
    }

    home.configure(
        metrics=lines["metrics"], sources={"orders": source | lines["sources"]["orders"]}
    )
    (shown,) = home.command("check", "orders", "--json").json["files"]
    assert {"basket_total": 12.5, "items": 2, "metric_1": 1}.items() <= shown["totals"].items()
    assert (shown["metrics_to_add"], shown["warning_codes"]) == ("", ["optional_column"])


def test_check_suggests_a_source_of_outcomes_for_orders_under_unknown_headers(home):
    home.write("orders.csv", [{"buyer": "u", "placed_at": T.isoformat(), "Basket Total": 9}])
    assert "holds: outcomes" in home.command("check", expect=3).out


def test_a_later_header_in_the_file_may_not_lack_a_metric(read):
    parts = as_csv([search(gmv=1)]) + as_csv([search()])
    assert "has no column for gmv" in read(parts, **WITH_GMV).refusal


@pytest.mark.parametrize(
    ("files", "first_hour"),
    [
        ({"old.csv": (range(50, 100), False), "new.csv": (range(1, 50), True)}, -49),
        ({"app.csv": (range(2, 100), False), "web.csv": (range(1, 99), True)}, None),
        ({"all.csv": (range(1, 100), False), "orders.csv": ([*range(1, 11)] * 9, True)}, -34),
        ({"all.csv": (range(1, 100), False), "orders.csv": ([1, 10], True)}, None),
    ],
    ids=["the column was added", "one kind of file has it", "a new source", "a quiet source"],
)
def test_a_metrics_first_complete_hour(home, files, first_hour):
    orders = {"url": "logs/orders*", "holds": "outcomes"}
    home.configure(metrics={"gmv": {}}, sources={"orders": orders})
    for name, (ages, has_it) in files.items():
        home.write(name, [search(hours_ago=ago, **{"gmv": 1} if has_it else {}) for ago in ages])
    take_in(home)
    place = Home(home.root)
    with open_catalog(Lake(place.state)) as catalog:
        found = coverage_of(catalog, place.settings())
    assert found.first_hours.get("gmv") == (first_hour and hour_of(T) + first_hour)


@pytest.mark.parametrize(
    ("repeated_event", "more", "revenue"),
    [("last", {}, 2), ("first", {}, 1), ("first", {"updated_at": AT}, 2)],
)
def test_a_source_may_count_the_first_of_an_events_rows(home, repeated_event, more, revenue):
    again = order(timestamp="2026-03-04T12:00:00Z", revenue=2, **more)
    home.write("orders.csv", [again, order(revenue=1, **more)])
    source = {"url": "logs", "holds": "outcomes", "repeated_event": repeated_event}
    home.configure(sources={"orders": source})
    (shown,) = home.command("check", "--json").json["files"]
    assert (shown["totals"]["outcomes"], shown["totals"]["revenue"]) == (1, revenue)
