import signal
import socket
import traceback

import pytest

from elaal.errors import UnavailableError, UsageError
from elaal.store.ownership import Claim, Owner
from elaal.store.redis import RedisCopy
from elaal_client import Decider, TableError
from elaal_client.redis.faults import READERS_RIGHTS, WRITERS_RIGHTS
from elaal_client.table import Challenger
from tests.serving.support import DOCS, QUICKLY, Valkey, eventually, make_table, put_in_redis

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
    with pytest.raises(UnavailableError, match=r"out of memory.*raise its maxmemory"):
        put_in_redis(valkey.url, make_table("v2", {"chess": 1}))
    with Decider(valkey.url) as newcomer:
        assert newcomer.decide("device-17", "maps")[1:] == (2, "policy", "v1")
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
        assert ("user and password" in shown) == (fault == "wrong password")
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
        "redis://:hunter2@{address},{address}",
        "redis+sentinel://:hunter2@{address}",
        "redis+cluster://:hunter2@{address},",
        "redis+other://:hunter2@{address}",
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


@pytest.mark.parametrize("rights", ["+@all", "+@all -watch", "+@all -unwatch"])
def test_a_writer_overtaken_by_another_writes_the_newer_table(valkey, rights):
    """As when a pause comes between a run's reading of live.json and its transaction."""
    live = [make_table("of the run")]

    def read_live():
        table = live[-1]
        if len(live) == 1:
            live.append(make_table("paused", {}))
            put_in_redis(valkey.url, live[-1])
        return table

    writer = user_with(valkey, rights.split())
    RedisCopy(writer).write(read_live, Claim(Owner("tests", "1", "here"), ()))
    assert valkey.document() == live[-1].to_document()


def user_with(valkey, rights, name="ada"):
    valkey.client.execute_command("ACL SETUSER", name, "on", ">hunter2", "~elaal:live:*", *rights)
    return valkey.url.replace("//", f"//{name}:hunter2@")


def test_the_documented_rights_are_enough(valkey):
    page = (DOCS / "reference/exports.md").read_text()
    assert f"~elaal:live:* {READERS_RIGHTS}\n" in page
    assert f"~elaal:live:* {WRITERS_RIGHTS}\n" in page
    writer = user_with(valkey, WRITERS_RIGHTS.split(), "writer")
    put_in_redis(writer, make_table())
    assert live_version(writer) == "v1"
    with pytest.raises(UsageError, match="another home"):
        RedisCopy(writer).write(make_table, Claim(Owner("other", "2", "there"), ()))
    with Decider(user_with(valkey, READERS_RIGHTS.split()), refresh_seconds=QUICKLY) as decider:
        put_in_redis(writer, make_table("v2"))
        eventually(lambda: decider.decide("", "").version == "v2")


RELEASED_READER = ["+get", "+hgetall", "+multi", "+exec"]
RELEASED_WRITER = ["+get", "+hlen", "+set", "+hset", "+unlink", "+multi", "+exec"]
CHALLENGER = Challenger("NEW", 2000, 9000, 3, {"maps": 5})


def test_the_rights_that_the_first_release_needed_are_still_enough(valkey, caplog):
    def calls(command):
        counts = valkey.client.info("commandstats")[f"cmdstat_{command}"]
        return counts["calls"] + counts["rejected_calls"]

    writer = user_with(valkey, RELEASED_WRITER, "writer")
    put_in_redis(writer, make_table())
    with Decider(user_with(valkey, RELEASED_READER), refresh_seconds=QUICKLY) as decider:
        eventually(lambda: calls("get") > 10)
        assert (calls("hlen"), calls("hgetall")) == (2, 2)
        put_in_redis(writer, make_table("v2", challenger=CHALLENGER))
        eventually(lambda: decider.decide("device-17", "maps") == ("NEW", 5, "policy", "v2"))
    assert caplog.text == ""
    with pytest.raises(UsageError, match="another home"):
        RedisCopy(writer).write(make_table, Claim(Owner("other", "2", "there"), ()))


