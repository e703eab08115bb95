import signal
import traceback

import pytest

from elaal.errors import UnavailableError, UsageError
from elaal.store.ownership import Claim, Owner
from elaal.store.redis import RedisCopy
from tests.serving.support import make_table, put_in_redis

OWNER = "elaal:live:owner"


def live_version(url):
    return (table := RedisCopy(url).live()) and table.version


def is_level(url, table):
    return RedisCopy(url).live() == table._replace(ad_loads={})


def test_redis_holds_what_the_file_holds(valkey):
    ad_loads = {f"query {number}": number % 7 for number in range(25_000)} | {"نقشه": 2}
    table = make_table(ad_loads=ad_loads)
    put_in_redis(valkey.url, table)
    assert valkey.client.hget("elaal:live:ad_loads", "نقشه") == "2"
    assert valkey.document() == table.to_document()
    assert live_version(valkey.url) == "v1"


def test_nothing_is_left_of_the_version_before_and_other_keys_are_kept(valkey):
    valkey.client.set("theirs", "kept")
    put_in_redis(valkey.url, make_table("v1", {"maps": 2, "chess": 1}))
    put_in_redis(valkey.url, make_table("v2", {"maps": 1}))
    assert valkey.document()["ad_loads"] == {"maps": 1}
    assert set(valkey.client.keys()) == {"theirs", OWNER, "elaal:live:meta", "elaal:live:ad_loads"}
    put_in_redis(valkey.url, make_table("v3", {}))
    assert set(valkey.client.keys()) == {"theirs", OWNER, "elaal:live:meta"}
    assert live_version(valkey.url) == "v3"


@pytest.mark.parametrize("lost", ["elaal:live:meta", "elaal:live:ad_loads"])
def test_a_lost_key_is_noticed_and_mended(valkey, lost):
    table = make_table()
    put_in_redis(valkey.url, table)
    valkey.client.delete(lost)
    assert live_version(valkey.url) is None
    put_in_redis(valkey.url, table)
    assert valkey.document() == table.to_document()


def test_redis_can_be_behind_under_the_same_version(valkey):
    earlier, renewed = make_table(hours_old=1), make_table()
    assert not is_level(valkey.url, earlier)
    put_in_redis(valkey.url, earlier)
    assert is_level(valkey.url, earlier)
    assert not is_level(valkey.url, renewed)


def test_a_full_server_keeps_the_version_before(valkey):
    table = make_table()
    put_in_redis(valkey.url, table)
    valkey.client.config_set("maxmemory", 1)
    with pytest.raises(UnavailableError, match="maxmemory"):
        put_in_redis(valkey.url, make_table("v2", {"chess": 1}))
    valkey.client.config_set("maxmemory", 0)
    assert valkey.document() == table.to_document()


def refusals(url, kind):
    """All that a log could show of the two calls' failures."""
    for call in (lambda: put_in_redis(url, make_table()), lambda: live_version(url)):
        with pytest.raises(kind) as refused:
            call()
        yield "".join(traceback.format_exception(refused.value))


@pytest.mark.parametrize("fault", ["down", "hung", "wrong password"])
def test_an_unusable_server_is_named_without_the_password(valkey, fault):
    if fault == "down":
        valkey.kill()
    elif fault == "hung":
        valkey.process.send_signal(signal.SIGSTOP)
    else:
        valkey.client.config_set("requirepass", "another")
    url = valkey.url.replace("//", "//:hunter2@") + "?socket_timeout=0.2&password=hunter2"
    for shown in refusals(url, UnavailableError):
        assert f"Cannot use Redis at {valkey.url}:" in shown
        assert "hunter2" not in shown


@pytest.mark.parametrize(
    "form",
    [
        "{address}",
        "http://:hunter2@{address}",
        "redis://:hunter2/x@{address}",
        "redis://:hunter2#x@{address}",
        "redis://:hunter2@{address}x",
        "redis://:hunter2@{address}/one",
        "redis://:hunter2@{address}?no_such_option=1",
        "redis://:hunter2@{address}?socket_timeout=soon",
    ],
)
def test_a_bad_url_is_refused_without_the_password(valkey, form):
    for shown in refusals(form.format(address=f"127.0.0.1:{valkey.port}"), UsageError):
        assert "publish.redis_url" in shown
        assert "hunter2" not in shown


def test_an_encoded_password_and_options_meant_for_other_clients_work(valkey):
    valkey.client.config_set("requirepass", "p@ss/word")
    url = valkey.url.replace("//", "//:p%40ss%2Fword@") + "?decode_responses=1&encoding=ascii"
    put_in_redis(url, make_table(ad_loads={"نقشه": 2}))
    assert live_version(url) == "v1"


def test_a_writer_overtaken_by_another_writes_the_newer_table(valkey):
    """As when a pause comes between a run's reading of live.json and its transaction."""
    live = [make_table("of the run")]

    def read_live():
        table = live[-1]
        if len(live) == 1:
            live.append(make_table("paused", {}))
            put_in_redis(valkey.url, live[-1])
        return table

    RedisCopy(valkey.url).write(read_live, Claim(Owner("tests", "1", "here"), ()))
    assert valkey.document() == live[-1].to_document()
