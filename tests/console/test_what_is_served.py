"""Commands and pages say what users get, while that is not what the policy chose."""

import re
import shutil
from datetime import timedelta

import pytest

from elaal import hours
from elaal.console.tab.week import interruptions
from elaal.evidence.estimate import Results
from elaal.home import Home
from elaal.quality.adherence import Tally
from elaal.report.files import write_report
from elaal.report.page import Page
from elaal.store import adherence
from elaal.store.exports import Exports
from elaal.store.served import note_served, periods, served
from elaal_client import Decider
from elaal_client.rules import Rule
from tests.console.support import open_tab, text_of
from tests.serving.support import make_table, user_in
from tests.support import Deployment, T, search, winning

HOUR = timedelta(hours=1)
START = T + timedelta(minutes=5)


@pytest.fixture(scope="module")
def _with_a_goal(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("served"))
    event = {"from": T - 2 * HOUR, "to": T, "why": "<b>Sale"}
    home.configure(
        policy={"name": "pooled", "goal": {"max_mean_ad_load": 6}},
        publish={"known_events": [event], "max_data_age_hours": 48},
    )
    others = [search(f"q{n // 50}", 1 + n % 2, 1 - n % 2) for n in range(1000)]
    home.write("log.csv", winning("maps", 2) + [search("maps", 1) for _ in range(50)] + others)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hours, "now", lambda: START)
        home.run()
    return home


@pytest.fixture
def home(_with_a_goal, tmp_path, set_clock):
    set_clock(START)
    home = Deployment(shutil.copytree(_with_a_goal.root, tmp_path / "home"))
    assert (home.live["ad_loads"]["maps"], home.live["default_ad_load"]) == (2, 1)
    return home


@pytest.fixture
def tab(home, monkeypatch):
    return open_tab(home, monkeypatch)


def explained(home, tab):
    """The JSON of `elaal explain`, and the text of its page."""
    return home.command("explain", "maps", "--json").json, text_of(tab.get("?query=maps"))


def loads_over_time(page):
    return re.findall(r"(\d\d:\d\d) UTC LAAL: (\d)", page)


def assert_all_say(notice, home, tab):
    """Each command and page has the notice, and none takes the goal for met."""
    pages = [tab.get(route) for route in ("", "table", "?query=maps")]
    printed = [home.command("status").out, home.command("explain", "maps").out]
    for text in [*map(text_of, pages), *printed]:
        assert notice in text
        assert " expected; " not in text
    assert "It is not in effect" in text_of(pages[0], "goal-1")
    assert "Healthy" not in text_of(pages[0])
    assert pages[0].text.index('id="health"') < pages[0].text.index('id="verdict"')
    assert not home.command("status", "--json").json["goals"]["LAAL"]["is_met"]


def test_a_healthy_overview_opens_with_the_verdict_and_shows_the_share(home, tab):
    assert "not checked" in home.command("status").out
    adherence.record(Home(home.root), {hours.hour_of(T): Tally(98, 2)}, {hours.hour_of(T): ""})

    page, status = tab.get(""), home.command("status", "--json").json
    assert page.text.index('id="verdict"') < page.text.index('id="health"')
    assert re.match("Healthy .* 98% of 100 checked", text_of(page, "health"))
    assert "Known event: <b>Sale" in text_of(page, "week")
    assert "`" not in text_of(page)
    assert (status["serving"]["state"], status["serving"]["adherence"]["share"]) == ("table", 0.98)
    assert status["goals"]["LAAL"]["is_met"]
    assert "98% of the 100 adaptive searches checked got the table's" in home.command("status").out


def test_a_stale_table_gives_what_a_decider_gives(home, tab, set_clock):
    set_clock(START + 25 * HOUR)
    user = user_in("LAAL", Exports(home.root / "exports").live().assignment)
    with Decider(home.root / "exports") as decider:
        decision = decider.decide(user, "maps")

    answer, page = explained(home, tab)
    assert (answer["ad_load"], answer["reason"]) == decision[1:3] == (1, "stale")
    assert "maps gets 1 ad The policy's table would give it 2 ads" in page
    assert loads_over_time(page) == [("00:05", "2"), ("00:05", "1")]
    assert "Ads before Ads now maps 150 2 1" in text_of(tab.get("table"), "changes")
    assert_all_say("The table has been stale since 2026-03-06T00:05", home, tab)


def test_a_pause_lasts_on_every_page_until_a_table_replaces_it(home, tab, set_clock):
    before, _ = explained(home, tab)
    set_clock(T + HOUR)
    home.command("pause", "--load", 5)

    answer, page = explained(home, tab)
    assert (answer["ad_load"], answer["in_table"]["ad_load"]) == (5, 2)
    assert answer["arms"] == before["arms"]
    assert "Pooled score" in page
    assert loads_over_time(page) == [("00:05", "2"), ("01:00", "5")]
    assert "While the policy is paused" in text_of(tab.get("table"), "notices")
    assert "It is not in effect" in text_of(tab.get(""), "goal-1")

    home.command("resume")
    set_clock(T + 3 * HOUR)
    assert_all_say("every adaptive search still gets an ad load of 5", home, tab)
    (band,) = interruptions(Home(home.root), range(hours.last_allowed_hour()))
    assert (band.start, band.stop) == (hours.hour_of(T) + 1, hours.hour_of(T) + 3)

    home.command("rollback", before["version"])
    changes = text_of(tab.get("table"), "changes")
    assert "the table gave 5 ads, under a pause" in changes
    assert "Ads before Ads now maps 150 5 2" in changes
    set_clock(T + 4 * HOUR)
    home.set_rules("maps,,3,,")
    home.command("publish")
    assert [load for _, load in loads_over_time(explained(home, tab)[1])] == list("2523")


def test_an_ignored_table_is_not_healthy_and_meets_no_goal(home, tab):
    adherence.record(Home(home.root), {hours.hour_of(T): Tally(3, 97)}, {hours.hour_of(T): ""})
    report = Page("Full report", "Two days", "It stayed within the goal.", [])
    write_report(home.root / "reports/full/latest", Results(), report)

    assert_all_say("The backend ignores the table, so users get other loads", home, tab)
    assert "within the goal" not in text_of(tab.get(""))
    assert "maps should get 2 ads" in explained(home, tab)[1]
    assert "table_ignored" in home.command("status", "--json").json["warning_codes"]


def test_the_record_knows_when_a_table_was_stale_and_when_a_rule_ended(tmp_path, set_clock):
    home, exports = Home(tmp_path), Exports(tmp_path / "exports")
    table = make_table(rules=(Rule("maps", max_ad_load=3, until=T + 2 * HOUR),))
    exports.keep(table)
    for hour in (0, 6, 40):
        set_clock(T + hour * HOUR)
        exports.set_live(table._replace(confirmed_at=T + hour * HOUR))
        note_served(home)

    found = [((own.since - T) // HOUR, own.state) for own in periods(home)]
    assert found == [(0, "table"), (2, "table"), (30, "stale"), (40, "table")]
    assert served(home) == [(T, None, "v1", None)]