def test_a_reader_of_the_first_releases_two_keys_follows_all_but_the_challenger(valkey, caplog):
    keys = ["resetkeys", "~elaal:live:meta", "~elaal:live:ad_loads"]
    put_in_redis(valkey.url, make_table())
    with Decider(user_with(valkey, keys + RELEASED_READER), refresh_seconds=QUICKLY) as decider:
        assert caplog.text == ""
        put_in_redis(valkey.url, make_table("v2", challenger=CHALLENGER))
        eventually(lambda: decider.decide("device-17", "maps") == ("LAAL", 2, "policy", "v2"))
    assert "may not read elaal:live:challenger" in caplog.text


def test_missing_rights_are_named_with_the_prefix(valkey):
    with pytest.raises(TableError, match=r"missing rights: ~\{elaal\}:live:\* with"):
        Decider(user_with(valkey, READERS_RIGHTS.split()), redis_prefix="{elaal}")


@pytest.mark.parametrize("lacking", ["@transaction", "multi", "exec", "get", "unlink", "set"])
def test_a_writer_who_lacks_a_right_changes_nothing(valkey, lacking):
    put_in_redis(valkey.url, table := make_table())
    with pytest.raises(UnavailableError, match="missing rights") as refused:
        put_in_redis(user_with(valkey, ["+@all", f"-{lacking}"]), make_table("v2", {"chess": 1}))
    assert "password" not in str(refused.value)
    assert valkey.document() == table.to_document()


@pytest.mark.parametrize("lacking", ["@transaction", "multi", "hgetall"])
def test_a_reader_who_lacks_a_right_is_told(valkey, lacking):
    put_in_redis(valkey.url, make_table())
    with pytest.raises(TableError, match="missing rights"):
        Decider(user_with(valkey, ["+@all", f"-{lacking}"]))


def test_a_replica_can_be_read_but_not_written(valkey):
    put_in_redis(valkey.url, make_table())
    with socket.create_server(("127.0.0.1", 0)) as silent_primary:
        valkey.client.replicaof(*silent_primary.getsockname())
        with pytest.raises(UnavailableError, match=r"read-only replica\. Name the primary"):
            put_in_redis(valkey.url, make_table("v2"))
        assert Decider(valkey.url).decide("", "").version == "v1"


def test_an_eviction_is_foretold_to_the_writer_and_noticed_by_a_reader(valkey, caplog):
    table = make_table(ad_loads={f"query {number}": 1 for number in range(20_000)})
    valkey.client.config_set("maxmemory", "100mb", "maxmemory-policy", "volatile-lru")
    put_in_redis(valkey.url, table)
    assert caplog.text == ""
    valkey.client.config_set("maxmemory-policy", "allkeys-lru")
    put_in_redis(valkey.url, table)
    assert "may evict the table" in caplog.text

    with Decider(valkey.url, refresh_seconds=QUICKLY) as decider:
        # Which key a full server picks is chance. This is the one that a reader of meta would miss.
        valkey.client.unlink("elaal:live:ad_loads")
        eventually(lambda: "evicted" in (decider._replica.fault or ""))
        assert "maxmemory-policy" in decider._replica.fault
        assert decider.decide("device-17", "query 7").reason == "policy"
        put_in_redis(valkey.url, table)
        eventually(lambda: decider._replica.fault is None)


def test_a_unix_socket_and_another_database(tmp_path_factory):
    path = (folder := tmp_path_factory.mktemp("socket")) / "s"
    server = Valkey(folder, "--unixsocket", path)
    server.start()
    try:
        eventually(path.exists)
        put_in_redis(f"unix://{path}?db=3", make_table())
        assert (live_version(server.url), live_version(server.url[:-1] + "3")) == (None, "v1")
    finally:
        server.kill()
