"""Finds the user's log files."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path


@dataclass(frozen=True)
class LogFile:
    name: str
    """The name by which the file is known: its path under `logs/`, or else `<source>:/<path>`."""
    path: Path
    size: int
    modified_ns: int
    version: str = ""
    """The source's name for this content, such as an ETag, if the file was fetched."""
    part_of: str = ""
    """The table that it is a part of, if any."""
    source: str = ""

    def has_changed(self) -> bool:
        if self.version:
            return False  # `path` is our own copy
        try:
            now = self.path.stat()
        except FileNotFoundError:
            return True
        return (now.st_size, now.st_mtime_ns) != (self.size, self.modified_ns)


def is_skipped(key: str) -> bool:
    """Returns whether any name in this relative path is hidden or marks an unfinished write."""
    path = f"/{key.lower()}/"
    return "/." in path or "/_" in path or ".tmp/" in path or ".part/" in path


def find_logs(folder: Path) -> list[LogFile]:
    found = walk(folder, (), lambda name: not is_skipped(name))
    return [LogFile(name, Path(path), size, time) for name, path, size, time in sorted(found)]


def walk(
    folder: Path, excluded: Collection[Path], is_wanted: Callable[[str], bool]
) -> Iterator[tuple[str, str, int, int]]:
    """Yields each file's name, real path, size and time of change, in no order.

    `is_wanted` is asked about each file and each folder, by its path under `folder`. The values are
    plain, since a source may hold a million files and every run lists them all.
    """
    visited = {os.path.realpath(path) for path in excluded}
    return _walk(os.path.realpath(folder), "", visited, is_wanted)


def as_text(name: str) -> str:
    """Returns a file name that can be stored and printed even if its bytes are not UTF-8."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def _walk(
    folder: str, prefix: str, visited: set[str], is_wanted: Callable[[str], bool]
) -> Iterator[tuple[str, str, int, int]]:
    visited.add(folder)
    # Sorted, so that a folder which two links lead to always gets the same name.
    for entry in sorted(os.scandir(folder), key=attrgetter("name")):
        name = prefix + as_text(entry.name)
        if not is_wanted(name):
            continue
        path = os.path.realpath(entry) if entry.is_symlink() else entry.path
        try:
            if entry.is_dir() and path not in visited:
                yield from _walk(path, f"{name}/", visited, is_wanted)
            elif entry.is_file() and entry.path not in visited:
                status = entry.stat()
                yield name, path, status.st_size, status.st_mtime_ns
        except FileNotFoundError:
            continue  # rotated away while we looked
