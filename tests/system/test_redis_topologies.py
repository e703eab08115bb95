"""Sentinel and Cluster, on real servers, each through the death of the primary."""

from contextlib import suppress

import pytest
from redis import RedisError

from elaal_client import Decider, TableError
from elaal_client.table import Challenger
from tests.serving.support import Valkey, eventually, make_table, user_in
from tests.support import free_port

LOGIN = ("--requirepass", "hunter2", "--masterauth", "hunter2")
EAGER = ("--repl-diskless-sync-delay", 0)


@pytest.fixture
def start(tmp_path_factory):
    servers = []

    def started(*options, password=None):
        servers.append(server := Valkey(tmp_path_factory.mktemp("node"), *options))
        server.client.connection_pool.connection_kwargs["password"] = password
        server.start()
        return server

    yield started
    for server in servers:
        server.kill()


@pytest.fixture(autouse=True)
def _published(exports):
    exports.set_live(make_table(challenger=Challenger("NEW", 8999, 9000, 3, {"maps": 1})))


def hosts(servers):
    return ",".join(f"127.0.0.1:{server.port}" for server in servers)


def role(server):
    with suppress(RedisError):  # a promotion closes its connections
        return server.client.info("replication")["role"]


def has_caught_up(replica, primary):
    ours, theirs = (server.client.info("replication") for server in (replica, primary))
    is_linked = ours.get("master_link_status") == "up"
    return is_linked and ours["master_repl_offset"] >= theirs["master_repl_offset"]


def load(decider):
    return decider.decide(user_in("LAAL"), "maps").ad_load


def test_a_pause_reaches_readers_through_a_sentinels_failover(start, command, tmp_path):
    primary = start(*LOGIN, *EAGER, password="hunter2")
    replica = start(*LOGIN, "--replicaof", "127.0.0.1", primary.port, password="hunter2")
    eventually(lambda: has_caught_up(replica, primary))
    sentinels = []
    for number in range(3):
        (config := tmp_path / f"sentinel{number}.conf").write_text(
            f"requirepass watch4711\nsentinel monitor ads 127.0.0.1 {primary.port} 2\n"
            "sentinel auth-pass ads hunter2\nsentinel down-after-milliseconds ads 1000\n"
            "sentinel failover-timeout ads 3000\n"
        )
        sentinels.append(start(config, "--sentinel", password="watch4711"))
    for sentinel in sentinels:
        eventually(lambda s=sentinel: s.client.info()["master0"]["sentinels"] == 3)
    url = f"redis+sentinel://:hunter2@{hosts(sentinels)}/ads/2?sentinel_password=watch4711"
    (tmp_path / "elaal.yaml").write_text(f"publish: {{redis_url: '{url}'}}")
    assert command("take-over").code == 0
    assert list(primary.client.info("keyspace")) == ["db2"]
    eventually(lambda: has_caught_up(replica, primary))

    for mistaken in (url.replace("/ads", "/other"), url.replace("watch4711", "wrong4711")):
        with pytest.raises(TableError, match="no sentinel named the primary") as refused:
            Decider(mistaken)
        assert not any(secret in str(refused.value) for secret in ("hunter2", "wrong4711"))

    with Decider(url, refresh_seconds=0.1) as decider:
        sentinels[0].kill()
        primary.kill()
        eventually(lambda: decider._replica.fault)
        assert load(decider) == 2
        eventually(lambda: role(replica) == "master", seconds=90)
        eventually(lambda: command("pause", "--load", 1).code == 0)
        eventually(lambda: load(decider) == 1)


def test_a_pause_reaches_readers_through_a_clusters_failover(start, command, tmp_path):
    options = ("--cluster-enabled", "yes", "--cluster-node-timeout", 1500, *EAGER)
    buses = [free_port() for _ in range(4)]
    *primaries, replica = nodes = [start(*options, "--cluster-port", bus) for bus in buses]
    for node, bus in zip(nodes[1:], buses[1:], strict=True):
        nodes[0].client.execute_command("CLUSTER MEET", "127.0.0.1", node.port, bus)
    slot = nodes[0].client.execute_command("CLUSTER KEYSLOT", "{elaal}")
    ranges = [(0, slot - 1), (slot, slot), (slot + 1, 16383)]
    for node, slots in zip(primaries, ranges, strict=True):
        node.client.execute_command("CLUSTER ADDSLOTSRANGE", *slots)
    seed, holder, _ = primaries

    def follows_the_holder():
        with suppress(RedisError):  # until it has heard of that node
            name = holder.client.execute_command("CLUSTER MYID")
            return replica.client.execute_command("CLUSTER REPLICATE", name)

    def has_settled(node):
        state = node.client.execute_command("CLUSTER", "INFO")
        return "cluster_state:ok" in state and "slave" in node.client.execute_command(
            "CLUSTER", "NODES"
        )

    eventually(follows_the_holder)
    eventually(lambda: all(map(has_settled, nodes)))

    settings = tmp_path / "elaal.yaml"
    settings.write_text(f"publish: {{redis_url: '{seed.url}'}}")
    refusal = command("take-over")
    assert (refusal.code, "hash tag" in refusal.err) == (2, True)
    with pytest.raises(TableError, match="hash tag"):
        Decider(seed.url)
    assert [node.client.dbsize() for node in nodes] == [0] * 4

    settings.write_text(f"publish: {{redis_url: '{seed.url}', redis_prefix: '{{elaal}}'}}")
    assert command("take-over").code == 0
    assert [node.client.dbsize() for node in primaries] == [0, 4, 0]
    eventually(lambda: has_caught_up(replica, holder))

    url = f"redis+cluster://{hosts([holder, seed])}"
    with Decider(url, redis_prefix="{elaal}", refresh_seconds=0.1) as decider:
        holder.kill()
        eventually(lambda: decider._replica.fault)
        assert load(decider) == 2
        eventually(lambda: role(replica) == "master", seconds=90)
        eventually(lambda: command("pause", "--load", 1).code == 0)
        eventually(lambda: load(decider) == 1)
        assert load(Decider(url, redis_prefix="{elaal}")) == 1
