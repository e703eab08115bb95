"""The feed gate on seeded hourly sums, run hour by hour as the job runs it."""

from math import cos, pi

import numpy as np
import pandas as pd
import pytest
import yaml

from elaal.metrics import REVENUE
from elaal.quality.feed import gate
from elaal.quality.feed.series import Hour, series_of
from elaal.settings import LogSettings

NOW = 500_000


def hour_of(number, payments, searches):
    payments = np.append(payments, 0)
    return Hour(number, searches, payments.sum(), (payments**2).sum(), payments.max())


class Feed:
    """Rare, log-normal payments. `scale` gives what is logged of an hour, as seen at some end."""

    def __init__(self, scale=lambda number, end: 1, payments=100, swing=0.0, past_hours=48):
        self.scale, self.past, self.first = scale, gate.Past(), NOW - past_hours
        random = np.random.default_rng(1)
        self.payments = {
            number: random.lognormal(5, 0.8, random.poisson(payments * daily))
            for number in range(self.first, NOW + 400)
            for daily in [1 + swing * cos(2 * pi * number / 24)]
        }

    def check(self, end, force=False, **criteria):
        series = [
            hour_of(number, self.payments[number] * self.scale(number, end), 5000)
            for number in range(self.first, end)
            if not any(number in hours for hours in criteria.get("excluded", []))
        ]
        found = gate.check("revenue", series, self.past, gate.Criteria(end, 72, 2, **criteria))
        kept = found.past_if_forced if force else found.past
        self.past = gate.Past.model_validate_json(kept.model_dump_json())
        return found

    def closings(self, ends):
        return [end - NOW for end in ends if self.check(end).refusal]


def from_now(factor, hours=10_000):
    return lambda number, end: factor if NOW <= number < NOW + hours else 1


def excluded_by(message):
    return LogSettings(**yaml.safe_load(message.partition("elaal.yaml: ")[2])).excluded_hours


@pytest.mark.parametrize("payments", [0.3, 5, 1000])
def test_a_healthy_feed_stays_open_from_its_first_hour_through_a_sharp_daily_cycle(payments):
    feed = Feed(payments=payments, swing=0.7)
    assert feed.closings(range(NOW - 47, NOW + 24, 2)) == []


@pytest.mark.parametrize("factor", [0, 0.01, 0.3, 4, 100])
def test_a_change_beyond_the_limit_closes_it_within_two_hours(factor):
    feed = Feed(from_now(factor), payments=300)
    assert feed.check(NOW).refusal is None
    refusal = feed.check(NOW + 2).refusal
    assert excluded_by(refusal) == [range(NOW, NOW + 2)]
    assert "revenue per search came to" in refusal


@pytest.mark.parametrize("factor", [0.6, 1.7])
def test_a_change_within_the_limit_does_not(factor):
    assert Feed(from_now(factor), payments=2000).closings([NOW, NOW + 2, NOW + 30]) == []


def test_thin_traffic_adds_up_over_hours():
    assert Feed(from_now(0), payments=4, past_hours=160).closings([NOW, NOW + 1, NOW + 16]) == [16]


def test_one_freak_payment_neither_closes_it_nor_blinds_it():
    feed = Feed(from_now(0))
    feed.payments[NOW - 3][0] = 1e9
    assert feed.closings(range(NOW - 3, NOW + 3)) == [1, 2]


@pytest.mark.parametrize("factor", [0, 0.25, 100])
def test_broken_hours_never_become_the_usual_even_once_the_healthy_ones_are_deleted(factor):
    feed = Feed(from_now(factor))
    assert feed.closings([NOW, NOW + 100]) == [100]
    feed.first = NOW + 50
    assert feed.closings([NOW + 200, NOW + 399]) == [200, 399]


def test_force_accepts_the_new_level_which_is_then_watched_in_its_turn():
    feed = Feed(lambda number, end: 1 if number < NOW else 100 if number < NOW + 40 else 0)
    assert feed.check(NOW + 2, force=True).refusal
    assert feed.closings([NOW + 3, NOW + 20, NOW + 40, NOW + 42]) == [42]


@pytest.mark.parametrize("factor", [0, 100])
def test_a_short_fault_leaves_a_warning_until_it_is_out_of_the_window(factor):
    feed = Feed(from_now(factor, hours=7))
    found = feed.check(NOW + 8)
    assert (found.refusal, excluded_by(found.warning)) == (None, [range(NOW, NOW + 7)])
    assert feed.check(NOW + 78).warning
    assert feed.check(NOW + 79).warning is None


def test_a_fault_of_over_a_tenth_of_the_window_keeps_it_closed_until_excluded_or_forced():
    feed = Feed(from_now(0, hours=8))
    refusal = feed.check(NOW + 10).refusal
    assert "8 of the window's 72 hours" in refusal
    found = feed.check(NOW + 10, excluded=excluded_by(refusal))
    assert (found.refusal, found.warning) == (None, None)
    assert feed.check(NOW + 10, force=True).refusal
    assert feed.check(NOW + 11).refusal is None


