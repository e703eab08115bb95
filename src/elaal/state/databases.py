"""Opens the catalog and the cache. Each is migrated on the way, and damage is handled only here."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from elaal.errors import UnavailableError
from elaal.state import migrations
from elaal.state.format import refuse_unknown_format, write_format

_LOCK_WAIT_SECONDS = 60
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Database:
    name: str
    file: str
    """Its path under `state/`."""
    is_derived: bool
    """Whether runs can work out all that it holds, so that a damaged one is simply replaced."""

    @contextmanager
    def open(self, state: Path, *, create: bool = False) -> Iterator[sqlite3.Connection]:
        """Yields a connection. Without `create`, a missing database reads as an empty one."""
        path = state / self.file
        try:
            with closing(self._connect(state, create)) as connection:
                yield connection
        except sqlite3.DatabaseError as error:
            if not _is_damage(error):
                raise UnavailableError(
                    f"Cannot use {path}: {error}. Check the disk's free space and the folder's "
                    "permissions, then run the command again."
                ) from error
            if not self.is_derived:
                raise _lost_catalog(path, f"is damaged ({error})") from error
            path.unlink(missing_ok=True)
            raise UnavailableError(
                f"{path} was damaged, and has been deleted. Nothing is lost. Run the command again."
            ) from error

    def _connect(self, state: Path, create: bool) -> sqlite3.Connection:
        refuse_unknown_format(state)
        path = state / self.file
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        is_stored = create or path.exists()
        connection = sqlite3.connect(path if is_stored else ":memory:", _LOCK_WAIT_SECONDS)
        try:
            if not migrations.is_current(connection, self.name):
                if not (self.is_derived or migrations.version_of(connection)):
                    _refuse_lake_without_catalog(path)
                if is_stored:
                    write_format(state)
                migrations.migrate(connection, self.name, state)
            connection.execute("pragma foreign_keys = on")
        except BaseException as error:
            connection.close()
            if not (self.is_derived and _is_damage(error)):
                raise
            log.info("%s is damaged, so it is being rebuilt", path)
            path.unlink(missing_ok=True)
            return self._connect(state, create)
        return connection


CATALOG = Database("catalog", "lake/catalog.sqlite", is_derived=False)
"""The database of what cannot be rebuilt: the lake's list of files, erasures and runs' memory."""
CACHE = Database("cache", "cache.sqlite", is_derived=True)
"""The database of what can be rebuilt: the warehouse's manifest, and what pages show of runs."""


def upgrade(state: Path) -> None:
    """Creates or migrates both databases, and then deletes the files that they have replaced."""
    for database in (CATALOG, CACHE):
        with database.open(state, create=True):
            pass
    migrations.delete_legacy_files(state)


def _is_damage(error: BaseException) -> bool:
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary_code in _DAMAGED


def _refuse_lake_without_catalog(path: Path) -> None:
    # Every lake has two files without rows.
    if any(not file.name.startswith("empty") for file in path.parent.glob("*.parquet")):
        raise _lost_catalog(path, "is missing or empty, although the lake has rows")


def _lost_catalog(path: Path, cause: str) -> UnavailableError:
    return UnavailableError(
        f"{path} {cause}. Restore it from a backup. Without one, move {path.parent} away, so that "
        "the next run reads the logs that are still there, and repeat any erasure of users."
    )
