"""A database as a source, on a real PostgreSQL."""

from contextlib import closing, suppress
from uuid import uuid4

import psycopg2
import pytest

from elaal.sources import databases
from tests.erasure.support import holders
from tests.sources.support import lake_rows, revenues, take_in
from tests.support import free_port
from tests.system.support import plain_environment, wait_for
from tests.system.test_compose import postgres, postgres_programs

PASSWORD = "hunter2-4711"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    port, environment = free_port(), plain_environment()
    environment["PATH"] += f":{postgres_programs()}"
    environment |= {"POSTGRES_USER": "me", "POSTGRES_PASSWORD": PASSWORD, "POSTGRES_DB": "shop"}
    address = f"postgresql://me:{PASSWORD}@127.0.0.1:{port}/shop"

    def answers():
        with suppress(psycopg2.OperationalError), closing(psycopg2.connect(address)):
            return True

    with postgres(port, tmp_path_factory.mktemp("postgres") / "log", environment):
        wait_for(answers, "PostgreSQL")
        yield address


@pytest.fixture
def sql(url, home, monkeypatch):
    monkeypatch.setenv("WAREHOUSE_URL", url)
    with closing(psycopg2.connect(url)) as connection:
        connection.autocommit = True
        execute = connection.cursor().execute
        execute(
            "drop schema if exists analytics cascade; create schema analytics; "
            "create table analytics.installs (id bigserial, search_id text, revenue numeric, "
            "timestamp timestamptz default '2026-03-04 23:05+01', "
            "loaded_at timestamptz default clock_timestamp())"
        )
        use(home)
        yield execute


def use(home, **keys):
    source = {"url": "${WAREHOUSE_URL}", "table": "analytics.installs", "cursor": "loaded_at"}
    home.configure(sources={"installs": source | {"holds": "outcomes"} | keys})


def insert(*search_ids, revenue=1):
    rows = ", ".join(f"('{search_id}', {revenue})" for search_id in search_ids)
    return f"insert into analytics.installs (search_id, revenue) values {rows};"


def credited(home):
    return [search_id for search_id, _ in revenues(home, "outcomes")]


@pytest.mark.parametrize("cursor", ["loaded_at", "id"])
def test_a_transaction_that_commits_late_is_not_missed(home, url, sql, cursor):
    use(home, cursor=cursor)
    assert take_in(home).files == []
    sql(insert("a"))
    take_in(home)
    with closing(psycopg2.connect(url)) as slow:
        slow.cursor().execute(insert("late"))
        for search_id in "bc":
            sql(insert(search_id))
            assert take_in(home).rows_read == 1
        slow.commit()

    assert take_in(home).rows_read == 2
    assert (credited(home), take_in(home).files) == (["a", "b", "c", "late"], [])


def test_rows_that_share_a_cursor_value_are_not_missed(home, sql):
    sql("alter table analytics.installs alter loaded_at set default '2026-03-05'")
    for search_id in "ab":
        sql(insert(search_id))
        take_in(home)
    assert credited(home) == ["a", "b"]


def test_a_late_row_is_seen_though_another_leaves_its_slice(home, sql):
    use(home, cursor="id")
    sql(insert("a", "moved", "gap", "z", revenue=900))
    sql("delete from analytics.installs where id = 3")
    take_in(home)
    sql("insert into analytics.installs (id, search_id, revenue) values (3, 'late', 1)")
    sql("update analytics.installs set id = 9, revenue = 2 where search_id = 'moved'")
    take_in(home)
    assert revenues(home, "outcomes") == [("a", 900), ("late", 1), ("moved", 2), ("z", 900)]


def test_postgres_own_types_keep_their_meaning(home, sql):
    search_id = str(uuid4())
    sql(
        "create type analytics.app as enum ('maps'); "
        f"""create table analytics."Ad Charges" as select '{search_id}'::uuid as search_id, """
        "timestamptz '2026-03-05 01:00+02' as timestamp, amount::numeric as revenue, "
        """'maps'::analytics.app as app_id, true as is_sponsored, date '2026-03-05' as "Day", """
        "12345678901234567890 + n as event_id, '{}'::jsonb as j, array[1.5] as a, "
        "interval '1 day' as i, '::1'::inet as ip, time '10:00' as t, 1::money as m "
        "from (values (1, '1.500'), (2, '-0.333333333333333'), (3, null)) as v (n, amount)"
    )
    use(home, table="analytics.Ad Charges", cursor="day", decimal_mark="comma")

    take_in(home)

    rows = sorted(lake_rows(home, "outcomes"), key=lambda row: row["event_id"])
    assert [row["revenue_micros"] for row in rows] == [1_500_000, -333_333, 0]
    first = [rows[0][name] for name in ("search_id", "event_id", "app_id", "is_sponsored")]
    assert first == [search_id, "12345678901234567891", "maps", True]
    assert rows[0]["happened_hour"] % 24 == 23


@pytest.mark.parametrize("kind", ["money", "analytics.price"])
def test_money_is_not_read_as_cents(home, sql, kind):
    sql("create domain analytics.price as money")
    sql(f"alter table analytics.installs alter revenue type {kind}")
    sql(insert("a", revenue=1234.5))
    take_in(home)
    assert revenues(home, "outcomes") == [("a", 1234.5)]


def test_a_select_reaches_into_jsonb(home, sql):
    sql("""alter table analytics.installs add properties jsonb default '{"charge": 2.5}'""")
    sql(insert("a"))
    use(home, select="select *, properties->>'charge' as revenue from rows")
    take_in(home)
    assert revenues(home, "outcomes") == [("a", 2.5)]


def test_a_connection_that_drops_moves_no_cursor(home, sql, monkeypatch):
    sql(insert("a"))
    take_in(home)
    sql("insert into analytics.installs (search_id) select n from generate_series(1, 9000) as n")
    write_part = databases.write_part

    def cut_off(target, schema, batches):
        others = "pid != pg_backend_pid() and usename = 'me'"
        sql(f"select pg_terminate_backend(pid, 60000) from pg_stat_activity where {others}")
        write_part(target, schema, batches)

    # Wide rows, so that the answer cannot lie whole in the socket's buffer.
    sql("alter table analytics.installs add filler text default repeat('x', 5000)")
    with monkeypatch.context() as patched:
        patched.setattr(databases, "write_part", cut_off)
        assert "The source installs" in take_in(home, expect=4).error
    assert credited(home) == ["a"]
    assert take_in(home).rows_read == 9000


@pytest.mark.parametrize(
    ("old", "new", "code", "words"),
    [
        (PASSWORD, "wrong-4711", 4, "password authentication failed"),
        (PASSWORD, "odd%zz-4711", 4, "percent-encoded"),
        (PASSWORD, "x@127.0.0.1:1/-4711", 2, "%40"),
        ("/shop", "/nope?sslpassword=key-4711", 4, '"nope" does not exist'),
        ("me:", "reader:", 4, "permission denied"),
    ],
)
def test_a_refusal_names_the_source_and_no_secret(
    home, url, sql, monkeypatch, old, new, code, words
):
    sql(f"drop role if exists reader; create role reader login password '{PASSWORD}'")
    monkeypatch.setenv("WAREHOUSE_URL", url.replace(old, new))
    error = take_in(home, expect=code).error
    assert error.startswith("The source installs ") and words in error
    assert ("4711" in error, holders(home, "-4711")) == (False, [])
