"""Each change of the cohorts is asked for, until `cohorts.earlier_shares` records it."""

import re
from datetime import timedelta

import pytest
import yaml

from tests.support import T

DAY = timedelta(days=1)


@pytest.fixture
def change(published, set_clock):
    """Publishes these cohorts on a day, and gives the entries that elaal then asks for."""

    def publish(day, entries=(), share=0.9, salt="elaal"):
        set_clock(T + day * DAY)
        cohorts = {"salt": salt, "adaptive": {"share": share}, "earlier_shares": list(entries)}
        published.configure(cohorts=cohorts)
        lines = re.findall(r"elaal.yaml: (- .*)", published.command("publish", "--force").err)
        return [entry for line in lines for entry in yaml.safe_load(line)]

    return publish


def brief(entries):
    return [(entry["until"].day, entry["shares"]["LAAL"]) for entry in entries]


def test_shares_that_go_back_and_forth_are_asked_for_each_time(change):
    entries = []
    for day, share in ((1, 0.5), (2, 0.9), (5, 0.5), (9, 0.9)):
        entries += change(day, entries, share)
        assert change(day, entries, share) == []
    assert brief(entries) == [(7, 0.9), (8, 0.5), (11, 0.9), (15, 0.5)]


def test_no_later_change_and_no_wait_makes_it_forget_one(change):
    change(1, share=0.5)
    change(3, share=0.9)
    change(5, share=0.5)
    entries = change(60, share=0.5)
    assert brief(entries) == [(7, 0.9), (9, 0.5), (11, 0.9)]
    assert change(60, entries[2:], 0.5) == entries[:2]


def test_each_new_salt_is_asked_for(change):
    entries = change(1, salt="second")
    entries += change(2, entries, salt="third")
    assert brief(entries) == [(7, 0.9), (8, 0.9)]
    assert change(2, entries, salt="third") == []


def test_a_day_needs_one_entry_and_a_slip_none(change):
    change(1, share=0.5)
    assert change(1.01, share=0.9) == []
    change(2, share=0.5)
    entries = change(2.5, share=0.9)
    assert brief(entries) == [(8, 0.9)]
    assert change(2.6, entries, share=0.2) == []


def test_a_change_under_a_clock_that_was_ahead_is_asked_for_with_its_true_date(published, change):
    (entry,) = change(30, share=0.5)
    assert change(0, share=0.5) == [entry]
    assert "so correct the line's date" in published.command("publish").err
    assert change(0, [entry | {"until": (T + DAY).date()}], 0.5) == []


def test_a_forced_run_sends_new_shares_with_the_new_table_and_shows_the_line(published):
    static = {"C": {"ad_load": 1, "share": 0.02}, "T3": {"ad_load": 3, "share": 0.02}}
    published.configure(policy={"name": "fixed", "default_ad_load": 3}, cohorts={"static": static})
    refusal = published.run(expect=3).err
    assert "`elaal run --force`" in refusal
    assert refusal.count("docs/guides/operating.md#gates") == 1

    forced = published.run("--force").err
    assert "cohorts.earlier_shares" in forced
    assert "passed a closed gate: The cohorts in elaal.yaml would move users" in forced
    assert "`elaal run --force`" not in forced
    assert (published.live["policy"], len(published.live["cohorts"])) == ("fixed", 3)


def test_forcing_only_the_cohorts_says_that_the_table_is_of_the_old_policy(published):
    published.configure(policy={"name": "pooled"}, cohorts={"salt": "new"})
    assert "`elaal run --force`" in published.command("publish", "--force").err
