"""Contexts and rules by dimension, from the look-up to each store's readers."""

import random
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from fastapi.testclient import TestClient

from elaal.serving.http.app import create_app
from elaal.store.redis import RedisCopy
from elaal_client import Decider, TableError, contexts, decisions
from elaal_client.contexts import ContextLoads
from elaal_client.decisions import Decisions
from elaal_client.redis.source import RedisSource
from elaal_client.replica import Replica
from elaal_client.rules import Rule
from elaal_client.sources import open_source
from elaal_client.table import Table
from tests.serving.support import CHECKOUT, QUICKLY, VECTORS, eventually, make_table, put_in_redis

NOW = datetime.now(UTC).replace(microsecond=0)
TABLE = Table.from_document(VECTORS["context_table"])._replace(confirmed_at=NOW)
CHALLENGED, ADAPTIVE = "user1", "device-17"
POLAND = {"country": "PL"}
HASH = "elaal:live:contexts"


@pytest.mark.parametrize("vector", VECTORS["context_decisions"], ids=lambda v: v["shows"])
def test_decisions_in_context_are_frozen(vector, monkeypatch):
    monkeypatch.setattr(decisions, "time", datetime.fromisoformat(vector["at"]).timestamp)
    decide = Decisions(Table.from_document(VECTORS["context_table"])).decide
    expected = (vector["cohort"], vector["ad_load"], vector["reason"], "vectors")
    assert decide(vector["user_id"], vector["query"], vector["context"]) == expected


@pytest.mark.parametrize("name", ["table", "context_table"])
def test_a_table_is_written_as_the_vectors_have_it(name):
    assert Table.from_document(VECTORS[name]).to_document() == VECTORS[name]


def test_decisions_agree_with_trying_each_context_and_rule():
    chance, names = random.Random(1), ("z", "y", "x")

    def loads():
        return {query: chance.randrange(7) for query in chance.sample("pqr", chance.randrange(3))}

    def rule():
        where = [(name, chance.choice("ab")) for name in chance.sample(names, chance.randint(1, 3))]
        limits = chance.choices([None, 1, 5], k=2)
        return Rule(chance.choice(["", "p"]), "exact", *limits, None, tuple(sorted(where)))

    for _ in range(200):
        starts = [tuple(chance.choices(["a", "b", ""], k=chance.randint(1, 3))) for _ in range(9)]
        own = {start: ContextLoads(chance.choice([None, 0, 2]), loads()) for start in starts}
        rules = tuple(rule() for _ in range(chance.randrange(4)))
        table = make_table(ad_loads=loads(), dimensions=names, contexts=own, rules=rules)
        decide = Decisions(Table.from_document(table.to_document())).decide
        for query in "pqrs" * 5:
            values = tuple(chance.choices(["a", "b", ""], k=3))
            context = dict(zip(names, values, strict=True))
            layers = [own[values[:k]] for k in (3, 2, 1) if values[:k] in own]
            layers.append((4, table.ad_loads))
            listed = [ad_loads[query] for _, ad_loads in layers if query in ad_loads]
            load = (listed or [default for default, _ in layers if default is not None])[0]
            met = [r for r in rules if r.query in ("", query) and set(r.context) <= context.items()]
            load = max([load, *(r.min_ad_load for r in met if r.min_ad_load)])
            load = min([load, *(r.max_ad_load for r in met if r.max_ad_load)])
            assert decide(ADAPTIVE, query, context).ad_load == load


def test_no_context_or_value_fails_a_search():
    class Unprintable:
        def __str__(self):
            raise RuntimeError

    decide = Decisions(TABLE).decide
    for missing in (None, [], {"a": 1}, float("nan"), Decimal("sNaN"), Unprintable(), " "):
        assert decide(ADAPTIVE, "chess", {"country": missing}).ad_load == 2
    for unknown in (b"pl", "\ud800", "x" * 100_000, object(), 1.5):
        assert decide(ADAPTIVE, "chess", {"country": unknown, 7: unknown}).ad_load == 4
    for no_mapping in ("PL", ["PL"], 7):
        assert decide(ADAPTIVE, "maps", no_mapping).ad_load == 2


def test_numbers_are_written_as_in_parquet_logs_and_the_cache_stays_small():
    assert [contexts.value_in({"n": n}, "n") for n in (1.0, True, 1, 1.5)] == [
        "1",
        "true",
        "1",
        "1.5",
    ]
    for number in range(contexts._MOST_CACHED * 2):
        contexts.value_in({"n": number}, "n")
    assert len(contexts._KEYS) <= contexts._MOST_CACHED


def test_a_query_that_only_a_context_lists_may_be_longer_than_any_other():
    query, own = "long " * 50, ContextLoads(None, {("long " * 50).strip(): 0})
    decide = Decisions(TABLE._replace(rules=(), contexts={("pl",): own})).decide
    assert decide(ADAPTIVE, query, POLAND).ad_load == 0
    assert Decisions(TABLE).decide(ADAPTIVE, query, POLAND)[1:3] == (3, "default")


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("dimensions", "country"),
        ("dimensions", ["country"]),
        ("contexts", [{}]),
        ("contexts", {"pl": 3}),
        ("contexts", {"pl": {"default_ad_load": -1}}),
        ("contexts", {"pl": {"contexts": {"web": {"ad_loads": {"maps": "1"}}}}}),
        ("context_rules", VECTORS["table"]["rules"]),
        ("context_rules", [VECTORS["table"]["rules"][0] | {"context": {}}]),
        ("context_rules", [VECTORS["table"]["rules"][0] | {"context": {"platform": "Web"}}]),
        ("rules", VECTORS["context_table"]["context_rules"]),
    ],
)
def test_a_faulty_field_is_named(field, value):
    with pytest.raises(TableError, match=f"`{field}`"):
        Table.from_document(VECTORS["context_table"] | {field: value})


