"""Keys in Redis belong to one home. `elaal pause` is the quickest command that writes them."""

import shutil

import pytest

from elaal.serving import Decider
from elaal.store.exports import Exports
from tests.serving.support import make_table, user_in
from tests.support import Deployment


def serving_home(root, version):
    exports = Exports(root / "exports")
    exports.keep(make_table(version))
    exports.set_live(make_table(version))
    return Deployment(root)


@pytest.fixture
def production(tmp_path, valkey, monkeypatch):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    home = serving_home(tmp_path / "production", "real")
    home.command("rollback", "real")
    return home


def test_another_home_is_refused_until_it_takes_over(production, tmp_path, valkey):
    trial = serving_home(tmp_path / "trial", "trial")
    for command in (["pause"], ["rollback", "trial"]):
        refusal = trial.command(*command, expect=2).err
        assert "publish.redis_prefix" in refusal
        assert "elaal take-over" in refusal
    assert valkey.document() == production.live

    trial.command("take-over")
    production.command("pause", expect=2)
    assert valkey.document() == trial.live


def test_a_copy_is_another_home_but_a_moved_or_restored_one_is_not(production, tmp_path):
    copy = Deployment(shutil.copytree(production.root, tmp_path / "copy"))
    copy.command("pause", expect=2)

    moved = Deployment(production.root.rename(tmp_path / "moved"))
    moved.command("pause")

    moved.root.rename(tmp_path / "lost")
    Deployment(shutil.copytree(copy.root, moved.root)).command("pause")


def test_keys_without_an_owner_go_to_the_home_whose_version_they_hold(production, tmp_path, valkey):
    valkey.client.delete("elaal:live:owner")
    serving_home(tmp_path / "trial", "trial").command("pause", expect=2)
    production.command("pause")
    assert valkey.document() == production.live
    assert valkey.client.get("elaal:live:owner")


def test_a_damaged_table_without_an_owner_is_nobodys(production, tmp_path, valkey):
    valkey.client.delete("elaal:live:owner")
    valkey.client.set("elaal:live:meta", "[")
    production.command("pause")
    assert valkey.document() == production.live


def test_one_that_is_only_of_another_format_is_left_alone(production, valkey):
    meta = '{"format": 2, "version": "theirs"}'
    valkey.client.delete("elaal:live:owner")
    valkey.client.set("elaal:live:meta", meta)
    assert "another home" in production.command("pause", expect=2).err
    assert valkey.client.get("elaal:live:meta") == meta


def test_homes_with_their_own_prefix_share_a_server(production, tmp_path, valkey):
    trial = serving_home(tmp_path / "trial", "trial")
    trial.configure(publish={"redis_prefix": "trial"})
    trial.command("rollback", "trial")
    assert valkey.document() == production.live
    assert valkey.client.hget("trial:live:ad_loads", "maps") == "2"
    with Decider(valkey.url, redis_prefix="trial") as decider:
        assert decider.decide(user_in("LAAL"), "maps").version == "trial"

    asked = ["decide", "--user", "u", "maps", "--source", valkey.url, "--json"]
    assert trial.command(*asked).json["version"] == "trial"
    assert trial.command(*asked, "--redis-prefix", "elaal").json["version"] == "real"
