"""Applies the numbered SQL scripts in `migrations/`. SQLite's `user_version` counts those done."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from elaal.warning_codes import Code, warn

_LEGACY_FILES = (
    *("memory.json", "share_changes.json", "share_change.json", "rule_limits.json", "alerts.json"),
    *("last_run.json", "rows.json", "trend.json", "validations.json"),
    *("lake/unread.json", "lake/ids_respelled", "lake/misreadings_recalled"),
)


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("pragma user_version").fetchone()[0])


def is_current(connection: sqlite3.Connection, name: str) -> bool:
    return version_of(connection) >= len(_scripts(name))


def migrate(connection: sqlite3.Connection, name: str, state: Path) -> None:
    """Applies every missing script in one transaction, so a kill leaves the old version whole."""
    connection.create_function("legacy_json", 1, cache(partial(_legacy_json, state)))
    connection.create_function("legacy_file_exists", 1, lambda file: (state / file).exists())
    with connection:
        connection.execute("begin immediate")
        done = version_of(connection)  # another command may have migrated while this one waited
        for number, script in enumerate(_scripts(name)[done:], start=done + 1):
            for statement in _statements(script):
                connection.execute(statement)
            connection.execute(f"pragma user_version = {number}")


def delete_legacy_files(state: Path) -> None:
    """Deletes the files of state format 2 that the migrations of both databases have imported."""
    for name in _LEGACY_FILES:
        file = state / name
        for leftover in (file, file.with_name(f".{file.name}.tmp")):
            leftover.unlink(missing_ok=True)


@cache
def _scripts(name: str) -> list[Path]:
    return sorted((Path(__file__).with_name("migrations") / name).glob("*.sql"))


def _statements(script: Path) -> Iterator[str]:
    """Splits a script, since `executescript` would commit the transaction first."""
    statement = ""
    for line in script.read_text().splitlines(keepends=True):
        if sqlite3.complete_statement(statement := statement + line):
            yield statement
            statement = ""


def _legacy_json(state: Path, name: str) -> str | None:
    """Returns the content of a JSON file of an earlier format, or None if it has none."""
    with suppress(FileNotFoundError):
        try:
            return json.dumps(json.loads((state / name).read_bytes()))
        except ValueError:
            warn(
                Code.STATE_LEFT_OUT.warning(
                    f"{state / name} is damaged, so the upgrade left it out. Check that the "
                    "newest logs are correct, and that each change of the cohorts in `elaal "
                    "history` has its line under cohorts.earlier_shares."
                )
            )
    return None
