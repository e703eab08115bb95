"""One file of each kind is emptied, cut short or deleted. A run repairs it, or gives a remedy."""

import re
import shlex
import shutil
from datetime import timedelta

import pytest

from tests.support import Deployment, T, search, winning

pytestmark = pytest.mark.system

DAMAGES = {
    "emptied": lambda file: file.write_bytes(b""),
    "truncated": lambda file: file.write_bytes(file.read_bytes()[: file.stat().st_size // 2]),
    "deleted": lambda file: file.unlink(),
}
REBUILT = [
    "state/format",
    "state/cache.sqlite",
    "state/history.jsonl",
    "state/lake/empty.parquet",
    "state/lake/[0-9a-f][0-9a-f]*.parquet",
    "state/warehouse/history/int_searches/*/*",
    "state/warehouse/history/fct_hourly_cells/*/*",
    "state/warehouse/history/fct_hourly_traffic/search_hour=0/*",
    "state/warehouse/inputs/settings.parquet",
    "state/warehouse/extracts/main/*",
    "state/hours/*",
    "state/decisions/*/busy_arm_means.parquet",
    "state/decisions/*/hours.txt",
    "state/decisions/*/window.json",
    "exports/versions/index",
    "exports/versions/*.json",
]
LATER = T + timedelta(hours=1)


@pytest.fixture(scope="module")
def _used(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("used"))
    home.write("first.csv", [*winning("maps", 3), search("rare", 2)])
    home.run()
    home.run(as_of=LATER)
    return home


@pytest.fixture
def used(_used, tmp_path):
    return Deployment(shutil.copytree(_used.root, tmp_path / "home"))


def damage(home, pattern, how):
    DAMAGES[how](file := max(home.root.glob(pattern)))
    return file


def assert_is_sound(home):
    assert home.live["ad_loads"] == {"maps": 3}
    assert home.command("explain", "rare", "--json").json["arms"][1]["searches"] == 1
    status = home.command("status", "--json").json
    assert (len(status["versions"]), status["rows"]["loaded"]) == (2, 101)
    assert home.command("table", "--version", status["versions"][-1]).json["ad_loads"]


@pytest.mark.parametrize("how", DAMAGES)
def test_what_can_be_derived_or_read_again_comes_back(used, how):
    for pattern in REBUILT:
        damage(used, pattern, how)
        for command in (["status"], ["explain", "rare"], ["explain", "maps"]):
            used.command(*command, expect=(0, 4))
        used.run(as_of=LATER)
        assert_is_sound(used)


@pytest.mark.parametrize("how", DAMAGES)
def test_a_lake_file_whose_log_is_gone_is_named_and_each_remedy_works(used, tmp_path, how):
    log = (used.logs / "first.csv").rename(tmp_path / "first.csv")
    file = damage(used, "state/lake/[0-9a-f][0-9a-f]*.parquet", how)
    used.write("second.csv", winning("news", 4))
    refusal = used.run(as_of=LATER, expect=4).err
    assert f"{file} is missing or damaged. It holds rows of first.csv" in refusal
    assert str(file) in used.command("report", expect=4).err

    with_log = Deployment(shutil.copytree(used.root, tmp_path / "with its log"))
    shutil.copy(log, with_log.logs)
    with_log.run(as_of=LATER)
    assert with_log.live["ad_loads"] == {"maps": 3, "news": 4}

    used.command(*shlex.split(re.search("`elaal (forget .*?)`", refusal)[1]))
    used.run("--force", as_of=LATER)
    assert used.live["ad_loads"] == {"news": 4}


@pytest.mark.parametrize("how", DAMAGES)
def test_a_lost_catalog_is_named_and_the_remedy_works(used, tmp_path, how):
    file = damage(used, "state/lake/catalog.sqlite", how)
    refusal = used.run(as_of=LATER, expect=4).err
    assert f"move {file.parent} away" in refusal
    assert used.batches
    file.parent.rename(tmp_path / "away")
    used.run(as_of=LATER)
    assert_is_sound(used)


@pytest.mark.parametrize("how", DAMAGES)
def test_a_damaged_live_table_is_named_and_the_remedy_works(used, how):
    file = damage(used, "exports/live.json", how)
    if file.exists():
        assert "move it away" in used.run(as_of=LATER, expect=4).err
        file.unlink()
    used.run(as_of=LATER)
    assert_is_sound(used)


@pytest.mark.parametrize("how", DAMAGES)
def test_rules_change_even_if_the_table_without_them_is_lost(used, how):
    used.set_rules("maps,exact,,0,")
    used.run("--force", as_of=LATER)
    damage(used, "exports/versions/unruled/*.json", how)
    used.set_rules("news,exact,,0,")
    used.command("publish")
    assert used.live["ad_loads"] == {"news": 0}
    used.run("--force", as_of=LATER)
    assert used.live["ad_loads"] == {"maps": 3, "news": 0}


def test_a_list_of_hours_is_refused_wherever_it_is_cut(used):
    used.write("earlier.csv", [search("rare", 2, hours_ago=5)])
    used.run(as_of=LATER)
    listed = used.root / "state/decisions" / used.live["version"] / "hours.txt"
    whole = listed.read_text()
    assert len(whole.split()) > 1
    listed.write_text(whole[: whole.index(whole.split()[-1])])
    used.command("explain", "rare", expect=4)


def test_the_counts_of_an_older_version_come_back_with_a_run_for_its_hour(used):
    used.command("rollback")
    shutil.rmtree(used.root / "state/hours")
    assert "the version's hour as --as-of" in used.command("explain", "rare", expect=4).err
    used.run(as_of=T)
    assert used.command("explain", "rare", "--json").json["arms"][1]["searches"] == 1


def test_a_rollback_outlives_the_loss_of_the_live_table(used):
    used.write("second.csv", winning("news", 4))
    used.run("--force", as_of=LATER)
    used.command("rollback")
    held = used.live["version"]
    damage(used, "exports/live.json", "deleted")
    assert "Published" not in used.run(as_of=LATER).err
    assert (used.live["version"], used.live["ad_loads"]) == (held, {"maps": 3})

    damage(used, "exports/live.json", "deleted")
    damage(used, f"exports/versions/{held}.json", "truncated")
    assert "`elaal rollback --release`" in used.run(as_of=LATER, expect=4).err
    used.command("rollback", "--release")
    used.run(as_of=LATER)
    assert used.live["ad_loads"] == {"maps": 3, "news": 4}


def test_an_audit_log_from_before_a_resumption_does_not_pause_again(used):
    used.command("pause")
    backup = (audit_log := used.root / "state/history.jsonl").read_bytes()
    used.command("resume")
    audit_log.write_bytes(backup)
    used.run(as_of=LATER)
    assert used.live["ad_loads"] == {"maps": 3}


@pytest.mark.parametrize("is_restored", [False, True])
@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_pause_outlives_the_loss_of_all_exports(used, tmp_path, is_resumed, is_restored):
    used.command("pause")
    used.command("resume")
    used.run(as_of=LATER)
    backup = shutil.copytree(used.root / "exports", tmp_path / "backup")
    used.command("pause", "--load", "2")
    if is_resumed:
        used.command("resume")
    shutil.rmtree(used.root / "exports")
    if is_restored:
        backup.rename(used.root / "exports")

    warnings = used.run(as_of=LATER).err
    assert ("paused in the audit log" in warnings) != is_resumed
    if not is_resumed:
        assert (used.live["policy"], used.live["default_ad_load"]) == ("paused", 2)
        used.command("resume")
        used.run(as_of=LATER)
    assert used.live["ad_loads"] == {"maps": 3}
