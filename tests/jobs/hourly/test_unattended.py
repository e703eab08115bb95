"""Logs that are well formed and false, and what an operator does about them, on the real command.

Each test is one story, since every run takes a second or two.
"""

import re
from datetime import timedelta
from random import Random

import pytest
import yaml

from elaal import hours
from elaal.jobs.hourly import publish
from tests.console.support import open_tab, text_of
from tests.support import COHORT_OF_LOAD, Deployment, T, elaal_process, search, winning

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)


def traffic(first, end, converts=1.0, earns=1.0):
    """The hours `[first, end)` from T, in which three ads earn the most."""
    luck, rows = Random(first), []
    for hour in range(first, end):
        for load in [1, 2, 3, 4, 5, 6] * 25:
            installs = int(luck.random() < converts * (0.9 if load == 3 else 0.5))
            revenue = earns * 30 * (luck.random() < 0.5)
            rows.append(search("maps", load, installs, revenue, hours_ago=-hour - 0.5))
    return rows


def actions(home):
    return [event["action"] for event in home.command("history", "--json").json["events"]]


def test_a_dead_feed_publishes_nothing_however_long_it_lasts(home, webhook):
    settings = {"alerts": {"webhook_url": webhook.url}}
    home.configure(**settings)
    home.write("healthy.csv", traffic(-30, 0))
    home.run()
    good, _ = home.live, webhook.received.clear()
    assert good["ad_loads"] == {"maps": 3}

    home.write("dead.csv", traffic(0, 2, converts=0, earns=0))
    gates = home.run(as_of=T + 2 * HOUR, expect=3).json["gates"]
    assert (
        "From 2026-03-05T00:00Z to 2026-03-05T02:00Z, conversions per search came to 0" in gates[0]
    )
    assert "revenue per search came to 0, where 1" in gates[1]
    (alert,) = webhook.received
    assert alert["text"].startswith("elaal in home: a gate is closed. The feed looks broken.")

    home.write("still dead.csv", traffic(2, 80, converts=0, earns=0))
    home.run(as_of=T + 80 * HOUR, expect=3)
    assert home.live == good
    assert not any("feed looks broken" in alert["text"] for alert in webhook.received[1:])

    home.write("repaired.csv", traffic(80, 83))
    refusal = home.run(as_of=T + 83 * HOUR, expect=3).json["gates"][0]
    assert "69 of the window's 72 hours are broken" in refusal

    home.configure(**settings, logs=yaml.safe_load(refusal.partition("elaal.yaml: ")[2]))
    assert home.run(as_of=T + 83 * HOUR).json["outcome"] == "published"
    assert home.live["ad_loads"] == {"maps": 3}
    assert "Recovered from this: The feed looks broken" in webhook.received[-1]["text"]
    assert [action for action in actions(home) if action != "gate"] == [
        "publish",
        "settings",
        "publish",
    ]
    assert "gate" in actions(home)


def test_two_hours_in_cents_close_the_gate_and_force_accepts_them(home):
    home.write("log.csv", traffic(-30, -2) + traffic(-2, 0, earns=100))
    (gate,) = home.run(expect=3).json["gates"]
    assert "revenue per search came to 1" in gate
    home.run("--force")
    assert "Gates passed: revenue." in home.command("history").out

    home.write("more.csv", traffic(0, 4, earns=100))
    home.configure(publish={"max_shift": 5})
    assert home.run(as_of=T + 4 * HOUR).json["outcome"] == "published"


def test_dead_outcomes_of_the_static_cohorts_alone_give_no_table_and_no_verdict(home):
    adaptive = [row | {"cohort": "LAAL"} for _ in range(3) for row in traffic(-30, 0)]
    home.write("log.csv", adaptive + traffic(-30, -9) + traffic(-9, 0, converts=0, earns=0))
    shares = {name: {"ad_load": load, "share": 0.04} for load, name in COHORT_OF_LOAD.items()}
    home.configure(cohorts={"static": shares, "adaptive": {"share": 0.72}})
    record = home.run(expect=3).json
    assert "the static cohorts' conversions per search came to 0," in record["gates"][0]
    assert any(
        "C has searches and no conversions from 2026-03-04T15" in w for w in record["warnings"]
    )


def test_stopped_logs_do_not_keep_a_table_fresh(published):
    before = published.live
    record = published.run(as_of="latest").json
    assert (record["outcome"], published.live) == ("unchanged", before)
    assert any("newest search, at 2026-03-04T23:00:00Z, is" in w for w in record["warnings"])


def test_a_run_under_way_cannot_undo_a_pause_and_after_resume_the_next_publishes(
    published, valkey, monkeypatch
):
    home, keep = published, publish._keep
    home.configure(publish={"redis_url": valkey.url})
    home.write("more.csv", winning("news", 3))

    def pause_after_the_gates(*arguments):
        assert elaal_process("pause", "--load", 1, "--home", home.root).code == 0
        keep(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(publish, "_keep", pause_after_the_gates)
        record = home.run().json
    assert (record["outcome"], home.live["ad_loads"]) == ("paused", {})
    assert valkey.document() == home.live
    assert not any("paused" in warning for warning in record["warnings"])
    assert "While the policy is paused" in home.command("explain", "maps").out

    later = hours.now() + 25 * HOUR
    with monkeypatch.context() as patch:
        patch.setattr(hours, "now", lambda: later)
        assert any("policy is paused" in warning for warning in home.run().json["warnings"])

    # From 1 ad to 3 is beyond max_shift, which must go by the table before the pause.
    home.command("resume")
    assert home.run().json["version"] == record["version"] == valkey.document()["version"]
    assert actions(home) == ["publish", "settings", "pause", "resume", "publish"]


def test_a_trial_cannot_overwrite_production_even_by_force(
    published, tmp_path, valkey, monkeypatch
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    published.command("take-over")
    trial = Deployment(tmp_path / "trial")
    trial.write("log.csv", winning("news", 6))
    assert "publish.redis_prefix" in trial.run("--force", expect=2).err
    assert valkey.document() == published.live


def test_a_guardrail_pauses_once_and_stays_tripped_until_someone_resumes(
    home, webhook, monkeypatch
):
    home.configure(
        guardrails={"action": "pause", "max_conversion_loss": 0.5},
        alerts={"urls": [webhook.apprise_url]},
    )
    rows = [search("maps", 1, int(n % 10 < 6)) for n in range(1500)]
    home.write(
        "log.csv", rows + [search("maps", 3, int(n % 10 < 4), cohort="LAAL") for n in range(3000)]
    )
    (finding,) = home.run().json["guardrails"]
    assert "LAAL earned 33.3% less in reward per search than the static cohorts" in finding
    assert (home.live["ad_loads"], home.live["default_ad_load"]) == ({}, 4)
    assert home.command("status", "--json").json["paused"]["by"] == "guardrail"
    assert webhook.received[0]["title"] == "elaal in home: a guardrail has tripped"
    assert home.run().json["guardrails"] == [finding]
    tab = open_tab(home, monkeypatch)
    page = tab.get("")
    assert re.match("Paused A guardrail has tripped.* by guardrail", text_of(page, "health"))
    assert text_of(page, "guardrails").endswith(
        "3% tripped Loss of conversions within 50% not tripped"
    )
    assert text_of(page).count(finding.replace("`", "")) == 1

    home.command("resume")
    record = home.run().json
    assert (record["outcome"], record["guardrails"]) == ("published", [])
    assert home.live["ad_loads"] == {"maps": 1}
    assert "Recovered from this: A guardrail" in webhook.received[-1]["message"]
    assert "guardrail has tripped" not in text_of(tab.get(""), "health")
