"""Finds the user's log files."""

import os
from collections.abc import Callable, Collection, Iterator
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
    source: str = ""

    def has_changed(self) -> bool:
        if self.version:
            return False  # `path` is our own copy
        try:
            now = self.path.stat()
        except FileNotFoundError:
            return True
        return (now.st_size, now.st_mtime_ns) != (self.size, self.modified_ns)


def is_skipped(name: str) -> bool:
    """Whether a file or a folder is, by its own name, hidden or still being written."""
    return name.startswith((".", "_")) or name.lower().endswith((".tmp", ".part"))


def find_logs(
    folder: Path,
    excluded: Collection[Path] = (),
    is_wanted: Callable[[str], bool] = lambda name: not is_skipped(name.rpartition("/")[2]),
) -> list[LogFile]:
    """`is_wanted` is asked about each file and each folder, by its path under `folder`."""
    visited = {os.path.realpath(path) for path in excluded}
    return sorted(_walk(folder, "", visited, is_wanted), key=lambda file: file.name)


def as_text(name: str) -> str:
    """A file name that can be stored and printed even if its bytes are not UTF-8."""
    return os.fsencode(name).decode(errors="backslashreplace")


def _walk(
    folder: Path, prefix: str, visited: set[str], is_wanted: Callable[[str], bool]
) -> Iterator[LogFile]:
    visited.add(os.path.realpath(folder))
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        name = prefix + as_text(entry.name)
        if not is_wanted(name):
            continue
        try:
            if entry.is_dir() and os.path.realpath(entry) not in visited:
                yield from _walk(Path(entry), f"{name}/", visited, is_wanted)
            elif entry.is_file() and entry.path not in visited:
                status = entry.stat()
                yield LogFile(name, Path(entry), status.st_size, status.st_mtime_ns)
        except FileNotFoundError:
            continue  # rotated away while we looked
