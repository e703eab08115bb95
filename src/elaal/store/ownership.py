"""Which home may write a copy of the table, in Redis or a bucket: the one that first wrote it."""

import json
import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self
from uuid import uuid4

from elaal.files import write_text
from elaal.store.exports import unpaused
from elaal_client.table import Table, TableError

_FILE = "owner"


class Owner(NamedTuple):
    """The identity of a home. A copy of the home has its `name`, and must still not pass for it.

    A home that is moved, or mounted in a container, keeps its file's `inode`. One that is restored
    from a backup keeps its `place`. A copy beside it has neither.
    """

    name: str
    inode: str
    place: str
    is_intact: bool = True
    """False if the file that holds the name is missing or damaged."""

    @classmethod
    def of(cls, exports: Path) -> Self:
        file = exports / _FILE
        try:
            content, inode = file.read_bytes(), str(file.stat().st_ino)
        except OSError:
            content, inode = b"", "none"
        name, place = (sha256(text).hexdigest()[:16] for text in (content, os.fsencode(file)))
        return cls(name, inode, place, bool(re.fullmatch(b"[0-9a-f]{32}", content)))

    @staticmethod
    def name_if_new(exports: Path) -> None:
        """Names the home, if it has no name yet. Call it under the lock for publishing."""
        if not (exports / _FILE).exists():
            write_text(exports / _FILE, uuid4().hex)

    def __str__(self) -> str:
        return f"{self.name} {self.inode} {self.place}"

    def is_same_as(self, written: str) -> bool:
        name, *marks = written.split(" ")
        return name == self.name and (self.inode in marks or self.place in marks)


@dataclass(frozen=True)
class Stored:
    """What Redis or a bucket holds: who wrote it, and the table's JSON document."""

    owner: str | None
    document: bytes | None

    @cached_property
    def table(self) -> Table | None:
        """Returns the table without its ad loads, or None if it is absent or damaged."""
        with suppress(ValueError, TypeError, RecursionError, TableError):
            fields = json.loads(self.document or b"") | {"ad_loads": {}}
            if fields.get("challenger"):
                fields["challenger"] |= {"ad_loads": {}}
            return Table.from_document(fields).without_ad_loads()
        return None

    @property
    def version(self) -> str | None:
        """Returns the version, even of a table that this elaal cannot read, such as a newer one."""
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            return str(json.loads(self.document or b"")["version"])
        return None


@dataclass(frozen=True)
class Claim:
    owner: Owner
    versions: Collection[str]
    """The versions that this home has published."""
    takes_over: bool = False
    is_for_a_pause: bool = False
    """Whether the write is a pause, which must get through even if the home has lost its name."""

    def holds(self, stored: Stored) -> bool:
        """Returns whether this home may replace what is stored.

        A copy without an owner goes to the home of its version, and a damaged one to any.
        """
        version = stored.version
        is_own_version = version is not None and unpaused(version) in self.versions
        if self.takes_over:
            return True
        if stored.owner is None:
            return is_own_version or version is None
        if self.is_for_a_pause and self.owner.place in stored.owner.split(" "):
            is_nameless = not self.owner.is_intact
            return is_own_version or is_nameless or self.owner.is_same_as(stored.owner)
        return self.owner.is_same_as(stored.owner)
