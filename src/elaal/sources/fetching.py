"""Brings entries to the local disk."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from uuid import uuid4

from elaal.errors import ElaalError
from elaal.sources.listing import Entry, ForbiddenError, ReplacedError

# A database does not say how large a slice is.
_UNKNOWN_BYTES = 64 << 20


@dataclass
class Fetcher:
    folder: Path
    faults: list[ElaalError] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    """The entries that changed after they were listed."""

    def fetch_all(self, entries: Sequence[Entry], at_once: int) -> list[Entry]:
        if all(entry.is_local for entry in entries):
            return list(entries)
        with ThreadPoolExecutor(at_once) as pool:
            return [entry for entry in pool.map(self.fetch, entries) if entry]

    def fetch(self, entry: Entry) -> Entry | None:
        """Returns the same entry as a local file, or None if it could not be fetched."""
        if isinstance(entry.content, str):
            return entry
        if gives_up(self.faults):
            return None
        path = self.folder / uuid4().hex
        try:
            entry.content(path)
        except ReplacedError:
            self.replaced.append(entry.name)
        except ElaalError as fault:
            self.faults.append(fault)
        else:
            return entry._replace(content=str(path), size=path.stat().st_size)
        return None


def gives_up(faults: Sequence[ElaalError]) -> bool:
    return not all(isinstance(fault, ForbiddenError) for fault in faults)


def in_groups(entries: Sequence[Entry], most_files: int, most_bytes: int) -> Iterator[list[Entry]]:
    """Yields the entries in groups within both limits.

    An entry that is larger than `most_bytes` is a group by itself.
    """
    group: list[Entry] = []
    size = 0
    for entry in entries:
        own = entry.size or (0 if entry.is_local else _UNKNOWN_BYTES)
        if group and (len(group) == most_files or size + own > most_bytes):
            yield group
            group, size = [], 0
        group.append(entry)
        size += own
    if group:
        yield group
