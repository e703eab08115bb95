from datetime import UTC, datetime

import pytest

from elaal import hours
from elaal.errors import UsageError
from elaal.evidence.period import date_of
from elaal.settings import CohortSettings
from tests.evidence.made_up import choose

CHANGED = CohortSettings(earlier_shares=[{"until": "2026-03-20", "shares": {"C": 0.5}}])


@pytest.mark.parametrize(
    ("asked", "days", "history"),
    [
        ({}, "03-04 to 03-31", "01-01 to 03-03"),
        ({"cohorts": CHANGED}, "03-20 to 03-31", "01-01 to 03-19"),
        ({"cohorts": CHANGED, "last": "03-19"}, "02-20 to 03-19", "01-01 to 02-19"),
        ({"last": "12-31"}, "03-04 to 03-31", "01-01 to 03-03"),
        ({"first": "01-01"}, "01-01 to 03-31", "None"),
        ({"history_first": "02-01"}, "03-04 to 03-31", "02-01 to 03-03"),
        ({"history_last": "01-31"}, "03-04 to 03-31", "01-01 to 01-31"),
    ],
)
def test_the_days(asked, days, history):
    period = choose(**asked)
    assert [str(s).replace("2026-", "") for s in (period.days, period.history)] == [days, history]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"first": "03-02", "last": "03-01"}, "--from 2026-03-02 is after --to"),
        ({"history_first": "02-02", "history_last": "02-01"}, "is after --history-to"),
        ({"first": "04-01"}, "logs run from 2026-01-01 to 2026-03-31"),
        ({"cohorts": CHANGED, "first": "03-19"}, "Use --from 2026-03-20 or --to 2026-03-19"),
        ({"history_last": "03-04"}, "overlaps the period"),
        ({"history_first": "03-10"}, "overlaps the period"),
    ],
)
def test_refusals(asked, message):
    with pytest.raises(UsageError, match=message):
        choose(**asked)


def test_days_that_the_logs_enter_late_or_leave_early_are_not_complete():
    def ends(**data):
        complete = choose(first="01-01", **data).complete_days
        return str(date_of(complete[0])), str(date_of(complete[-1]))

    assert ends() == ("2026-01-01", "2026-03-31")
    assert ends(oldest="2026-01-01T01:00", newest="2026-03-31T22:59") == (
        "2026-01-02",
        "2026-03-30",
    )


@pytest.mark.parametrize(("zone", "length"), [("Europe/Berlin", 23), ("Asia/Kathmandu", 24)])
def test_a_local_day_has_its_true_length(zone, length):
    period = choose(zone=zone, first="03-29", last="03-29")
    start = hours.hour_of(datetime(2026, 3, 27, tzinfo=UTC))
    parts = period.cut_into_days(range(start, start + 96)).to_pandas().query("span == 'period'")
    assert (parts["ends_at_micros"] - parts["starts_at_micros"]).sum() == length * 3600 * 10**6
    assert list(parts["search_hour"]) == list(period.hours)


def test_a_history_that_spans_a_change_of_shares_is_noted():
    assert choose(CHANGED, first="03-21").history_spans_change
    assert not choose(CHANGED).history_spans_change


@pytest.mark.parametrize(
    ("asked", "days", "is_kept"),
    [
        ({}, "01-01 to 03-31", True),
        ({"last": "02-20"}, "01-01 to 02-20", True),
        ({"cohorts": CHANGED}, "03-20 to 03-31", True),
        ({"first": "02-01"}, "02-01 to 03-31", True),
        ({"logs": {"keep_days": 365}}, "01-01 to 03-31", True),
        ({"logs": {"keep_days": 89}}, "01-01 to 03-31", False),
        ({"logs": {"keep_days": 89}, "cohorts": CHANGED}, "03-20 to 03-31", True),
    ],
)
def test_the_verdict_keeps_its_first_day_while_the_logs_do(asked, days, is_kept):
    period = choose(**asked)
    assert str(period.verdict_days).replace("2026-", "") == days
    assert period.keeps_first_day == is_kept


def test_a_day_with_an_excluded_hour_is_not_complete():
    night = {"from": "2026-03-29T23:00", "to": "2026-03-30T00:00"}
    period = choose(zone="Europe/Berlin", first="03-28", last="03-30", logs={"exclude": [night]})
    assert [date_of(number).day for number in period.complete_days] == [28, 30]
