"""What a long backlog loads first, and what is said of the rest."""

import pytest

from elaal.home import Home
from elaal.intake.lake import Batch
from elaal.quality.feed.gate import Past
from elaal.quality.feed.series import Hour
from elaal.runs.memory import RunMemory
from elaal.runs.needs import TableNeeds
from elaal.runs.run import Run
from elaal.settings import Settings
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.parts import Planner

END = 10_000
NO_GATE = {"publish": {"max_feed_change": None}}


def hourly(hours, rows=1_000_000, holds="searches"):
    return [Batch(f"{holds} {hour}", rows, 1, hour, hour, holds) for hour in hours]


def hours_in(parts, holds="searches"):
    return [batch.first_hour for part in parts for batch in part if batch.holds == holds]


def test_a_window_takes_the_span_before_it_and_parts_that_fit_in_memory():
    parts = Planner(Settings(), False, 527).parts_for(range(456, 528), hourly(range(528)))
    assert hours_in(parts) == list(range(432, 528))
    assert max(map(len, parts)) == 12


def test_history_that_is_quick_to_load_is_not_left():
    parts = Planner(Settings(), False, 527).parts_for(range(456, 528), hourly(range(528), 20_000))
    assert list(map(len, parts)) == [528]


def test_an_old_window_takes_all_later_outcomes_and_only_the_searches_within_their_reach():
    waiting = [*hourly(range(900), holds="outcomes"), *hourly(range(900))]
    parts = Planner(Settings(), True, 899).parts_for(range(100, 172), waiting)
    assert hours_in(parts, "outcomes") == list(range(76, 900))
    assert hours_in(parts) == [*range(76, 172 + 24 + 24 + 168), 899]


def test_older_history_comes_newest_first_and_outcomes_before_their_searches():
    waiting = [*hourly(range(50), 4_000_000), *hourly(range(50), 4_000_000, "outcomes")]
    (part,) = Planner(Settings(), True, 99).newest_part(waiting)
    assert [batch.id for batch in part] == ["outcomes 49", "searches 49", "outcomes 48"]


def test_an_hour_is_whole_once_no_missing_row_can_reach_it(tmp_path):
    Backlog.of(hourly([0, 1, 2, 500], 10), [], Settings().logs).keep(tmp_path)
    backlog = Backlog.read(tmp_path)
    assert (backlog.whole_hours(end=400).start, backlog.whole_hours().start) == (27, 525)
    assert "40 rows from 1970-01-01T00:00:00Z to 1970-01-21T21:00:00Z" in str(backlog)
    Backlog.of([], [], Settings().logs).keep(tmp_path)
    assert not Backlog.read(tmp_path)


def hours_needed(home):
    return len(TableNeeds(Run.named(Home(home.root), "r"), END).expected(END))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 72),
        ({"policy": {"settle_hours": 5}}, 77),
        ({"policy": {"name": "pooled", "settle_hours": 5}}, 293),
        (
            {
                "cohorts": {
                    "adaptive": {"share": 0.5},
                    "challenger": {"name": "B", "share": 0.1, "policy": {"window_hours": 100}},
                }
            },
            100,
        ),
    ],
)
def test_a_table_needs_the_longest_memory_of_its_policies(home, settings, expected):
    home.configure(**settings, **NO_GATE)
    assert hours_needed(home) == expected


@pytest.mark.parametrize(
    ("oldest", "last_run", "expected"), [(241, 1, 72), (100, 1, 240), (400, 73, 240)]
)
def test_the_feed_gates_week_is_needed_unless_it_is_remembered(home, oldest, last_run, expected):
    assert hours_needed(home) == 240
    healthy = [Hour(END - age, 1, 1, 1, 1) for age in range(oldest, last_run, -1)]
    past = Past(healthy=healthy, sightings={END - last_run: {}})
    RunMemory(feed={"revenue": past}).save(Home(home.root))
    assert hours_needed(home) == expected