def test_a_surge_of_outcomes_is_excluded_from_the_first_hour_that_they_reach():
    feed = Feed(from_now(100))
    feed.payments[NOW - 5][0] *= 100
    feed.payments[NOW - 30][0] *= 100
    assert excluded_by(feed.check(NOW + 2).refusal) == [range(NOW, NOW + 2)]
    refusal = feed.check(NOW + 2, attribution_hours=24).refusal
    assert excluded_by(refusal) == [range(NOW - 5, NOW + 2)]


def test_a_fall_in_the_newest_outcomes_may_be_their_timezone():
    assert "timezone" in Feed(from_now(0)).check(NOW + 5, attribution_hours=24).refusal
    assert "timezone" not in Feed(from_now(0)).check(NOW + 5).refusal


@pytest.mark.parametrize(
    ("factor", "hours", "sways"), [(0, 2, False), (0, 7, True), (100, 2, True)]
)
def test_a_report_is_warned_of_broken_hours_that_sway_the_total(factor, hours, sways):
    found = Feed(from_now(factor, hours)).check(NOW + 20)
    assert found.warning
    assert bool(found.distortion) == sways


def test_force_vouches_for_the_broken_hours_in_reports_too():
    feed = Feed(from_now(100))
    assert feed.check(NOW + 2, force=True).distortion
    assert feed.check(NOW + 2).distortion is feed.check(NOW + 30).distortion is None


def arrived(number, end):
    """Half of an hour's outcomes come within six hours."""
    return 1 - 0.5 ** ((end - number - 0.5) / 6)


def test_outcomes_on_their_way_are_allowed_for_from_the_first_run_on():
    assert Feed(arrived, payments=2000).closings(range(NOW, NOW + 6)) == []


def test_a_late_feed_that_stops_is_still_caught():
    feed = Feed(lambda number, end: max(arrived(number, min(end, NOW + 3)), 0), payments=2000)
    assert feed.closings(range(NOW, NOW + 6)) == [4, 5]


def test_a_late_feed_in_cents_is_not_taken_for_mended_by_its_young_hours():
    feed = Feed(lambda number, end: arrived(number, end) ** 2 * from_now(100)(number, end))
    assert feed.closings(range(NOW - 2, NOW + 6))[-3:] == [3, 4, 5]


def test_outcomes_that_come_once_a_day_need_one_force():
    feed = Feed(lambda number, end: number < NOW + (end - NOW) // 24 * 24)
    assert feed.check(NOW + 1, force=True).refusal
    assert feed.closings(range(NOW + 2, NOW + 75)) == []


def test_force_waits_a_day_for_a_dead_feed_and_never_takes_nothing_for_the_usual():
    feed = Feed(from_now(0, hours=60))
    feed.check(NOW + 2, force=True)
    assert "waiting for outcomes" in feed.check(NOW + 28).warning
    assert feed.closings([NOW + 29, NOW + 60]) == [29, 60]
    assert excluded_by(feed.check(NOW + 130).warning) == [range(NOW, NOW + 60)]


def test_hours_that_are_sent_again_do_not_teach_it_to_wait():
    def scale(number, end):
        return not (NOW <= number < end <= NOW + 5 or number >= NOW + 8)

    assert Feed(scale).closings(range(NOW - 1, NOW + 10)) == [1, 2, 3, 4, 5, 9]


def test_searches_without_ad_slots_are_not_expected_to_earn():
    rows = [(1, 0, 900, 0.0), (1, 2, 100, 50.0)]
    traffic = pd.DataFrame(rows, columns=["search_hour", "arm", "searches", "revenue"])
    traffic = traffic.assign(revenue_squared=traffic["revenue"], most_revenue=1)
    assert series_of(traffic, REVENUE) == [Hour(1, 100, 50, 50, 1)]


@pytest.mark.parametrize(
    ("newest", "change"),
    [([900, 20], None), ([200, 20], "collapsed"), ([1000, 4000], "surged"), ([1000, 2000], None)],
)
def test_a_collapse_or_a_surge_of_searches_is_told_from_a_partial_hour(newest, change):
    series = [Hour(n, count, 0, 0, 0) for n, count in enumerate([1000] * 48 + newest, NOW)]
    warning = gate.traffic_change(series, NOW + 50)
    assert warning is None if change is None else f"Searches have {change}" in warning


def test_outcomes_that_always_take_hours_are_waited_for_where_their_own_times_show_it():
    feed = Feed(lambda number, end: end - number > 3)
    assert feed.check(NOW, arrived=dict.fromkeys(range(3), 0.001)).refusal is None
    assert Feed(feed.scale).check(NOW).refusal
