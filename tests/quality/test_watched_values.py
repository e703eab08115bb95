"""The feed gate and the guardrails for each value of a dimension, on sums by hour."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from elaal.jobs.hourly.guard import hourly_by_value, tripped_values
from elaal.metrics import REVENUE, Coverage
from elaal.quality.dimensions import alarm_share_of_value, alarm_share_of_whole, personal_dimensions
from elaal.quality.guardrails import TO_TRIP, Hourly, Loss, losses_by_value, to_trip
from elaal.runs.dimension_traffic import watched
from elaal.runs.feeds import Feeds
from elaal.runs.value_feeds import check_values
from elaal.settings import Settings

START, POLAND = 490_008, "revenue in country=pl"


def hours_of(label, share, factors, arms=None, cohort="LAAL"):
    """Rows from START on. A tenth of the searches pay, each the hour's factor."""
    factors, searches = np.array(factors, float), 10_000 * share
    return pd.DataFrame(
        {"search_hour": START + np.arange(len(factors)), "label": label, "share": share}
        | {"cohort": cohort, "arm": arms or 1, "searches": searches, "most_revenue": factors}
        | {"revenue": searches / 10 * factors, "revenue_squared": searches / 10 * factors**2}
    )


class Gate:
    """Runs on two countries, with the memory that the hourly job keeps."""

    def __init__(self):
        self.of_whole, self.of_values = {}, {}

    def run(self, poland, germany=None, arms=None, force=False):
        germany = germany or [1] * len(poland)
        rows = pd.concat(
            [hours_of("country=pl", 0.1, poland, arms), hours_of("country=de", 0.9, germany)]
        )
        span = range(START + len(poland) - 72, START + len(poland))
        feeds = Feeds(Settings(dimensions=["country"]), Coverage(), rows, None, span, 2)
        whole, _ = feeds.findings(REVENUE, self.of_whole)
        found = check_values(
            feeds, watched(rows, 1), {REVENUE: whole}, [[REVENUE]], self.of_values, force=force
        )
        self.of_whole, self.of_values = {"revenue": whole.past_after(force=force)}, found.pasts
        return dict(found.refusals), [warning.code for warning in found.warnings]


@pytest.fixture
def gate():
    return Gate()


def test_healthy_values_cost_no_memory(gate):
    assert (gate.run([1] * 48), gate.of_values) == (({}, []), {})


def test_a_dead_value_keeps_the_gate_closed_when_no_healthy_hour_is_left_to_read(gate):
    for dead in (1, 200, 400):
        assert list(gate.run([1] * 48 + [0] * dead)[0]) == [POLAND]


def test_a_value_recovers_with_a_warning_and_is_then_forgotten(gate):
    hours = [1] * 48 + [0] * 3
    assert list(gate.run(hours)[0]) == [POLAND]
    assert gate.run(hours + [1] * 2) == ({}, ["feed_recovered"])
    assert (gate.run(hours + [1] * 300), gate.of_values) == (({}, []), {})


def test_a_partial_fall_closes_the_gate_once_a_second_run_shows_that_it_is_no_delay(gate):
    assert gate.run([1] * 48 + [0.2]) == ({}, [])
    assert list(gate.run([1] * 48 + [0.2] * 2)[0]) == [POLAND]


def test_force_accepts_a_values_new_level_and_watches_that(gate):
    hours = [1] * 48 + [8] * 2
    assert list(gate.run(hours, force=True)[0]) == [POLAND]
    assert gate.run(hours + [8] * 30) == ({}, [])
    assert list(gate.run(hours + [8] * 30 + [0] * 2)[0]) == [POLAND]


def test_force_waits_for_a_dead_value_and_a_second_force_accepts_it(gate):
    hours = [1] * 48 + [0] * 2
    gate.run(hours, force=True)
    assert gate.run(hours + [0] * 26) == ({}, ["feed_awaited"])
    assert list(gate.run(hours + [0] * 27, force=True)[0]) == [POLAND]
    assert gate.run(hours + [0] * 100) == ({}, [])


def test_a_fault_of_the_whole_feed_is_no_news_of_a_value_even_after_force(gate):
    for cents in (2, 30):
        hours = [1] * 48 + [100] * cents
        assert (gate.run(hours, hours, force=cents == 2), gate.of_values) == (({}, []), {})


def test_revenue_that_follows_a_new_load_is_no_fault():
    hours = [1] * 48 + [4] * 6
    assert list(Gate().run(hours)[0]) == [POLAND]
    assert Gate().run(hours, arms=hours) == ({}, [])


def test_the_values_and_the_whole_have_the_false_trips_of_one_test_between_them():
    shares = [alarm_share_of_value(share, 4) for share in [0.1, 0.6, 0.3] * 4]
    tail = NormalDist().cdf
    chance = sum(tail(-to_trip(share)) for share in [alarm_share_of_whole(4), *shares])
    assert chance == pytest.approx(tail(-TO_TRIP))
    assert to_trip(alarm_share_of_whole(0)) == TO_TRIP


def test_a_small_values_loss_adds_up_beyond_the_window_unless_users_repeat_themselves():
    def loss(clustering):
        ours, theirs = (
            {"country=pl": Hourly(*np.outer([1, rate, rate], [searches] * 336))}
            for searches, rate in ((900, 0.18), (100, 0.2))
        )
        return losses_by_value(ours, theirs, 0.03, clustering, 72)["country=pl"]

    assert (loss(1).hours, loss(1).share) == (336, pytest.approx(0.1))
    widening = np.sqrt(1 + 336 / 72)
    assert loss(2).errors_beyond_limit == pytest.approx(loss(1).errors_beyond_limit / widening)


def test_a_value_with_large_payments_is_capped_by_their_own_size():
    sizes = {"category=pens": 1, "category=tea": 1, "category=cars": 1000}
    rows = pd.concat(
        [hours_of(label, 0.1, [size] * 6) for label, size in sizes.items()], ignore_index=True
    )
    span = range(START, START + 6)
    adaptive, _ = hourly_by_value(watched(rows, 1), (["LAAL"], ["C"]), span, {REVENUE: 1})
    assert adaptive["category=cars"].total.tolist() == [100_000] * 6


def test_a_tripped_value_stays_tripped_on_less_evidence():
    values, losses = watched(hours_of("country=pl", 0.1, [1]), 1), {"country=pl": Loss(4, 0.1, 72)}
    assert tripped_values("limit", losses, values, []) == []
    assert len(tripped_values("limit", losses, values, ["limit in country=pl"])) == 1


def test_only_a_dimension_with_many_values_for_its_users_looks_like_a_person():
    assert [w.subject for w in personal_dimensions({"device": 900, "city": 300}, 1000)] == [
        "device"
    ]
    assert not list(personal_dimensions({"category": 150}, 160))
