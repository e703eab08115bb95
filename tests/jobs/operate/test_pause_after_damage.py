"""A pause reaches every store that can be written, and stands until `elaal resume`."""

import resource
import shutil
from functools import partial

import pytest

from elaal.serving import Decider
from tests.console.support import open_tab, text_of
from tests.console.test_controls import confirm
from tests.serving.support import user_in
from tests.support import elaal_process

POLICY_LOAD, PAUSED_LOAD = 3, 1


@pytest.fixture
def home(published, valkey):
    published.configure(publish={"redis_url": valkey.url})
    published.command("take-over")
    return published


@pytest.fixture
def served(home, valkey):
    """Gives the loads that readers of the file and of Redis get."""

    def load(source):
        with Decider(source) as decider:
            return decider.decide(user_in("LAAL"), "maps").ad_load

    return lambda: (load(home.root / "exports"), load(valkey.url))


def pause_and_restore_a_backup(home):
    backup = shutil.copytree(home.root, home.root.with_name("backup"))
    home.command("pause", "--load", PAUSED_LOAD)
    shutil.rmtree(home.root)
    backup.rename(home.root)


def status(home):
    return home.command("status", "--json").json


@pytest.mark.system
def test_a_pause_that_only_redis_holds_stands_until_it_is_resumed(home, served):
    home.command("pause", "--load", 2)
    home.command("resume")
    home.run()
    pause_and_restore_a_backup(home)
    assert (status(home)["paused"], status(home)["not_paused"]) == (None, ["exports/live.json"])

    result = home.run()

    assert (result.json["outcome"], served()) == ("paused", (PAUSED_LOAD, PAUSED_LOAD))
    assert "Only `elaal resume` ends that pause" in result.err
    assert status(home)["paused"]["ad_load"] == PAUSED_LOAD
    home.command("resume")
    home.run()
    assert served() == (POLICY_LOAD, POLICY_LOAD)


@pytest.mark.parametrize("name", ["publish", "take-over", "rollback"])
def test_no_other_command_ends_it_either(home, served, name):
    version = home.live["version"]
    pause_and_restore_a_backup(home)
    home.command(name, *[version] * (name == "rollback"))
    assert served() == (PAUSED_LOAD, PAUSED_LOAD)


def test_it_outranks_an_earlier_pause_in_the_backup(home, served):
    home.command("pause", "--load", 2)
    pause_and_restore_a_backup(home)
    home.command("publish")
    assert served() == (PAUSED_LOAD, PAUSED_LOAD)


def test_resume_ends_a_pause_that_the_home_has_not_seen(home, served):
    pause_and_restore_a_backup(home)
    assert home.command("resume", "--json").json["resumed"]
    home.run()
    assert served() == (POLICY_LOAD, POLICY_LOAD)


def test_the_tab_offers_to_complete_such_a_pause_or_to_end_it(home, served, monkeypatch):
    pause_and_restore_a_backup(home)
    tab = open_tab(home, monkeypatch, "ada")
    assert "Pause… Resume…" in text_of(tab.get(""), "health")
    confirm(tab, "resume")
    home.run()
    assert served() == (POLICY_LOAD, POLICY_LOAD)


@pytest.mark.parametrize("damage", [b"", None], ids=["emptied", "deleted"])
def test_a_pause_outlasts_its_record(published, damage):
    published.command("pause", "--load", PAUSED_LOAD)
    record = published.root / "exports" / "pause"
    record.unlink() if damage is None else record.write_bytes(damage)
    assert (published.run().json["outcome"], published.live["ad_loads"]) == ("paused", {})
    assert published.command("resume", "--json").json["resumed"]


def test_a_pause_that_an_earlier_release_resumed_stays_ended(home, served):
    home.command("pause", "--load", PAUSED_LOAD)
    home.command("resume")
    (home.root / "exports" / "resumed").unlink()  # which that release did not write
    home.run()
    assert served() == (POLICY_LOAD, POLICY_LOAD)


@pytest.mark.parametrize("room", [0, 300], ids=["none", "only for the record"])
def test_on_a_full_disk_redis_is_paused_and_status_tells_what_is_live(home, served, room):
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room, room))

    result = elaal_process("pause", "--load", PAUSED_LOAD, "--home", home.root, preexec_fn=limit)

    assert (result.code, served()) == (4, (POLICY_LOAD, PAUSED_LOAD))
    assert "Redis is paused" in result.err
    assert "exports/live.json could not be written" in result.err
    shown = home.command("status").out
    assert "Paused" not in shown
    assert "Redis:    serves a pause" in shown
    assert "it has not reached exports/live.json" in shown
    home.command("pause", "--load", PAUSED_LOAD)
    assert (served(), status(home)["not_paused"]) == ((PAUSED_LOAD, PAUSED_LOAD), [])


def test_status_does_not_vouch_for_a_store_that_it_cannot_read(home, valkey):
    valkey.kill()
    home.command("pause", expect=4)
    assert "may not have reached Redis" in home.command("status").out


DAMAGES = {
    "emptied": lambda file: file.write_bytes(b""),
    "garbled": lambda file: file.write_bytes(b"\xff\xfe\x00{"),
    "a number": lambda file: file.write_bytes(b"77"),
    "deleted": lambda file: file.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("spared", ["live.json", "nothing"])
def test_no_damage_under_state_or_exports_blocks_it(home, served, damage, spared):
    home.command("pause", "--load", 2)
    home.command("resume")
    home.command("rollback", home.live["version"].removesuffix("-paused"))
    files = [file for top in ("state", "exports") for file in (home.root / top).rglob("*")]
    for file in files:
        if file.is_file() and file.name != spared:
            DAMAGES[damage](file)

    home.command("pause", "--load", PAUSED_LOAD)

    assert served() == (PAUSED_LOAD, PAUSED_LOAD)


def test_nor_does_it_block_the_tabs_pause(home, served, monkeypatch):
    for name in ("state/format", "exports/live.json", "exports/pause", "exports/versions/index"):
        DAMAGES["a number"](home.root / name)
    confirm(open_tab(home, monkeypatch, "ada"), "pause", load=PAUSED_LOAD)
    assert served() == (PAUSED_LOAD, PAUSED_LOAD)


def test_a_damaged_format_or_index_costs_no_version(published):
    versions = status(published)["versions"]
    DAMAGES["emptied"](published.root / "state" / "format")
    DAMAGES["garbled"](published.root / "exports" / "versions" / "index")
    published.command("pause")
    assert status(published)["versions"] == versions
    assert published.command("resume", "--json").json["resumed"]
