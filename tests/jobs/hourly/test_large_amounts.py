"""Rows within the limits never overflow a sum, however many add up."""

import pytest

from tests.support import search

pytestmark = pytest.mark.system

MOST = 10**9


def listings(count, ad_load, **columns):
    shown = search(ad_load=ad_load, conversion=1, revenue=MOST, expected_revenue=MOST, **columns)
    return [shown | {"position": n, "is_sponsored": n <= ad_load} for n in range(1, count + 1)]


def totals(home, report):
    found = (e for e in home.estimates(report) if e["analysis"] == "ipw_total")
    return {(e["term"], e["outcome"]): (e["estimate"], e["std_error"]) for e in found}


def test_a_search_a_user_and_an_outcome_feed_may_each_add_up_to_any_amount(home):
    home.configure(
        logs={"max_searches_per_user_hour": None},
        publish={"max_feed_change": None},
        policy={"name": "pooled", "goal": {"max_mean_ad_load": 6}, "window_hours": 2},
        sources={"orders": {"url": "logs/orders.csv", "holds": "outcomes"}},
    )
    home.write("long.csv", listings(1_001, 2) + listings(20_000, 3))
    keen = [search(ad_load=4, revenue=MOST, user_id="keen") for _ in range(20_000)]
    ordered = search(ad_load=5, hours_ago=2)
    usual = [search(ad_load=n % 6 + 1, revenue=n % 2, hours_ago=1 + n % 5) for n in range(300)]
    home.write("searches.csv", [*keen, ordered, *(row | {"cohort": "LAAL"} for row in usual)])
    order = f"{ordered['search_id']},{keen[0]['timestamp']},10000,{MOST}"
    orders = (f"{order},{number}\n" for number in range(400_000))
    home.write("orders.csv", "search_id,timestamp,conversion,revenue,event_id\n" + "".join(orders))

    home.run()
    home.command("report")
    home.command("replay")

    for report in ("hourly", "full"):
        found = totals(home, report)
        # A lone user who stands for 100 gives a standard error of the total times the root of 0.99.
        for cohort, rows in {"T2": 1_001, "T3": 20_000, "T4": 20_000, "T5": 400_000}.items():
            total = rows * MOST * 100
            assert found[cohort, "revenue"] == pytest.approx((total, total * 0.99**0.5), rel=1e-12)
        assert found["T5", "conversion"][0] == 4 * 10**9 * 100
