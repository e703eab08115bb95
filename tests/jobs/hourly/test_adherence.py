"""A backend that ignores the table, through whole runs."""

from datetime import timedelta

import pytest

from elaal.home import Home
from elaal.hours import hour_of
from elaal.store.adherence import ignored_hours, tallies
from tests.support import T, search, winning

pytestmark = pytest.mark.system

FIRST = hour_of(T)


def adaptive(hour, load, searches=30, query="maps"):
    return [search(query, load, cohort="LAAL", hours_ago=-hour - 0.5) for _ in range(searches)]


def test_ignored_hours_are_found_corrected_and_outlast_their_versions(
    home, set_clock, webhook, monkeypatch
):
    def run(hour, **publish):
        set_clock(T + timedelta(hours=hour))
        home.configure(
            publish={"max_feed_change": None, **publish}, alerts={"webhook_url": webhook.url}
        )
        return home.run(as_of=T + timedelta(hours=hour)).json

    monkeypatch.setattr("elaal.runs.adherence._SEARCHES_AN_HOUR", 200)
    place = Home(home.root)
    home.write("trial.csv", winning("maps", 2, 5000) + adaptive(-2, 4))
    run(0)
    # A rule that goes out between two runs changes the loads, and leaves the version's name.
    set_clock(T + timedelta(hours=6))
    home.set_rules("maps,,3,,")
    home.command("publish")
    set_clock(T + timedelta(hours=10))
    home.command("pause", "--load", 1)
    home.command("resume")
    home.write("good.csv", adaptive(0, 2, 1000) + adaptive(6, 2) + adaptive(8, 3) + adaptive(10, 4))
    home.write("bad.csv", adaptive(2, 4) + adaptive(4, 4, 5))

    assert "The backend ignored the table. 0% of the 35 " in " ".join(run(11)["warnings"])
    counts = {hour - FIRST: tally for hour, tally in tallies(place).items()}
    assert counts.pop(0) == (pytest.approx(200, abs=40), 0)
    assert counts == {2: (0, 30), 4: (0, 5), 6: (0, 0), 8: (30, 0), 10: (0, 0)}
    assert ignored_hours(place) == [range(FIRST + 2, FIRST + 5)]
    assert "[table_ignored]" in str(webhook.received)

    home.write("bad.csv", adaptive(2, 2) + adaptive(11, 4))
    found = run(12, keep_versions=1)
    assert "The backend ignores the table. 0% of the 30 " in " ".join(found["warnings"])
    assert (found["outcome"], ignored_hours(place)) == (
        "published",
        [range(FIRST + 11, FIRST + 12)],
    )

    home.write("late.csv", adaptive(11, 3, 5) + adaptive(12, 3))
    assert "table_ignored" not in run(13)["warning_codes"]
    assert ignored_hours(place) == [range(FIRST + 11, FIRST + 12)]
