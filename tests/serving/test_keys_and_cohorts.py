import random
import sys
from collections import Counter
from unicodedata import normalize

import duckdb
import pytest
from scipy.stats import chi2_contingency, chisquare

from elaal.settings import Settings
from elaal_client.cohorts import Assignment, Cohort, bucket
from elaal_client.keys import query_key
from tests.manual.support import code_block
from tests.serving.support import VECTORS

USERS = [f"device-{number}" for number in range(50_000)]


@pytest.mark.parametrize("vector", VECTORS["buckets"], ids=lambda vector: str(vector["bucket"]))
def test_buckets_are_frozen(vector):
    assert bucket(vector["salt"], vector["user_id"]) == vector["bucket"]


@pytest.mark.parametrize("vector", VECTORS["query_keys"], ids=lambda vector: vector["shows"])
def test_keys_are_frozen(vector):
    assert query_key(vector["query"]) == vector["key"]


def test_the_ascii_shortcut_agrees_with_the_rule():
    generator = random.Random(1)
    for _ in range(2000):
        query = "".join(map(chr, generator.choices(range(128), k=12)))
        by_the_rule = normalize("NFKC", normalize("NFKC", query).casefold())
        assert query_key(query) == " ".join(by_the_rule.split())


def test_a_key_is_its_own_key():
    characters = (chr(point) for point in range(min(sys.maxunicode, 0x1FFFF)))
    keys = {query_key(f"a{character}b") for character in characters}
    assert [key for key in keys if query_key(key) != key] == []


def test_half_a_surrogate_pair_counts_as_the_replacement_character():
    assert query_key("Games \ud83d") == "games \ufffd"
    assert query_key("\ud83d\ude00") == "😀"
    assert bucket("elaal", "id\udc80") == bucket("elaal", "id\ufffd")


def test_shares_come_out_right():
    cohorts = Settings().cohorts
    assignment = cohorts.assignment()
    found = Counter(assignment.cohort_of(user).name for user in USERS)
    expected = [float(share * len(USERS)) for share in cohorts.shares.values()]
    assert chisquare([found[name] for name in cohorts.shares], expected).pvalue > 0.001


@pytest.mark.parametrize("salts", [("elaal", "elaal2"), ("test1", "test2"), ("a", "a-"), "aA"])
def test_similar_salts_are_independent(salts):
    pairs = Counter(tuple(bucket(salt, user) // 1000 for salt in salts) for user in USERS)
    deciles = [[pairs[first, second] for first in range(10)] for second in range(10)]
    assert chi2_contingency(deciles).pvalue > 0.001


def test_ranges_are_half_open():
    before, after = Cohort("A", 1, 0, 8690), Cohort("B", 2, 8690, 8691)
    assert Assignment("elaal", (before, after)).cohort_of("user1") == after
    assert Assignment("elaal", (before,)).cohort_of("user1") is None


def test_the_documented_sql_gives_the_same_buckets():
    users = [vector["user_id"] for vector in VECTORS["buckets"]] + USERS[:2000]
    with duckdb.connect() as connection:
        connection.execute("create table users as select unnest(?) as user_id", [users])
        found = dict(
            connection.execute(code_block("reference/exports.md", "sql", "md5")).fetchall()
        )
    assert found == {user: bucket("elaal", user) for user in users}
