"""`publish.url`, beside the files and Redis."""

import json
import shutil

import pytest

from elaal.store.bucket import BucketCopy
from elaal.store.ownership import Claim, Owner
from elaal_client import Decider
from tests.serving.support import QUICKLY, eventually, make_table
from tests.support import Deployment, winning
from tests.system.s3 import SECRETS, new_bucket, refusal

KEY = "ads/live.json"


@pytest.fixture
def bucket(s3, monkeypatch):
    return new_bucket(s3, monkeypatch)


@pytest.fixture
def home(tmp_path, exports, bucket):
    for table in (make_table("v1", {"maps": 1}), make_table("v2")):
        exports.keep(table)
        exports.set_live(table)
    (home := Deployment(tmp_path)).configure(publish={"url": f"{bucket.url}/ads"})
    return home


def stored(bucket):
    return json.load(bucket.client.get_object(Bucket=bucket.name, Key=KEY)["Body"])


def test_a_run_a_rollback_and_a_pause_reach_a_reader_of_the_bucket(published, bucket):
    (home := published).configure(publish={"url": f"{bucket.url}/ads"})
    home.command("take-over")
    assert stored(bucket) == home.live
    assert bucket.client.head_object(Bucket=bucket.name, Key=KEY)["CacheControl"] == "no-cache"
    signed = bucket.client.generate_presigned_url("get_object", {"Bucket": bucket.name, "Key": KEY})
    with Decider(signed, refresh_seconds=QUICKLY) as decider:

        def comes_to_serve(load):
            eventually(lambda: decider.decide("device-17", "maps").ad_load == load)

        comes_to_serve(3)
        home.write("second.csv", winning("chess", 2))
        home.run()
        eventually(lambda: decider.decide("device-17", "chess").ad_load == 2)
        home.command("rollback")
        eventually(lambda: decider.decide("device-17", "chess").reason == "default")
        home.command("pause", "--load", 1)
        comes_to_serve(1)
        home.command("resume")
        comes_to_serve(3)
    assert "Bucket:   up to date" in home.command("status").out


@pytest.mark.parametrize("down", ["redis", "bucket"])
@pytest.mark.parametrize("command", ["pause", "rollback"])
def test_one_stores_outage_keeps_nothing_from_the_other(
    home, bucket, valkey, monkeypatch, down, command
):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    home.command("take-over")
    arguments = ["rollback", "v1"] if command == "rollback" else ["pause"]
    before = home.live
    if down == "redis":
        valkey.kill()
    else:
        bucket.server.fault = lambda request, respond: refusal(respond, "503 Slow", "SlowDown")

    told = home.command(*arguments, expect=4).err
    assert ("Cannot use Redis" in told, "Cannot use the bucket" in told) == (
        down == "redis",
        down == "bucket",
    )
    assert not any(secret in told for secret in SECRETS.values())
    assert (stored(bucket) if down == "redis" else valkey.document()) == home.live != before
    assert not home.command("status", "--json").json[down]["is_level"]

    bucket.server.fault = None
    if down == "redis":
        valkey.start()
    home.command(*arguments)
    assert stored(bucket) == valkey.document() == home.live


def test_a_shell_without_the_redis_url_still_pauses_the_bucket(home, bucket, valkey, monkeypatch):
    monkeypatch.setenv("ELAAL_REDIS_URL", valkey.url)
    home.command("take-over")
    monkeypatch.delenv("ELAAL_REDIS_URL")
    assert "ELAAL_REDIS_URL" in home.command("pause", expect=2).err
    assert stored(bucket)["policy"] == "paused"
    home.configure()
    assert "published to a bucket" in home.command("pause", expect=2).err


def test_a_copy_of_the_home_is_refused_until_it_takes_over(home, bucket, tmp_path_factory):
    home.command("take-over")
    trial = Deployment(shutil.copytree(home.root, tmp_path_factory.mktemp("trial") / "home"))
    assert "belongs to another home" in trial.command("pause", expect=2).err
    assert stored(bucket) == home.live
    trial.command("take-over")
    assert stored(bucket) == trial.live
    home.command("pause", expect=2)


@pytest.mark.parametrize("is_first", [True, False])
def test_a_writer_overtaken_by_another_writes_the_newer_table(bucket, is_first):
    copy, claim = BucketCopy(f"{bucket.url}/{KEY}"), Claim(Owner("tests", "1", "here"), ())
    if not is_first:
        copy.write(make_table, claim)
    live = [make_table("of the run")]

    def read_live():
        table = live[-1]
        if len(live) == 1:
            live.append(make_table("paused", {}))
            copy.write(lambda: live[-1], claim)
        return table

    copy.write(read_live, claim)
    assert stored(bucket)["version"] == "paused"


@pytest.mark.parametrize(
    ("form", "code", "cause"),
    [
        ("{name}/ads", 2, "publish.url cannot be read"),
        ("s3://ada:hunter2@{name}/ads", 2, "publish.url cannot be read"),
        ("s3://{name}/ads?secret=hunter2", 2, "publish.url cannot be read"),
        ("s3://{name}-mistyped/ads", 4, "NoSuchBucket"),
    ],
)
def test_a_bad_url_is_explained_and_redis_is_still_paused(home, bucket, valkey, form, code, cause):
    home.configure(publish={"url": form.format(name=bucket.name), "redis_url": valkey.url})
    told = home.command("pause", expect=code).err
    assert (cause in told, "hunter2" in told) == (True, False)
    assert valkey.document()["policy"] == "paused"


def test_a_pause_that_only_the_bucket_holds_spreads_to_the_other_stores(home, bucket, valkey):
    exports, backup = home.root / "exports", home.root / "backup"
    home.command("take-over")
    shutil.copytree(exports, backup)
    home.command("pause", "--load", 1)
    shutil.rmtree(exports)
    backup.rename(exports)
    home.configure(publish={"url": f"{bucket.url}/ads", "redis_url": valkey.url})

    home.command("take-over")

    assert stored(bucket) == valkey.document() == home.live
    assert (home.live["version"], home.live["default_ad_load"]) == ("v2-paused", 1)
