"""Cursors, on DuckDB's own ADBC driver. tests/system has the same on PostgreSQL."""

import random

import duckdb
import pytest

from elaal import hours
from elaal.sources import slices
from tests.sources.support import ids, revenues, take_in

COLUMNS = """
    search_id, search_id as user_id, timestamp '2026-03-04 23:00' as timestamp, 'maps' as query,
    'C' as cohort, 1 as ad_load, 0 as conversion, revenue, n, loaded_at
"""


@pytest.fixture
def sql(home):
    def execute(statement):
        with duckdb.connect(home.root / "db.duckdb") as database:
            database.execute(statement)

    execute("create table t (search_id text, n int, revenue int default 0, loaded_at timestamp)")
    execute(f"create view searches as select {COLUMNS} from t")
    use(home, cursor="N")
    return execute


def use(home, **keys):
    source = {"url": "duckdb:///db.duckdb", "table": "searches"} | keys
    home.configure(sources={"db": {key: value for key, value in source.items() if value}})


def add(sql, **cursors):
    rows = ", ".join(f"('{name}', {n})" for name, n in cursors.items())
    sql(f"insert into t (search_id, n) values {rows}")


def test_only_new_rows_are_fetched_and_no_late_one_is_missed(home, sql, monkeypatch):
    monkeypatch.setattr(slices, "_SLICE_ROWS", 2)
    add(sql, a=1, b=3, c=5, d=7)
    assert take_in(home).rows_read == 4
    assert take_in(home).files == []

    add(sql, e=9)
    assert take_in(home).rows_read == 1

    add(sql, late=2, shared=9, without="null")
    assert take_in(home).rows_read == 3 + 2 + 1
    assert ids(home) == ["a", "b", "c", "d", "e", "late", "shared", "without"]


def test_an_update_replaces_its_row_and_a_pruned_row_stays(home, sql):
    add(sql, pruned=1, updated=2, kept=3)
    sql("update t set revenue = 900")
    take_in(home)

    sql("update t set revenue = 1, n = 4 where search_id = 'updated'; delete from t where n = 1")
    take_in(home)

    assert revenues(home) == [("kept", 900), ("pruned", 900), ("updated", 1)]


def test_any_order_of_commits_updates_and_runs_ends_level_with_the_table(home, sql, monkeypatch):
    monkeypatch.setattr(slices, "_SLICE_ROWS", 4)
    chance, table = random.Random(0), {}
    for step in range(1, 7):
        for name in chance.sample(sorted(table), min(len(table), 2)):
            table[name] = chance.randrange(9)
            sql(f"update t set revenue = {table[name]}, n = {step * 10} where search_id = '{name}'")
        if chance.random() < 0.5:
            take_in(home)
        new = {f"s{step}{n}": chance.randrange(step * 10 + 1) for n in range(3)}
        add(sql, **new)
        table |= dict.fromkeys(new, 0)
        take_in(home)
        assert revenues(home) == sorted(table.items())


@pytest.mark.parametrize("steps", [(0, 1), (1, 0)], ids=["leaves first", "arrives first"])
def test_the_two_halves_of_an_update_may_be_seen_in_different_runs(home, sql, steps):
    sql("insert into t (search_id, n, revenue) values ('a', 1, 900), ('b', 2, 900)")
    take_in(home)
    halves = [
        "delete from t where n = 1",
        "insert into t (search_id, n, revenue) values ('a', 3, 1)",
    ]
    for step in steps:
        sql(halves[step])
        take_in(home)
    assert revenues(home) == [("a", 1), ("b", 900)]


def test_a_listing_sent_again_leaves_the_pruned_listings_of_its_search(home, sql):
    listings = "select *, n % 10 as position, true as is_sponsored from searches"
    use(home, table=None, query=listings, cursor="n")
    sql("insert into t (search_id, n) values ('a', 1), ('a', 2)")
    take_in(home)
    sql("delete from t; insert into t (search_id, n, revenue) values ('a', 12, 5)")
    take_in(home)
    assert revenues(home) == [("a", 0), ("a", 5)]


def test_old_slices_take_turns_to_be_counted(home, sql, monkeypatch):
    monkeypatch.setattr(slices, "_SLICE_ROWS", 1)
    monkeypatch.setattr(slices, "_SLICES_COUNTED", 1)
    add(sql, a=10, b=20, c=30)
    take_in(home)
    add(sql, late1=5, late2=15)

    for hour in (0, 1):
        monkeypatch.setattr(slices, "_turn", lambda hour=hour: hour)
        assert take_in(home).rows_read == 2
    assert ids(home) == ["a", "b", "c", "late1", "late2"]


def test_a_time_far_ahead_does_not_carry_the_cursor_with_it(home, sql):
    use(home, cursor="loaded_at")
    insert = "insert into t (search_id, loaded_at) values ('{}', '{}')".format
    sql(insert("a", "2026-03-04") + ";" + insert("stray", f"{hours.now().year + 50}-01-01"))
    take_in(home)

    sql(insert("b", "2026-03-05"))
    assert take_in(home).rows_read == 1
    assert ids(home) == ["a", "b", "stray"]


def test_a_changed_setting_rereads_the_rows_in_place(home, sql):
    add(sql, a=1, b=2)
    take_in(home)
    use(home, cursor="n", columns={"revenue": "n"})
    take_in(home)
    assert revenues(home) == [("a", 1), ("b", 2)]


def test_without_a_cursor_a_query_is_read_whole(home, sql):
    use(home, table=None, query="select * from searches where n > 1; ")
    add(sql, a=1, b=2)
    take_in(home)
    add(sql, c=3)
    take_in(home)
    assert (ids(home), take_in(home).files) == (["b", "c"], [])


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"cursor": "nope"}, 4, "one of: search_id"),
        ({"table": "t; drop table t"}, 4, "t; drop table t does not exist"),
        ({"cursor": "search_id"}, 4, "neither times nor numbers"),
        ({"url": "duckdb:///typo.duckdb"}, 4, "no file"),
        ({"url": "nosuchdb://127.0.0.1:1/db"}, 2, "adbc-driver-nosuchdb"),
        ({"table": None}, 2, "needs `table` or `query`"),
    ],
)
def test_a_fault_names_the_source_and_the_remedy(home, sql, keys, code, words):
    sql("insert into t (search_id) values ('x'' or true; --')")
    use(home, **keys)
    error = take_in(home, expect=code).error
    assert error.startswith("The source db ")
    assert words in error
