"""Loggers that count `search_id` from 0 again each day, or after each restart."""

from datetime import timedelta

import pytest

from tests.support import T, query, search, winning

OUTCOMES = {"orders": {"url": "logs/orders*.csv", "holds": "outcomes"}}


def numbered(rows):
    return [row | {"search_id": str(number)} for number, row in enumerate(rows)]


def order(hours_ago, revenue):
    at = T - timedelta(hours=hours_ago)
    return {"search_id": "0", "timestamp": at.isoformat(), "conversion": 1, "revenue": revenue}


def revenue_by_user(home):
    return dict(query(home, "select user_id, revenue from fct_searches"))


@pytest.mark.parametrize("names", [("a.csv", "b.csv", "c.csv"), ("current.csv",) * 3])
def test_every_days_searches_count_whether_or_not_a_file_name_is_used_again(home, names):
    days = {"maps": (3, 25), "news": (4, 1.5), "mail": (5, 1.25)}
    for name, (text, (load, hours_ago)) in zip(names, days.items(), strict=True):
        home.write(name, numbered(winning(text, load, hours_ago=hours_ago)))
        result = home.run("--force")
    assert home.live["ad_loads"] == {"maps": 3, "news": 4, "mail": 5}
    assert "several users" not in result.err


def test_a_correction_of_the_user_or_of_the_time_still_replaces_its_search(home):
    first, second = numbered([search("maps"), search("news")])
    home.write("log.csv", [first, second])
    home.run()
    earlier = (T - timedelta(hours=40)).isoformat()
    home.write("log.csv", [first | {"user_id": "other"}, second | {"timestamp": earlier}])
    home.run("--force")
    found = query(home, "select query, user_id, hour(searched_at) from fct_searches order by 1")
    assert found == [("maps", "other", 23), ("news", second["user_id"], 8)]


def test_an_order_goes_to_the_latest_search_and_an_erasure_takes_nobody_elses(home):
    home.configure(sources=OUTCOMES)
    users = {"ann": 9, "bob": 6, "cat": 3}
    home.write("log.csv", [search(search_id="0", user_id=u, hours_ago=h) for u, h in users.items()])
    orders = [order(8, 1), order(6.05, 10), order(5, 100), order(2, 1000)]
    home.write("orders.csv", orders)
    home.run()
    assert revenue_by_user(home) == {"ann": 1, "bob": 110, "cat": 1000}

    home.command("forget", "--user", "bob")
    assert revenue_by_user(home) == {"ann": 1, "cat": 1000}

    home.write("next.csv", [search(search_id="0", user_id="dan", hours_ago=1)])
    home.write("orders-again.csv", [*orders, order(4, 7), order(0.5, 5)])
    assert home.run("--force").json["outcomes"] == {"credited": 3, "late": 0, "unmatched": 0}
    assert revenue_by_user(home) == {"ann": 1, "cat": 1000, "dan": 5}


def test_a_late_page_of_an_erased_search_takes_no_orders_from_a_search_in_between(home):
    home.configure(sources=OUTCOMES)
    home.write("bob.csv", [search(search_id="0", user_id="bob", hours_ago=20)])
    home.write("bea.csv", [search(search_id="0", user_id="bea", hours_ago=6)])
    home.write("bob-goes-on.csv", [search(search_id="0", user_id="bob", hours_ago=5)])
    home.write("orders.csv", [order(19, 1), order(4, 10)])
    home.run()
    assert revenue_by_user(home) == {"bob": 1, "bea": 10}

    home.command("forget", "--user", "bob")
    assert revenue_by_user(home) == {"bea": 10}
