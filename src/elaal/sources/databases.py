"""A table or a query in any database that has an ADBC driver."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa

from elaal.errors import ElaalError, UnavailableError
from elaal.settings import SourceSettings
from elaal.sources.dialects import dialect_of
from elaal.sources.dialects.columns import converted, is_storable
from elaal.sources.dialects.remedies import explanation
from elaal.sources.faults import Subject
from elaal.sources.parts import write_part
from elaal.warning_codes import Code, warn


class Database:
    def __init__(self, url: str, source: SourceSettings, subject: Subject, home: Path) -> None:
        self._source, self.subject = source, subject
        self._dialect = dialect_of(url, subject, home)
        self.quoted = self._dialect.quoted
        self._link: Any = None

    @cached_property
    def relation(self) -> str:
        """Returns the SQL for the table or the query, as it follows `from`.

        A table has an alias too, or BigQuery would take a column of the table's name for the row.
        """
        if self._source.query:
            query = self.subject.filled_in(self._source.query).rstrip().rstrip(";")
            return f"({query}\n) as elaal_rows"
        return f"{self._table()} elaal_rows"

    def _table(self) -> str:
        """Returns the table's name as it is written, or else as the database folds its case."""
        parts = self.subject.filled_in(self._source.table or "").split(".")
        exact = [self.quoted(part.strip('"`')) for part in parts]
        folded = [
            part if re.fullmatch(r"[\w$]+", part) and self._dialect.folds(part) else quoted
            for part, quoted in zip(parts, exact, strict=True)
        ]
        with suppress(UnavailableError):
            if folded != exact:
                self.query(f"select 1 from {'.'.join(exact)} where 1 = 0")
            return ".".join(exact)
        return ".".join(folded)

    @cached_property
    def schema(self) -> pa.Schema:
        with self._cursor() as cursor:
            return self._dialect.schema(cursor, self.relation)

    def checksum(self, cursor: str) -> str:
        """Returns SQL that tells one group of rows from another.

        Whole rows would cost the server much.
        """
        ids = [name for name in self.schema.names if name.casefold().endswith("id")]
        return self._dialect.checksum(list(map(self.quoted, dict.fromkeys([cursor, *sorted(ids)]))))

    def warn_of_missing_rows(self) -> None:
        """Warns if the login sees no rows, or only those that row-level security lets through."""
        title = self.subject.title
        has_rows = f"case when exists (select 1 from {self.relation}) then 1 else 0 end"
        is_empty = not self.query(f"select {has_rows}")[0][0].as_py()
        with self.connected() as link:
            filtered = self._dialect.filtered_tables(link, self.relation)
        if filtered:
            message = (
                f"{title} {'shows no rows' if is_empty else 'may lack rows'}, because row-level "
                f"security filters {', '.join(filtered)} for its login. Let the login see all, as "
                f"with `create policy elaal on {filtered[0]} for select to LOGIN using (true)`, or "
                "read a view that the table's owner has made."
            )
            warn(Code.ROWS_HIDDEN.warning(message, title))
        elif is_empty and not self._source.ended:
            message = (
                f"{title} has no rows. If you expect some, check its table or query, and that no "
                "row-level security or row access policy hides them."
            )
            warn(Code.SOURCE_EMPTY.warning(message, title))

    def query(self, sql: str) -> pa.Table:
        """Returns the result, whose columns must be taken by position, since some fold names."""
        with self._cursor() as cursor:
            batches = list(self._batches(cursor, sql))
        return pa.Table.from_batches(batches) if batches else pa.table({})

    def export(self, clause: str, target: Path) -> None:
        """Writes the rows that a `where` or a `limit` chooses as Parquet."""
        with self.connected():
            selections = [self._dialect.selection(field) for field in self.schema]
            columns = ", ".join(
                f"{selection.sql} as {self.quoted(name)}"
                for selection, name in zip(selections, self.schema.names, strict=True)
            )
            sql = f"select {columns} from {self.relation} {clause}"
            with self._cursor() as cursor:
                batches = converted(self._batches(cursor, sql), selections, target.parent)
                if first := next(batches, None):
                    write_part(target, first.schema, chain([first], batches))
                else:
                    fields = [
                        f if is_storable(f.type) else f.with_type(pa.string()) for f in self.schema
                    ]
                    write_part(target, pa.schema(fields), [])

    def _batches(self, cursor: Any, sql: str) -> Iterator[pa.RecordBatch]:
        cursor.execute(sql)
        promised, received = cursor.rowcount, 0
        for batch in filter(len, cursor.fetch_record_batch()):
            received += len(batch)
            yield batch
        if received < promised:  # BigQuery's driver ends a broken download without an error
            raise self.subject.unreadable(
                f"the download ended after {received:,} of {promised:,} rows",
                "Check the network, if this happens again.",
            )

    @contextmanager
    def connected(self) -> Iterator[Any]:
        """Yields one connection for all queries within. Each sees all that has been committed."""
        if self._link is not None:
            yield self._link
            return
        with self._explained(is_connected=False):
            link = self._dialect.connect()
        with self._explained(is_connected=True), link as self._link:
            try:
                yield self._link
            finally:
                self._link = None

    @contextmanager
    def _cursor(self) -> Iterator[Any]:
        with (
            self.connected() as link,
            self._explained(is_connected=True),
            self._dialect.cursor(link) as cursor,
        ):
            yield cursor

    @contextmanager
    def _explained(self, *, is_connected: bool) -> Iterator[None]:
        try:
            yield
        except ElaalError:
            raise
        except Exception as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise  # our disk, and no fault of the source
            raise explanation(error, self.subject, is_connected) from None
