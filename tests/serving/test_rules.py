"""Rules and the challenger, from the matcher to each store's readers."""

import json
import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from unicodedata import normalize

import pytest

from elaal_client import Decider, TableError, decisions
from elaal_client.decisions import Decisions
from elaal_client.keys import query_key
from elaal_client.rules import Rule, RuleBook
from elaal_client.table import Challenger, Table
from elaal_client.words import words
from tests.serving.support import (
    ASSIGNMENT,
    CHECKOUT,
    QUICKLY,
    VECTORS,
    eventually,
    make_table,
    put_in_redis,
    user_in,
)

NOW = datetime.now(UTC).replace(microsecond=0)
CRISIS = Rule("crisis", "word", max_ad_load=0)
LAUNCH = Rule("our app", "exact", 2, 2, NOW + timedelta(hours=2))
NEW = Challenger("NEW", 8000, 9000, 3, {"maps": 1, "بازی": 0})
STEERED = make_table(rules=(CRISIS, LAUNCH), challenger=NEW)
CHALLENGED, ADAPTIVE = "user1", "device-17"  # buckets 8690 and 2600


@pytest.mark.parametrize("vector", VECTORS["word_rules"], ids=lambda vector: vector["shows"])
def test_word_rules_are_frozen(vector):
    book = RuleBook([Rule(vector["rule"], "word", max_ad_load=0)], NOW)
    assert (book.bounds(query_key(vector["query"])) == (None, 0)) == vector["matches"]


@pytest.mark.parametrize("vector", VECTORS["decisions"])
def test_decisions_are_frozen(vector, monkeypatch):
    monkeypatch.setattr(decisions, "time", datetime.fromisoformat(vector["at"]).timestamp)
    decide = Decisions(Table.from_document(VECTORS["table"])).decide
    expected = (vector["cohort"], vector["ad_load"], vector["reason"], "vectors")
    assert decide(vector["user_id"], vector["query"]) == expected


def test_the_shortcut_for_plain_keys_finds_the_same_words():
    keys = (f"a{chr(point)}b" for point in range(0x21000) if chr(point).isalnum())
    assert [key for key in keys if words(key) != words(f"{key}.")] == []


def test_the_book_agrees_with_trying_each_rule():
    chance = random.Random(1)

    def phrase(most):
        return " ".join(chance.choices(["a", "b", "ab"], k=chance.randint(1, most)))

    for _ in range(300):
        rules = [
            Rule(phrase(3), chance.choice(["exact", "word"]), *chance.choices([None, 0, 2, 5], k=2))
            for _ in range(chance.randint(0, 8))
        ]
        book = RuleBook(rules, NOW)
        for key in (phrase(5) for _ in range(10)):
            matching = [
                rule
                for rule in rules
                if rule.query == key or (rule.match == "word" and f" {rule.query} " in f" {key} ")
            ]
            minima = [rule.min_ad_load for rule in matching if rule.min_ad_load is not None]
            maxima = [rule.max_ad_load for rule in matching if rule.max_ad_load is not None]
            least = min([max(minima), *maxima]) if minima else None
            assert book.bounds(key) == (least, min(maxima, default=None))
            assert book.apply(key, 3) == min([max([3, *minima]), *maxima])


@pytest.mark.parametrize("hours_old", [0, 25])
def test_a_rule_binds_everyone_whatever_the_tables_age(hours_old):
    decide = Decisions(make_table(hours_old=hours_old, rules=(CRISIS,), challenger=NEW)).decide
    users = [("C", user_in("C")), ("LAAL", ADAPTIVE), ("NEW", CHALLENGED), ("OUT", user_in("OUT"))]
    for cohort, user in [*users, ("OUT", ""), ("OUT", None)]:
        assert decide(user, "Crisis line?") == (cohort, 0, "rule", "v1")
        assert decide(user, None).reason != "rule"


def test_a_rule_binds_a_query_of_any_length():
    for padding in ("x" * 100_000, "\u0f73" * 100_000):
        assert Decisions(STEERED).decide(ADAPTIVE, f"{padding} ＣＲＩＳＩＳ").reason == "rule"


def test_a_long_query_has_the_key_that_the_plain_steps_give():
    chance = random.Random(2)
    alphabet = "aA \u0f73\u0301\u0323\u0345\u1f82\u1112\u1161\u11abß\uff79\uff9e\u00b4\u0344"
    for _ in range(20):
        query = "".join(chance.choices(alphabet, k=1500))
        plain = normalize("NFKC", normalize("NFKC", query).casefold())
        assert query_key(query) == " ".join(plain.split())


