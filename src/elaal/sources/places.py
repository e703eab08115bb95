"""Places that hold files under keys. A local folder is one, and a bucket is another."""

import glob
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol, Self
from urllib.parse import unquote

from elaal.errors import ElaalError
from elaal.intake.discovery import is_skipped, walk
from elaal.sources.faults import Subject
from elaal.sources.listing import Entry
from elaal.sources.patterns import may_hold_matches, split_pattern

TABLE_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi"}
"""Folders that are skipped by their names, and yet tell what the files beside them are."""


class Place(Protocol):
    @property
    def pattern(self) -> str:
        """Returns the pattern that the wanted keys match, which is empty if all are wanted."""

    def entries(self) -> tuple[list[Entry], list[ElaalError]]:
        """Returns at least the wanted entries, named by their keys, and why any are missing."""

    def url(self, key: str) -> str: ...

    def open(self, url: str) -> BinaryIO:
        """Opens any file of the same disk or bucket, to which a table's metadata may point."""

    def keys_around(self, folder: str) -> list[str]:
        """Returns the keys in every folder of this name that lies in a folder above this place."""


@dataclass(frozen=True)
class Folder:
    root: Path
    pattern: str = ""
    excluded: Collection[Path] = ()

    @classmethod
    def at(cls, url: str, home: Path, excluded: Collection[Path], subject: Subject) -> Self:
        path = home / Path(url.removeprefix("file://")).expanduser()
        if path.is_file():
            return cls(path.parent, glob.escape(path.name), excluded)
        folder, pattern = (url, "") if path.is_dir() else split_pattern(url)
        root = home / Path(folder.removeprefix("file://")).expanduser()
        if not root.is_dir():
            raise subject.unreadable(
                "there is no file or folder at its url",
                "Correct the url, which is relative to the home, or mount the folder.",
            )
        return cls(root, pattern, excluded)

    def entries(self) -> tuple[list[Entry], list[ElaalError]]:
        files = sorted(walk(self.root, self.excluded, self._is_worth_a_look))
        return [Entry(*file) for file in files], []

    def url(self, key: str) -> str:
        return os.path.realpath(self.root / key)

    def open(self, url: str) -> BinaryIO:
        path = Path(url.removeprefix("file://").removeprefix("file:"))
        return (path if path.exists() else Path(unquote(str(path)))).open("rb")

    def keys_around(self, folder: str) -> list[str]:
        above = self.root.resolve().parents
        return [f"{folder}/{file.name}" for parent in above for file in parent.glob(f"{folder}/*")]

    def _is_worth_a_look(self, key: str) -> bool:
        above, _, name = key.rpartition("/")
        if is_skipped(name) and name not in TABLE_LOGS:
            return False
        if may_hold_matches(self.pattern, key):
            return True
        return bool({*TABLE_LOGS, "metadata"} & {above.rpartition("/")[2], name})
