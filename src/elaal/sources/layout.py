"""Tells a place's tables from its plain files. A table's files are never read bare."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from elaal.intake.discovery import is_skipped
from elaal.sources.listing import Entry
from elaal.sources.patterns import matches
from elaal.sources.places import TABLE_LOGS

ICEBERG_METADATA = re.compile(r"metadata/v?(\d+)[^/]*\.metadata\.json(\.gz)?")
_MAY_DESCRIBE_A_TABLE = re.compile("|".join(re.escape(f"{n}/") for n in (*TABLE_LOGS, "metadata")))
_TABLE_FILE = re.compile(r".*\.(parquet|orc|avro|puffin|bin)|metadata/.*")


@dataclass
class Table:
    root: str
    """Its folder's key with a closing slash, or empty if it is the place itself."""
    kind: str
    files: dict[str, Entry] = field(default_factory=dict)
    """The table's files, by their keys under the root."""


def sort_out(entries: Sequence[Entry], pattern: str) -> tuple[list[Entry], list[Table]]:
    """Returns the plain files and the tables that the pattern asks for."""
    tables = {root: Table(root, kind) for root, kind in tables_of(e.name for e in entries).items()}
    files = []
    for entry in entries:
        if table := _owner(entry.name, tables):
            table.files[entry.name.removeprefix(table.root)] = entry
        elif not is_skipped(entry.name) and matches(pattern, entry.name):
            files.append(entry)
    return files, [table for table in tables.values() if _is_wanted(table, pattern)]


def tables_of(keys: Iterable[str]) -> dict[str, str]:
    """Returns the root and the kind of each table that these keys describe."""
    kinds: dict[str, str] = {}
    for key in filter(_MAY_DESCRIBE_A_TABLE.search, keys):
        parts = key.split("/")
        root = "".join(f"{folder}/" for folder in parts[:-2])
        if parts[1:] and parts[-2] in TABLE_LOGS:
            kinds[root] = TABLE_LOGS[parts[-2]]
        elif ICEBERG_METADATA.fullmatch(key.removeprefix(root)):
            kinds.setdefault(root, "Iceberg")  # a Delta table may keep such metadata on the side
    return kinds


def _owner(key: str, tables: dict[str, Table]) -> Table | None:
    if not tables:
        return None
    starts = [0, *(slash.end() for slash in re.finditer("/", key))]
    owned = (i for i in reversed(starts) if key[:i] in tables and _TABLE_FILE.fullmatch(key[i:]))
    return next((tables[key[:start]] for start in owned), None)


def _is_wanted(table: Table, pattern: str) -> bool:
    keys = [table.root.rstrip("/"), *(entry.name for entry in table.files.values())]
    return not is_skipped(table.root) and any(matches(pattern, key) for key in keys)
