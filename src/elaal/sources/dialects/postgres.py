"""PostgreSQL, also through a pooler such as PgBouncer.

It was tested on PostgreSQL 15 and PgBouncer 1.18.

The warning on row-level security lasts while any restrictive policy applies to the login. A view of
the owner's ends it only if the table does not `force row level security`.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.sources.dialects.base import Dialect
from elaal.sources.dialects.columns import NUMERIC, Selection

# A server that hangs must not hold up the hourly table for good.
_TIMEOUTS = {"lock_timeout": "60s", "statement_timeout": "15min"}
_DAYS_FROM_1970_TO_2000 = 10_957

# Parsing the relation locks every table in it, even behind a view, so pg_locks lists them.
_UNDER_POLICIES = """
with policies as (
    select polrelid, polpermissive, pg_get_expr(polqual, polrelid) = 'true' as admits_all
    from pg_policy
    where polcmd in ('r', '*') and exists (
        select from unnest(polroles) as role where role = 0 or pg_has_role(role, 'usage')
    )
)
select oid::regclass::text
from pg_class
where oid in (select relation from pg_locks where pid = pg_backend_pid())
    and relrowsecurity
    and (
        oid not in (select polrelid from policies where polpermissive and admits_all)
        or oid in (select polrelid from policies where not polpermissive and not admits_all)
    )
order by 1
"""


class Postgres(Dialect):
    def arguments(self) -> dict[str, Any]:
        self.subject.require("adbc_driver_postgresql", "postgres")
        login = self.address.rpartition("@")[0]
        if ":" in login and re.search("[@/]", login.partition("?")[0]):
            # The driver would take a part of the password for the host, and print it.
            raise self.subject.misconfigured(
                "has an @ or a / in the login of its url", "Write them as %40 and %2F."
            )
        url = f"postgresql://{self.address}"
        if "connect_timeout=" not in url:
            url += f"{'&' if '?' in url else '?'}connect_timeout=20"
        return {"uri": url, "autocommit": False}

    @contextmanager
    def cursor(self, link: Any) -> Iterator[Any]:
        """Yields a cursor in a transaction of its own.

        Between transactions a pooler lends the session to other clients, with all its settings.
        """
        try:
            with link.cursor() as cursor:
                for name, value in _TIMEOUTS.items():
                    cursor.execute(f"set local {name} = '{value}'")
                yield cursor
        finally:
            with suppress(link.Error):  # the connection may be lost, which was reported already
                link.rollback()

    def folds(self, name: str) -> bool:
        return name != name.lower()

    def schema(self, cursor: Any, relation: str) -> pa.Schema:
        # Running the query would fail on a type that has no binary form.
        schema: pa.Schema = cursor.adbc_execute_schema(f"select * from {relation}")
        return schema

    def selection(self, field: "pa.Field[Any]") -> Selection:
        name = self.quoted(field.name)
        match (field.metadata or {}).get(b"POSTGRESQL:type"):
            case b"numeric":
                return Selection(name, NUMERIC)
            case b"money":  # which would come as a whole number of cents
                return Selection(f"cast({name} as numeric)", NUMERIC)
            case b"_money":
                return Selection(f"cast({name} as numeric[])")
            case b"record" | b"_record":  # whose fields the driver cannot know
                return Selection(self.as_text(field))
            case b"timestamp" | b"timestamptz" | b"date":
                return Selection(name, [_with_infinities])
        return super().selection(field)

    def checksum(self, columns: Sequence[str]) -> str:
        return f"sum(('x' || left(md5(concat_ws(' ', {', '.join(columns)})), 8))::bit(32)::int)"

    def filtered_tables(self, link: Any, relation: str) -> list[str]:
        parse, tables = f"select from {relation} where false", []
        # With row_security off, a query fails if a policy would apply to it. That leaves out
        # owners and their views. A server without these catalogs fails before it has any tables.
        with suppress(link.Error), self.cursor(link) as cursor:
            cursor.execute(parse)
            cursor.execute(_UNDER_POLICIES)
            if tables := [name for (name,) in cursor.fetchall()]:
                cursor.execute("set local row_security = off")
                cursor.execute(parse)
            return []
        return tables


def _with_infinities(times: Any) -> Any:
    """Gives infinite times the values that they have in DuckDB, which runs a `select`.

    The driver moves the epoch from 2000 to 1970, so that infinity overflows into the far past.
    """
    is_date = pa.types.is_date(times.type)
    kind = pa.int32() if is_date else pa.int64()
    shift = pa.scalar(_DAYS_FROM_1970_TO_2000 * (1 if is_date else 86_400_000_000), kind)
    most = 2 ** (kind.bit_width - 1) - 1
    numbers = times.cast(kind)
    as_stored = pc.subtract(numbers, shift)  # which overflows back
    for stored, meant in ((most, most), (-most - 1, -most)):
        numbers = pc.if_else(pc.equal(as_stored, stored), pa.scalar(meant, kind), numbers)
    return numbers.cast(times.type)