def test_a_rule_ends_in_a_running_decider(monkeypatch):
    later = CRISIS._replace(until=LAUNCH.until + timedelta(hours=1))
    decide = Decisions(make_table(rules=(later, LAUNCH))).decide
    for seconds, loads in ((-1, [2, 0]), (0, [4, 0]), (3600, [4, 4])):
        monkeypatch.setattr(decisions, "time", lambda s=seconds: LAUNCH.until.timestamp() + s)
        assert [decide(ADAPTIVE, query).ad_load for query in ("our app", "crisis")] == loads


def test_the_challenger_takes_no_user_but_the_adaptive_cohorts():
    decide = Decisions(make_table(challenger=NEW._replace(start=0, end=10_000))).decide
    served = [decide(user_in(name), "maps").cohort for name in ("C", "T4", "LAAL", "OUT")]
    assert served == ["C", "T4", "NEW", "OUT"]
    stopped = ASSIGNMENT._replace(cohorts=ASSIGNMENT.cohorts[:-1])
    assert Decisions(STEERED._replace(assignment=stopped)).decide(CHALLENGED, "").cohort == "OUT"


def test_both_fields_survive_json_and_are_absent_when_unused():
    assert Table.from_document(json.loads(json.dumps(STEERED.to_document()))) == STEERED
    assert not {"rules", "challenger"} & make_table().to_document().keys()


@pytest.mark.parametrize(
    ("field", "changes"),
    [
        ("rules", {"match": "prefix"}),
        ("rules", {"query": 7}),
        ("rules", {"max_ad_load": -1}),
        ("rules", {"until": "2026-04-01"}),
        ("challenger", {"end": 7999}),
        ("challenger", {"end": 10_001}),
        ("challenger", {"ad_loads": {"maps": "1"}}),
    ],
)
def test_a_faulty_entry_is_named(field, changes):
    document = STEERED.to_document()
    (document["rules"][0] if field == "rules" else document[field]).update(changes)
    with pytest.raises(TableError, match=f"`{field}` is faulty: its `{next(iter(changes))}`"):
        Table.from_document(document)


def test_readers_take_up_both_under_the_same_version(store):
    address, publish = store
    publish(plain := STEERED._replace(rules=(), challenger=None))
    with Decider(address, refresh_seconds=QUICKLY) as decider:
        publish(STEERED._replace(challenger=None))
        eventually(lambda: decider.decide(CHALLENGED, "crisis") == ("LAAL", 0, "rule", "v1"))
        publish(STEERED)
        eventually(lambda: decider.decide(CHALLENGED, "maps") == ("NEW", 1, "policy", "v1"))
        assert decider.decide(CHALLENGED, "chess") == ("NEW", 3, "default", "v1")
        assert decider.decide(ADAPTIVE, "maps") == ("LAAL", 2, "policy", "v1")
        publish(STEERED._replace(challenger=NEW._replace(start=8691)))
        eventually(lambda: decider.decide(CHALLENGED, "maps").cohort == "LAAL")
        publish(plain)
        eventually(lambda: decider.decide(CHALLENGED, "crisis").reason == "default")


def test_the_challengers_loads_have_a_hash_of_their_own(valkey):
    table = STEERED._replace(challenger=NEW._replace(ad_loads={str(n): 1 for n in range(12_000)}))
    put_in_redis(valkey.url, table)
    assert valkey.document() == table.to_document()
    assert valkey.client.strlen("elaal:live:meta") < 1000
    valkey.client.hdel("elaal:live:challenger", "7")
    with pytest.raises(TableError, match="challenger's hash has 11999 of its 12000"):
        Decider(valkey.url)
    put_in_redis(valkey.url, make_table())
    assert not valkey.client.exists("elaal:live:challenger")


def test_the_command_answers_with_both(command, exports):
    exports.set_live(STEERED)
    answer = command("decide", "--user", CHALLENGED, "crisis", "--json").json
    assert answer == {"cohort": "NEW", "ad_load": 0, "reason": "rule", "version": "v1"}


@pytest.mark.parametrize("store", ["files", "redis"], indirect=True)
def test_the_first_releases_decider_serves_a_table_with_both(store):
    address, publish = store
    publish(STEERED._replace(ad_loads={"maps": 2, "crisis": 0}))
    script = f"""
import sys
sys.path.insert(0, {str(CHECKOUT / "tests/released/format_1_reader.zip")!r})
from elaal.serving import Decider
assert "elaal_client" not in sys.modules
decider = Decider(sys.argv[1])
for query in ("maps", "crisis", "chess"):
    print(*decider.decide({CHALLENGED!r}, query))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, address], text=True)
    assert printed.splitlines() == ["LAAL 2 policy v1", "LAAL 0 policy v1", "LAAL 4 default v1"]
