"""Pausing, resuming and rolling back from the tab."""

import re
import time
from datetime import timedelta
from typing import get_args

import pytest

from elaal.console.tab.controls import Action
from elaal.store.exports import Exports
from tests.console.support import open_tab, text_of
from tests.support import T

EARLIER = "20260304T23Z-earlier"


@pytest.fixture
def tab(published, monkeypatch):
    exports = Exports(published.root / "exports")
    older = {"version": EARLIER, "as_of": T - timedelta(hours=1), "ad_loads": {"maps": 1}}
    exports.keep(exports.live()._replace(**older))
    return open_tab(published, monkeypatch, "ada")


def token_of(tab, action):
    return re.search('name="token" value="(.*?)"', tab.get(f"control/{action}").text)[1]


def confirm(tab, action, **fields):
    return tab.post(f"control/{action}", data={"token": token_of(tab, action), **fields})


def acts(home):
    events = home.command("history", "--json").json["events"]
    return [(e["action"], e["actor"]) for e in events if e["action"] != "publish"]


def test_each_act_is_done_shown_and_recorded_under_the_logins_name(tab, published):
    page = confirm(tab, "pause", load=2)
    assert (published.live["default_ad_load"], published.live["ad_loads"]) == (2, {})
    assert text_of(page, "health").startswith("Paused")
    assert re.search("Paused at .* by ada in Airflow", text_of(page, "week"))

    assert "The pause has ended" in text_of(confirm(tab, "resume"), "health")
    assert "Release…" in text_of(confirm(tab, "rollback", version=EARLIER), "health")
    assert published.live["ad_loads"] == {"maps": 1}
    assert "Release…" not in text_of(confirm(tab, "release"), "health")

    done = ["pause", "resume", "rollback", "release"]
    assert acts(published) == [(action, "ada in Airflow") for action in done]


def test_a_login_that_may_only_read_sees_no_control_and_can_use_none(tab, published):
    token = token_of(tab, "pause")
    tab.cookies.clear()

    for page in map(tab.get, ("", "table", "?query=maps", "hourly-report", "data-docs")):
        assert (page.status_code, "control/" in page.text) == (200, False)
    for route in (f"control/{action}" for action in get_args(Action)):
        for answer in (tab.get(route), tab.post(route, data={"token": token})):
            assert (answer.status_code, "may trigger the DAG" in answer.text) == (403, True)
    assert acts(published) == []


def test_only_the_logins_own_form_from_this_site_acts(tab, published):
    def status(token, **headers):
        return tab.post("control/pause", data={"token": token}, headers=headers).status_code

    own, for_another_act = token_of(tab, "pause"), token_of(tab, "rollback")
    assert [status(token) for token in ("", own[:-9], for_another_act)] == [403] * 3
    assert status(own, **{"Sec-Fetch-Site": "same-site"}) == 403
    tab.cookies = {"operator": "bob"}
    assert status(own) == 403
    assert (acts(published), published.live["ad_loads"]) == ([], {"maps": 3})


def test_an_expired_confirmation_changes_nothing_and_a_new_one_acts(tab, published, monkeypatch):
    old, now = token_of(tab, "pause"), time.time
    monkeypatch.setattr(time, "time", lambda: now() + 16 * 60)
    refusal = tab.post("control/pause", data={"token": old})
    assert (refusal.status_code, acts(published)) == (403, [])
    assert text_of(refusal).endswith("the form has expired, or is not yours. Open it again.")

    new = token_of(tab, "pause")
    monkeypatch.setattr(time, "time", lambda: now() + 30 * 60)
    tab.post("control/pause", data={"token": new})
    assert acts(published) == [("pause", "ada in Airflow")]


def test_a_form_that_is_sent_twice_acts_once(tab, published):
    form = {"token": token_of(tab, "rollback")}

    assert [tab.post("control/rollback", data=form).status_code for _ in range(2)] == [200, 409]
    assert len(acts(published)) == 1


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [("pause", {"load": -1}, "load:"), ("rollback", {"version": "../x"}, "No version '../x'")],
)
def test_a_wrong_choice_is_refused(tab, published, action, fields, cause):
    answer = confirm(tab, action, **fields)
    assert (answer.status_code, cause in text_of(answer), acts(published)) == (400, True, [])


def test_the_off_switch_is_within_reach_under_faulty_settings(tab, published):
    published.configure(policy={"window_hours": "long"})
    assert "control/pause" in tab.get("").text

    confirm(tab, "pause", load=4)
    assert published.live["policy"] == "paused"
