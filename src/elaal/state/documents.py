"""Small values that are read and written whole, as JSON in a database's table `documents`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from elaal.state.databases import CACHE, CATALOG, Database

Value = TypeVar("Value")


@dataclass(frozen=True)
class Document(Generic[Value]):
    database: Database
    name: str
    kind: type[Value]
    """Any type that pydantic can validate."""

    def read(self, state: Path) -> Value | None:
        """Returns the value, or None if it was never written, or is derived and no longer fits."""
        with self.database.open(state) as connection:
            sql = "select content from documents where name = ?"
            row = connection.execute(sql, (self.name,)).fetchone()
        try:
            return self._adapter.validate_json(row[0]) if row else None
        except ValidationError:
            if self.database.is_derived:
                return None
            raise

    def write(self, state: Path, value: Value) -> None:
        content = self._adapter.dump_json(value).decode()
        with self.database.open(state, create=True) as connection, connection:
            connection.execute("replace into documents values (?, ?)", (self.name, content))

    @cached_property
    def _adapter(self) -> TypeAdapter[Value]:
        return TypeAdapter(self.kind)


def rewrite_documents(state: Path, change: Callable[[str], str]) -> None:
    """Changes the JSON of every document, and leaves no trace of the old text in either file."""
    for database in (CATALOG, CACHE):
        with database.open(state) as connection:
            stored = connection.execute("select content, name from documents").fetchall()
            changed = [(change(content), name) for content, name in stored]
            with connection:
                connection.executemany("update documents set content = ? where name = ?", changed)
            # Deleted text stays in SQLite's free pages until the file is written anew.
            connection.executescript("pragma temp_store = memory; vacuum;")
