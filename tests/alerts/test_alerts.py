"""What an address hears, and when."""

import logging
from datetime import timedelta

import pytest

from elaal import hours
from elaal.alerts import channels
from elaal.alerts.incidents import GATE, of_failure, of_warnings
from elaal.alerts.notify import notify
from elaal.home import Home
from elaal.warning_codes import Code
from tests.support import T, free_port
from tests.webhook import listening


@pytest.fixture(autouse=True)
def _logged(monkeypatch):
    monkeypatch.setattr(logging.getLogger("elaal"), "propagate", True)


@pytest.fixture
def heard(home, webhook, monkeypatch):
    """Tells of these incidents at an hour, and returns the texts that the webhook got."""
    home.configure(alerts={"webhook_url": webhook.url})

    def at(hour, **found):
        monkeypatch.setattr(hours, "now", lambda: T + timedelta(hours=hour))
        webhook.received.clear()
        notify(Home(home.root), found)
        return [alert["text"] for alert in webhook.received]

    return at


def test_a_lasting_state_is_told_once_a_day_and_its_end_once(heard):
    see = "See docs/guides/operating.md#gates."
    notified = {h: heard(h, publish={GATE + "shift": f"Moved {h}."}) for h in range(0, 50, 2)}
    assert {hour: texts for hour, texts in notified.items() if texts} == {
        0: ["elaal in home: a gate is closed. Moved 0.\n" + see],
        24: ["elaal in home: a gate is closed. Still the case after a day: Moved 24.\n" + see],
        48: ["elaal in home: a gate is closed. Still the case after a day: Moved 48.\n" + see],
    }
    assert heard(51, publish={}) == ["elaal in home: recovered. Recovered from this: Moved 48."]
    assert heard(52, publish={}) == []
    assert len(heard(53, publish={GATE + "shift": "Again."})) == 1


def test_an_alert_names_each_page_of_the_manual_once(heard):
    warnings = of_warnings([Code.BOTS.warning("Bots."), Code.BAD_ROWS.warning("Rows.")])
    (text,) = heard(0, publish={GATE + "shift": "Moved.", GATE + "clock": "Behind.", **warnings})
    assert text.endswith("\nSee docs/guides/operating.md#gates and docs/reference/warnings.md.")
    assert text.count("docs/") == 2


def test_a_step_that_did_not_run_or_failed_has_not_recovered(heard):
    heard(
        0,
        build=of_warnings([Code.UNUSED_ARM.warning("An arm is empty.")]),
        publish={GATE + "shift": "Moved."},
    )
    assert heard(1, build=of_failure("Disk full.")) == ["elaal in home: build failed. Disk full."]


def test_a_warning_that_comes_and_goes_is_told_once_a_day(heard):
    bad_rows = [
        of_warnings([Code.BAD_ROWS.warning(f"{hour}.csv has bad rows")]) for hour in range(30)
    ]
    notified = [h for h in range(30) if heard(h, ingest={} if h % 2 else bad_rows[h])]
    assert notified == [0, 1, 24, 25]


def test_an_address_that_fails_is_tried_again_and_does_not_make_the_others_hear_twice(
    home, webhook, caplog
):
    with listening() as chat:
        home.configure(alerts={"webhook_url": webhook.url, "urls": [chat.apprise_url]})
        chat.status, found = 500, {"build": of_failure("@everyone <!channel> \udcff")}
        notify(Home(home.root), found)
        assert (len(chat.received), len(webhook.received)) == (3, 1)
        assert "did not reach address 1 of alerts.urls" in caplog.text
        assert "hook-token" not in caplog.text

        chat.status = 200
        for _ in range(2):
            notify(Home(home.root), found)
    assert (len(chat.received), len(webhook.received)) == (4, 1)
    assert chat.received[-1]["title"] == "elaal in home: build failed"
    assert chat.received[-1]["message"] == "@\u200beveryone <\u200b!channel> \ufffd"


def test_a_fault_of_our_own_never_fails_a_run(heard, monkeypatch, caplog):
    monkeypatch.setattr(channels.Channel, "send", lambda *_: 1 / 0)
    assert heard(0, build=of_failure("Disk full.")) == []
    assert "No alert was sent (ZeroDivisionError)" in caplog.text


def test_a_test_alert_reaches_every_address_or_names_those_that_it_does_not(
    home, webhook, monkeypatch
):
    assert "alerts.urls" in home.command("alert", "--test", expect=2).err
    monkeypatch.setenv("ELAAL_ALERT_URLS", webhook.apprise_url)
    assert home.command("alert", "--test", "--json").json == {"sent": ["address 1 of alerts.urls"]}
    assert "Nothing is wrong" in webhook.received[0]["message"]

    nobody = f"json://127.0.0.1:{free_port()}/hook-token"
    home.configure(alerts={"urls": ["mistyped://hook-token", webhook.apprise_url, nobody]})
    refusal = home.command("alert", "--test", expect=4).err
    assert "address 1 of alerts.urls (Apprise cannot read the URL)" in refusal
    assert ("address 2" in refusal, "address 3" in refusal) == (False, True)
    assert "hook-token" not in refusal


def test_a_run_with_faulty_settings_alerts_and_still_exits_2(home, webhook):
    home.configure(policy={"mistyped": 1}, alerts={"webhook_url": webhook.url})
    home.run(expect=2)
    (alert,) = webhook.received
    assert "policy.mistyped" in alert["reason"]
    assert alert.keys() == {"text", "dag_id", "run_id", "task_id", "reason", "log_url"}