def test_every_store_carries_contexts_and_drops_them(store):
    address, publish = store
    publish(TABLE)
    assert open_source(address).read()[0] == TABLE
    with Decider(address, refresh_seconds=QUICKLY) as decider:
        assert decider.decide(CHALLENGED, "maps", context=POLAND).ad_load == 5
        publish(make_table("v2"))
        eventually(lambda: decider.decide(ADAPTIVE, "maps", POLAND) == ("LAAL", 2, "policy", "v2"))


def test_contexts_have_a_hash_of_their_own_whose_eviction_shows(valkey):
    many = {(str(n),): ContextLoads(1, {"maps": 3}) for n in range(12_000)}
    put_in_redis(valkey.url, table := TABLE._replace(contexts=many))
    assert valkey.client.strlen("elaal:live:meta") < 1500
    assert valkey.client.hget(HASH, '["challenger","pl"]') == '{"ad_loads":{"maps":5}}'
    assert RedisCopy(valkey.url).live() == table.without_ad_loads()
    _, stamp = (source := open_source(valkey.url)).read()
    valkey.client.hdel(HASH, '["table","7"]')
    with pytest.raises(TableError, match=r"contexts has 12000 of its 12001.*probably evicted"):
        source.read(unless=stamp)
    assert RedisCopy(valkey.url).live() is None
    valkey.client.hset(HASH, '["table"]', "{}")
    with pytest.raises(TableError, match="names no context"):
        source.read()
    put_in_redis(valkey.url, make_table())
    assert not valkey.client.exists(HASH)


def test_a_table_published_in_the_midst_of_a_read_is_read_whole(valkey, monkeypatch):
    put_in_redis(valkey.url, TABLE)
    newer = TABLE._replace(version="v2", ad_loads={}, contexts={("de",): ContextLoads(1, {})})
    and_contexts = RedisSource._and_contexts

    def overtaken(*arguments):
        put_in_redis(valkey.url, newer)
        return and_contexts(*arguments)

    monkeypatch.setattr(RedisSource, "_and_contexts", overtaken)
    assert open_source(valkey.url).read()[0] == newer


def test_rights_that_do_not_name_the_hash_serve_all_but_contexts(valkey, caplog):
    keys = [f"~elaal:live:{name}" for name in ("meta", "ad_loads", "challenger", "owner")]
    valkey.client.execute_command("ACL SETUSER", "ada", "on", ">hunter2", "+@all", *keys)
    url = valkey.url.replace("//", "//ada:hunter2@")
    put_in_redis(url, TABLE.without_ad_loads())
    assert open_source(url).read()[0] == TABLE.without_ad_loads()
    assert caplog.text == ""
    put_in_redis(valkey.url, TABLE)
    with Decider(url) as decider:
        assert decider.decide(CHALLENGED, "maps", POLAND)[:2] == ("NEW", 1)
        assert decider.decide(ADAPTIVE, "chess", {"platform": "web"})[1:3] == (2, "rule")
    assert f"may not read {HASH}" in caplog.text


@pytest.mark.parametrize("store", ["files", "redis"], indirect=True)
@pytest.mark.parametrize(
    ("archive", "package"),
    [("format_1_reader.zip", "elaal.serving"), ("format_2_reader.zip", "elaal_client")],
)
def test_released_readers_serve_the_plain_table_and_no_rule_by_dimension(store, archive, package):
    address, publish = store
    publish(TABLE)
    script = f"""
import sys
sys.path.insert(0, {str(CHECKOUT / "tests/released" / archive)!r})
from {package} import Decider
assert {archive!r} in sys.modules[Decider.__module__].__file__
decider = Decider(sys.argv[1])
for query in ("maps", "wine", ""):
    print(*decider.decide({ADAPTIVE!r}, query)[:3])
"""
    printed = subprocess.check_output([sys.executable, "-c", script, address], text=True)
    assert printed.splitlines() == ["LAAL 2 policy", "LAAL 4 default", "LAAL 4 default"]


@pytest.mark.parametrize(
    ("given", "load"),
    [
        ({"colour": "red"}, 4),
        ({"country": ""}, 2),
        ({"country": "PL", "platform": "App"}, 5),
        ({"country": "cz", "platform": "app", "category": 7}, 1),
        ({"country": "de", "platform": "web"}, 2),
    ],
)
def test_the_service_takes_the_context_as_parameters_and_as_attributes(exports, given, load):
    exports.set_live(TABLE)
    replica = Replica(open_source(exports.live_file))
    service, search = TestClient(create_app(replica)), {"query": "chess", **given}
    answer = service.get("/v1/decide", params={"user_id": ADAPTIVE, **search})
    flag = service.post(
        "/ofrep/v1/evaluate/flags/ad_load", json={"context": {"targetingKey": ADAPTIVE, **search}}
    )
    assert (answer.json()["ad_load"], flag.json()["value"]) == (load, load)
    assert Table.from_document(service.get("/v1/table").json()) == TABLE


def test_the_command_takes_a_context_and_refuses_a_mistaken_one(command, exports):
    exports.set_live(TABLE)

    def decide(*options):
        given = [word for option in options for word in ("--context", option)]
        return command("decide", "--user", ADAPTIVE, "chess", *given)

    assert "Ad load 5 " in decide("country=PL", "platform=app").out
    for options, reason in [
        (["contry=PL"], "not a dimension of the live table: it has country, platform, category"),
        (["PL"], "Write it as in country=PL"),
        (["country=PL", "country=DE"], "twice"),
    ]:
        outcome = decide(*options)
        assert (outcome.code, reason in outcome.err) == (2, True)
