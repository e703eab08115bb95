"""Which home may write a copy of the table, in Redis or a bucket: the one that first wrote it."""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self
from uuid import uuid4

from elaal.files import write_text


class Owner(NamedTuple):
    """A copy of a home has its `name`, and must still not pass for it.

    A home that is moved, or mounted in a container, keeps its file's `inode`. One that is restored
    from a backup keeps its `place`. A copy beside it has neither.
    """

    name: str
    inode: str
    place: str

    @classmethod
    def of(cls, exports: Path) -> Self:
        """Names the home, if it has no name yet. Call it under the lock for publishing."""
        file = exports / "owner"
        if not file.exists():
            write_text(file, uuid4().hex)
        name, place = (
            sha256(text).hexdigest()[:16] for text in (file.read_bytes(), os.fsencode(file))
        )
        return cls(name, str(file.stat().st_ino), place)

    def __str__(self) -> str:
        return " ".join(self)

    def is_same_as(self, written: str) -> bool:
        name, *marks = written.split(" ")
        return name == self.name and (self.inode in marks or self.place in marks)


@dataclass(frozen=True)
class Claim:
    owner: Owner
    versions: Collection[str]
    """Those that this home has published."""
    takes_over: bool = False

    def holds(self, owner: str | None, document: bytes | None) -> bool:
        """Given what the store has. A copy without an owner goes to the home of its version."""
        if self.takes_over:
            return True
        if owner is not None:
            return self.owner.is_same_as(owner)
        with suppress(ValueError, TypeError, KeyError):
            return str(json.loads(document or b"")["version"]) in self.versions
        return True  # a damaged table is nobody's
