"""A table or a query in any database that has an ADBC driver."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import UnavailableError
from elaal.settings import SourceSettings
from elaal.sources.faults import Subject
from elaal.sources.parts import write_part

_REMEDY = (
    "Check its url and its login, that the server is up, and that the login may select from its "
    "table or run its query."
)
_IN_A_FILE = ("sqlite", "duckdb")
_QUOTED_WITH_BACKTICKS = ("bigquery", "databricks", "mysql")
# A server that hangs must not hold up the hourly table for good.
_POSTGRES_PATIENCE = ("set lock_timeout = '60s'", "set statement_timeout = '15min'")
_NUMERIC = pa.decimal128(38, 9)


class Database:
    def __init__(self, url: str, source: SourceSettings, subject: Subject, home: Path) -> None:
        scheme, _, self._address = url.partition("://")
        scheme = scheme.partition("+")[0].lower()  # SQLAlchemy's URLs add a driver's name
        self._scheme = "postgresql" if scheme == "postgres" else scheme
        self._source, self._home, self.subject = source, home, subject
        self._link: Any = None
        self.is_postgres = self._scheme == "postgresql"
        subject.require(
            f"adbc_driver_{'postgresql' if self.is_postgres else 'manager'}", "postgres"
        )
        login = self._address.rpartition("@")[0]
        if self.is_postgres and ":" in login and re.search("[@/]", login.partition("?")[0]):
            # The driver would take a part of the password for the host, and print it.
            raise subject.misconfigured(
                "has an @ or a / in the login of its url", "Write them as %40 and %2F."
            )

    @cached_property
    def relation(self) -> str:
        """Returns the SQL for the table or the query, as it follows `from`."""
        if self._source.query:
            query = self.subject.filled_in(self._source.query).rstrip().rstrip(";")
            return f"({query}\n) as elaal_rows"
        table = self.subject.filled_in(self._source.table or "")
        exact = ".".join(self.quoted(part.strip('"')) for part in table.split("."))
        if (table == table.lower() and self.is_postgres) or not re.fullmatch(r"[\w.]+", table):
            return exact
        with suppress(UnavailableError):
            self.query(f"select 1 from {exact} where 1 = 0")
            return exact
        return table  # for the database to fold to its own letter case

    @cached_property
    def schema(self) -> pa.Schema:
        return self.query(f"select * from {self.relation} where 1 = 0").schema

    def checksum(self, cursor: str) -> str:
        """Returns SQL that tells one group of rows from another.

        Whole rows would cost the server much.
        """
        ids = [name for name in self.schema.names if name.casefold().endswith("id")]
        columns = ", ".join(map(self.quoted, dict.fromkeys([cursor, *sorted(ids)])))
        if self.is_postgres:
            return f"sum(('x' || left(md5(concat_ws(' ', {columns})), 8))::bit(32)::int)"
        if self._scheme == "duckdb":
            return f"sum(hash({columns}))"
        column = self.quoted(cursor)  # other dialects share no hash function
        return f"count(distinct {column}) as spread, min({column}) as lowest, max({column})"

    def quoted(self, name: str) -> str:
        mark = "`" if self._scheme in _QUOTED_WITH_BACKTICKS else '"'
        return mark + name.replace(mark, mark * 2) + mark

    def query(self, sql: str) -> pa.Table:
        with self._result(sql) as rows:
            return rows.read_all()

    def export(self, clause: str, target: Path) -> None:
        """Writes the rows that a `where` or a `limit` chooses as Parquet."""
        columns = ", ".join(map(self._selected, self.schema))
        with self._result(f"select {columns} from {self.relation} {clause}") as rows:
            numerics = {field.name for field in rows.schema if _foreign_type(field) == "numeric"}
            schema = pa.schema(
                (field.name, _NUMERIC if field.name in numerics else field.type)
                for field in rows.schema
            )
            write_part(target, schema, (_with_decimals(batch, numerics) for batch in rows))

    def _selected(self, field: Any) -> str:
        """Returns the SQL that selects a column, with a cast where its type needs one.

        A type that Arrow lacks, such as uuid, would come as bytes. Parquet has no interval.
        """
        name = self.quoted(field.name)
        if field.name in self._money_columns:
            return f"cast({name} as numeric) as {name}"
        is_foreign = self.is_postgres and _foreign_type(field) not in ("", "numeric")
        as_text = is_foreign or pa.types.is_interval(field.type)
        return f"cast({name} as varchar) as {name}" if as_text else name

    @cached_property
    def _money_columns(self) -> set[str]:
        """Returns the names of the columns of type `money`.

        PostgreSQL's driver gives `money` as a whole number of cents, with nothing to show it.
        """
        names = [field.name for field in self.schema if pa.types.is_int64(field.type)]
        if not (self.is_postgres and names):
            return set()
        # The join gives one row of nulls, and coalesce gives a domain its base type.
        kinds = ", ".join(f"pg_typeof(coalesce({self.quoted(n)}, null))::text" for n in names)
        row = self.query(f"select {kinds} from (select) as one left join {self.relation} on false")
        return {n for n, kind in zip(names, row.columns, strict=True) if kind[0].as_py() == "money"}

    @contextmanager
    def connected(self) -> Iterator[Any]:
        """Yields one connection for all queries within. Each sees all that has been committed."""
        if self._link is not None:
            yield self._link
            return
        with self.subject.explained(_REMEDY), self._connect() as self._link:
            try:
                with self._link.cursor() as cursor:
                    for statement in _POSTGRES_PATIENCE if self.is_postgres else ():
                        cursor.execute(statement)
                yield self._link
            finally:
                self._link = None

    @contextmanager
    def _result(self, sql: str) -> Iterator[pa.RecordBatchReader]:
        with self.subject.explained(_REMEDY), self.connected() as link, link.cursor() as cursor:
            cursor.execute(sql)
            yield cursor.fetch_record_batch()

    def _connect(self) -> Any:
        url, package = f"{self._scheme}://{self._address}", f"adbc_driver_{self._scheme}"
        if self.is_postgres and "connect_timeout=" not in url:
            url += f"{'&' if '?' in url else '?'}connect_timeout=20"
        elif self._scheme == "snowflake":
            url = self._address
        elif self._scheme in _IN_A_FILE:
            url = str(self._file())
        if package.isidentifier() and find_spec(package):
            return import_module(f"{package}.dbapi").connect(url, autocommit=True)
        manager = import_module("adbc_driver_manager.dbapi")
        try:
            return manager.connect(self._scheme, url, autocommit=True)
        except manager.Error as error:
            if "[Driver Manager]" not in str(error):
                raise
        raise self.subject.misconfigured(
            f"needs an ADBC driver for {self._scheme}, and none is installed",
            f"Install one, such as the package adbc-driver-{self._scheme}.",
        )

    def _file(self) -> Path:
        """Returns the database's file.

        Three slashes start a path from the home, and four one from the root.
        """
        paths = (self._home / self._address.removeprefix("/"), Path(self._address))
        if found := next((path for path in paths if path.is_file()), None):
            return found
        raise FileNotFoundError("there is no file at its url")  # or the driver would make one


def _foreign_type(field: Any) -> str:
    """Returns the database's own name for a type that its driver could not translate."""
    named = (field.metadata or {}).get(b"ADBC:postgresql:typname", b"").decode()
    return str(getattr(field.type, "type_name", named))


def _with_decimals(batch: pa.RecordBatch, numerics: set[str]) -> pa.RecordBatch:
    """Turns the numeric columns into decimals.

    PostgreSQL's numeric comes as text, in which 1.500 could pass for fifteen hundred.
    """

    def decimals(column: Any) -> Any:
        digits = pc.extract_regex(column.cast(pa.string()), r"^(?P<n>-?\d+(?:\.\d{1,9})?)")
        return pc.struct_field(digits, "n").cast(_NUMERIC)

    names = batch.schema.names
    columns = [decimals(batch[name]) if name in numerics else batch[name] for name in names]
    return pa.RecordBatch.from_arrays(columns, names)
