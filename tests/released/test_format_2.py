"""A paused home of state format 2, with an erasure and an unrecorded change of shares."""

import shutil
import signal
from datetime import timedelta
from pathlib import Path

import pytest

from tests import victim
from tests.support import Deployment, T, search

NOW = T + timedelta(hours=1, minutes=45)


@pytest.fixture
def released(tmp_path, set_clock):
    set_clock(NOW)
    stored = Path(__file__).with_name("paused_in_format_2")
    return Deployment(shutil.copytree(stored, tmp_path / "home"))


def assert_is_whole(home):
    status = home.command("status", "--json").json
    assert (status["paused"]["by"], len(status["versions"])) == ("operator", 2)
    assert (status["rows"]["loaded"], status["last_run"]["outcome"] != "") == (204, True)
    assert "erasure" in home.command("history").out
    assert home.command("explain", "rare", "--json").json["arms"][1]["searches"] == 3

    home.write("again.csv", [search("private", user_id="erased-user")])
    order = {"search_id": "erased-search", "timestamp": T.isoformat(), "revenue": 9}
    home.write("installs-again.csv", [order])
    result = home.run(as_of=NOW)
    assert (result.json["outcome"], result.json["version"]) == ("paused", status["versions"][-1])
    assert result.json["outcomes"] == {"credited": 1, "late": 0, "unmatched": 0}
    assert home.command("status", "--json").json["rows"] == status["rows"]
    assert "under cohorts.earlier_shares" in result.err
    assert not list((home.root / "state").glob("*.json"))


def test_it_keeps_its_pause_history_erasures_and_versions(released):
    assert_is_whole(released)


@pytest.mark.system
@pytest.mark.parametrize(
    "point",
    [
        "elaal.state.databases:write_format",
        "elaal.state.migrations:_legacy_json",
        "elaal.state.migrations:migrate",
    ],
)
def test_so_it_does_if_the_upgrade_is_killed(released, tmp_path, point):
    killed = victim.start(["status", "--home", released.root], tmp_path / "log", kill_after=point)
    assert victim.exit_code(killed) == -signal.SIGKILL
    assert_is_whole(released)


def test_it_can_be_paused_though_it_cannot_be_upgraded(released):
    (released.root / "state" / "lake" / "catalog.sqlite").write_bytes(b"not a database" * 99)
    assert "Restore it from a backup" in released.command("status", expect=4).err
    released.command("pause", "--load", 2)
    assert released.live["default_ad_load"] == 2


def test_a_damaged_file_is_named_and_left_out(released):
    (released.root / "state" / "memory.json").write_bytes(b"")
    assert "memory.json is damaged" in released.command("status").err
    assert "damaged" not in released.command("status").err


def test_a_change_of_shares_in_the_earliest_layout_is_still_asked_for(released):
    assert (released.root / "state" / "share_change.json").exists()
    assert '{until: 2026-03-06, shares: {"C": 0.05' in released.command("publish").err
