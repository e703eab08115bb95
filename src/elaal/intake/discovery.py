"""Finds the user's log files."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class LogFile:
    name: str
    """By which the file is known: its path under `logs/`, or else `<source>:/<path>`."""
    path: Path
    size: int
    modified_ns: int
    version: str = ""
    """Of a file that was fetched, what its source calls this content, such as an ETag."""
    part_of: str = ""
    """The table that it is a part of, if any."""

    def has_changed(self) -> bool:
        if self.version:
            return False  # `path` is our own copy, or one of a table's files, which never change
        try:
            now = self.path.stat()
        except FileNotFoundError:
            return True
        return (now.st_size, now.st_mtime_ns) != (self.size, self.modified_ns)


def find_logs(folder: Path, excluded: Collection[Path] = ()) -> list[LogFile]:
    visited = {os.path.realpath(path) for path in excluded}
    return sorted(_walk(folder, "", visited), key=lambda file: file.name)


def find_matches(root: Path, pattern: str) -> list[LogFile]:
    """The files of a folder, or those that match a pattern."""
    if (root / pattern).is_dir():
        return find_logs(root / pattern)
    paths = [path for path in sorted(root.glob(pattern)) if path.is_file()]
    return [
        LogFile(path.name, path, path.stat().st_size, path.stat().st_mtime_ns) for path in paths
    ]


def as_text(name: str) -> str:
    """A file name that can be stored and printed even if its bytes are not UTF-8."""
    return os.fsencode(name).decode(errors="backslashreplace")


def _walk(folder: Path, prefix: str, visited: set[str]) -> Iterator[LogFile]:
    visited.add(os.path.realpath(folder))
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.startswith((".", "_")) or entry.name.lower().endswith((".tmp", ".part")):
            continue
        name = prefix + as_text(entry.name)
        try:
            if entry.is_dir() and os.path.realpath(entry) not in visited:
                yield from _walk(Path(entry), f"{name}/", visited)
            elif entry.is_file() and entry.path not in visited:
                status = entry.stat()
                yield LogFile(name, Path(entry), status.st_size, status.st_mtime_ns)
        except FileNotFoundError:
            continue  # rotated away while we looked
