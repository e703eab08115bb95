"""Sales and holidays in each check that a surge can trip, on seeded hourly sums."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import yaml

from elaal.metrics import REVENUE, Coverage
from elaal.quality.feed import gate
from elaal.quality.feed.series import Hour
from elaal.quality.health import traffic_warnings
from elaal.quality.payments import outlier_warnings
from elaal.runs.dimension_traffic import watched
from elaal.runs.feeds import Feeds
from elaal.runs.value_feeds import check_values
from elaal.settings import PolicySettings, PublishSettings, Settings
from tests.quality.test_feed import NOW, Feed, from_now
from tests.quality.test_watched_values import POLAND, START, hours_of

SALE = range(NOW, NOW + 30)


def offered(message):
    return yaml.safe_load(re.search(r"known_events: \[.*?\]", message)[0])


def faults(feed, hours, events=(SALE,), **criteria):
    """The hours after NOW at which the gate refuses, warns, or would withhold a report's gain."""
    found = {hour: feed.check(NOW + hour, events=events, **criteria) for hour in hours}
    return [hour for hour, own in found.items() if own.refusal or own.warning or own.distortion]


@pytest.mark.parametrize("hours", [30, 260])
def test_neither_a_sale_nor_its_end_is_a_fault_and_it_never_becomes_the_usual(hours):
    def scale(number, end):
        return 5 if NOW <= number < NOW + hours or number >= NOW + hours + 20 else 1

    ends = [0, 1, 2, hours // 2, hours, hours + 1, hours + 2, hours + 20, hours + 22]
    assert faults(Feed(scale), ends, [range(NOW, NOW + hours)]) == [hours + 22]


@pytest.mark.parametrize("past_hours", [48, 0])
def test_a_feed_that_stops_in_a_sale_is_caught_and_its_recovery_too(past_hours):
    def scale(number, end):
        return 0 if NOW + 10 <= number < NOW + 14 else from_now(5)(number, end)

    feed = Feed(scale, payments=1000, past_hours=past_hours)
    assert faults(feed, [9, 10, 12]) == [12]
    assert "sale" not in feed.check(NOW + 14, events=[SALE]).refusal
    recovered = feed.check(NOW + 16, events=[SALE])
    assert (recovered.refusal, recovered.warning.code) == (None, "feed_recovered")


@pytest.mark.parametrize("is_forced", [False, True])
def test_the_offered_line_reopens_the_gate_afterwards(is_forced):
    feed, zone = Feed(from_now(5, hours=30)), ZoneInfo("Pacific/Auckland")
    refusal = feed.check(NOW + 30, force=is_forced, zone=zone).refusal
    assert faults(feed, [38, 39], events=[])
    events = PublishSettings(**offered(refusal)).event_hours(zone)
    assert faults(feed, [39, 40, 90], events) == []


def test_a_sale_does_not_open_a_gate_that_another_unit_closed_before_it():
    def scale(number, end):
        return 100 if NOW - 5 <= number < NOW + 40 else 1

    feed = Feed(scale)
    assert faults(feed, [-2, 10, 35]) == [-2, 10, 35]
    assert "has recovered" in feed.check(NOW + 44, events=[SALE]).refusal


def test_a_sales_orders_may_count_for_the_searches_just_before_it():
    def scale(number, end):
        return 5 if number >= NOW - 3 and end > NOW else 1

    assert faults(Feed(scale), [0, 2], attribution_hours=24) == []
    assert faults(Feed(scale), [0, 2]) == [2]
    assert faults(Feed(lambda number, end: scale(number, NOW + 1)), [0], attribution_hours=24) == [
        0
    ]


def test_a_crowd_that_only_looks_is_a_surge_too():
    def refusal(total, events):
        usual = [Hour(number, 1000, 200, 200, 1) for number in range(NOW - 48, NOW)]
        crowd = [Hour(number, 20_000, total, total, 1) for number in range(NOW, NOW + 3)]
        criteria = gate.Criteria(NOW + 3, 72, 2, events=events)
        return gate.check("orders", usual + crowd, gate.Past(), criteria).refusal

    assert offered(refusal(200, []))
    assert refusal(200, [SALE]) is None
    assert "known_events" not in refusal(0, [SALE])


def test_one_countrys_sale_closes_no_gate_and_hides_no_later_fault():
    def refusals(poland, **publish):
        germany = hours_of("country=de", 0.9, [1] * len(poland))
        rows = pd.concat([hours_of("country=pl", 0.1, poland), germany])
        span = range(START + len(poland) - 72, START + len(poland))
        settings = Settings(dimensions=["country"], publish=publish)
        feeds = Feeds(settings, Coverage(), rows, None, span, 2)
        wholes = {REVENUE: feeds.findings(REVENUE, {})[0]}
        found = check_values(feeds, watched(rows, 1), wholes, [[REVENUE]], {}, force=False)
        return dict(found.refusals)

    sale = [1] * 48 + [6] * 72
    line = offered(refusals(sale)[POLAND])
    assert refusals(sale, **line) == refusals(sale + [1] * 5, **line) == {}
    assert list(refusals(sale[:-3] + [0] * 3, **line)) == [POLAND]
    assert list(refusals(sale + [3] * 5, **line)) == [POLAND]


def test_searches_may_surge_in_a_long_sale_and_return_but_not_collapse():
    def change(*newest):
        counts = [1000] * 48 + [9000] * 230 + list(newest)
        series = [Hour(number, count, 0, 0, 0) for number, count in enumerate(counts, NOW - 48)]
        warning = gate.traffic_change(series, series[-1].number + 1, [range(NOW, NOW + 240)])
        return warning and warning.subject

    assert change(30_000) is change(*[9000] * 10, 1000, 1000) is None
    assert (change(100, 100), change(*[9000] * 11)) == ("collapsed", "surged")


def test_a_sales_larger_payments_are_no_outliers_but_a_false_one_is():
    def warnings(in_sale, events):
        rows = [
            {"search_hour": hour, "paid_searches": len(paid), "most_revenue": max(paid)}
            | {"ln_revenue": np.log(paid).sum(), "ln_squared_revenue": (np.log(paid) ** 2).sum()}
            | {"query_with_most_revenue": "maps"}
            for hour, paid in ((NOW - 1, [1] * 5000), (NOW, in_sale))
        ]
        return list(outlier_warnings(pd.DataFrame(rows), PolicySettings(), [REVENUE], events))

    assert warnings([50] * 20, [])
    assert not warnings([50] * 20, [SALE])
    assert warnings([50] * 20 + [1e6], [SALE])


def test_a_sale_does_not_make_the_reward_lopsided():
    def codes(**publish):
        unused = ("disputed_searches", "searches_with_inferred_arm", "searches_without_query")
        rows = hours_of("", 1, [100] * 24 + [5000] * 24, cohort="C")
        rows = rows.assign(conversions=1000, **dict.fromkeys(unused, 0))
        found = traffic_warnings(rows, range(START, START + 48), Settings(publish=publish))
        return {warning.code for warning in found}

    sale = {"from": "2025-11-26", "to": "2025-11-26"}
    assert codes() - codes(known_events=[sale]) == {"lopsided_reward"}


def test_a_hundredfold_rise_is_first_called_a_change_of_units():
    sale, cents = (Feed(from_now(factor)).check(NOW + 3).refusal for factor in (5, 100))
    assert "units" not in sale
    assert cents.index("units") < cents.index("known_events")
