"""The off switch, on tables that are put in place without a run."""

import subprocess
import sys

import pytest

from elaal.home import Home
from elaal.serving import Decider
from elaal.store.exports import Exports
from tests.serving.support import make_table, user_in
from tests.support import elaal_process


@pytest.fixture
def tables(exports):
    tables = [make_table("v1", {"maps": 1}), make_table("v2", {"maps": 2}, default_ad_load=2)]
    for table in tables:
        exports.keep(table)
    exports.set_live(tables[-1])
    return tables


def served(source, cohort="LAAL"):
    with Decider(source) as decider:
        return decider.decide(user_in(cohort), "maps").ad_load


@pytest.mark.parametrize(("flags", "load"), [([], 4), (["--load", 1], 1), (["--load", 0], 0)])
def test_every_store_serves_one_load_and_static_users_keep_theirs(
    command, tables, valkey, tmp_path, monkeypatch, flags, load
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    result = command("pause", *flags, "--json")
    assert result.json == {"paused": True, "ad_load": load, "version": "v2-paused"}
    assert ("learns nothing" in result.err) == (load == 0)
    for source in (tmp_path / "exports", valkey.url):
        assert (served(source), served(source, "T2")) == (load, 2)
    assert valkey.document()["ad_loads"] == {}


@pytest.mark.parametrize("arguments", [["pause"], ["rollback"]], ids=str)
def test_it_does_not_wait_for_a_run(exports, tables, tmp_path, arguments):
    with Home(tmp_path).lock():
        result = elaal_process(*arguments, "--home", tmp_path)
    assert (result.code, result.err) == (0, "")
    assert exports.live().version != "v2"


def test_it_loads_none_of_the_slow_libraries(tables, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "elaal", "pause", "--home", tmp_path]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "elaal.store.stores" in imported
    assert not imported & {"dbt", "duckdb", "numpy", "pandas", "pyarrow"}


@pytest.mark.parametrize(
    ("settings", "code"),
    [("policy: {mistyped: 1}", 0), ("publish: {max_shift: far}", 2), ("publish: [", 2)],
)
def test_faulty_settings_do_not_stop_it(command, tables, tmp_path, settings, code):
    (tmp_path / "elaal.yaml").write_text(settings)
    command("pause", "--load", 1)
    result = command("pause")
    assert (result.code, served(tmp_path / "exports")) == (code, 2)
    assert ("not every other store" in result.err) == bool(code)


def test_a_damaged_live_table_does_not_stop_it(command, exports, tables):
    exports.live_file.write_text("{")
    assert command("pause").code == 0
    assert (exports.live().default_ad_load, exports.live().ad_loads) == (4, {})


def test_with_redis_down_the_file_is_paused_and_the_advice_works(
    command, exports, tables, valkey, monkeypatch
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    valkey.kill()
    result = command("pause")
    assert (result.code, "repeat this command" in result.err) == (4, True)
    assert exports.live().ad_loads == {}
    valkey.start()
    command("pause")
    assert served(valkey.url) == 4


def test_a_rollback_under_a_pause_goes_live_when_it_ends(command, exports, tables, monkeypatch):
    monkeypatch.setenv("ELAAL_ACTOR", "ada")
    command("pause")
    assert "goes live at `elaal resume`" in command("rollback").out
    assert exports.live().ad_loads == {}
    assert "Paused:" in command("status").out

    assert command("resume", "--json").json == {"paused": False, "resumed": True, "held": "v1"}
    assert exports.live().ad_loads == {"maps": 1}
    assert command("resume").out == "The policy is not paused.\n"
    command("rollback", "--release")
    events = command("history", "--json").json["events"]
    assert [event["action"] for event in events] == ["pause", "rollback", "resume", "release"]
    assert {event["actor"] for event in events} == {"ada"}
    assert "From v2 to v1." in command("history", "--last", 3).out


def test_the_history_outlasts_a_line_that_a_crash_cut_short(command, tables, tmp_path):
    command("pause")
    with (tmp_path / "state" / "history.jsonl").open("a") as file:
        file.write('\n{"at": "2026')
    command("resume")
    assert len(command("history", "--json").json["events"]) == 2


@pytest.mark.parametrize("name", ["pause", "resume", "take-over"])
def test_a_folder_without_a_table_is_left_empty(command, tmp_path, name):
    result = command(name)
    assert (result.code, "no live table" in result.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("name", ["pause", "rollback"])
def test_a_shell_without_the_url_is_told_that_redis_still_serves(
    command, tables, valkey, monkeypatch, name
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    command("take-over")
    monkeypatch.delenv("ELAAL_REDIS_URL")
    result = command(name)
    assert (result.code, "ELAAL_REDIS_URL" in result.err, served(valkey.url)) == (2, True, 2)


def test_broken_yaml_elsewhere_hides_neither_redis_nor_the_alerts(home, valkey, webhook):
    Exports(home.root / "exports").set_live(make_table())
    (home.root / "elaal.yaml").write_text(
        f"logs:\n  exclude: [{{from: 2026\npublish:\n\n# a note\n  redis_url: {valkey.url}\n"
        f"alerts: {{webhook_url: '{webhook.url}'}}\npolicy:\n\tname: laal\n"
    )
    home.command("pause")
    assert valkey.document()["ad_loads"] == {}
    home.run(expect=2)
    assert "Correct the YAML" in webhook.received[0]["reason"]
