"""The old log files that a run has left unread, so that its table need not wait for them."""

from collections.abc import Mapping
from typing import NamedTuple

from elaal.intake.lake.files import Lake
from elaal.state.databases import CACHE
from elaal.state.documents import Document


class Unread(NamedTuple):
    files: int
    first_hour: int
    """The approximate hour in which the oldest of the files was written."""
    last_hour: int
    """The hour after which none of the files has a row."""
    is_being_read: bool = False
    """Whether a run has begun to read them, in which case a crash may have left fewer."""


_UNREAD = Document(CACHE, "unread_files", dict[str, Unread])


def unread_files(lake: Lake) -> dict[str, Unread]:
    """Returns the unread files of each source. The name of `logs/` is empty."""
    return _UNREAD.read(lake.state) or {}


def note_unread(lake: Lake, unread: Mapping[str, Unread]) -> None:
    _UNREAD.write(lake.state, dict(unread))
