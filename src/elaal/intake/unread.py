"""The old log files that a run has left unread, so that its table need not wait for them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from elaal.files import write_json
from elaal.intake.lake import Lake


class Unread(NamedTuple):
    files: int
    first_hour: int
    """About when the oldest was written."""
    last_hour: int
    """None of them has a later row."""
    is_being_read: bool = False
    """Then a crash may have left fewer."""


def unread_files(lake: Lake) -> dict[str, Unread]:
    """By source. The name of `logs/` is empty."""
    try:
        return {name: Unread(*kept) for name, kept in json.loads(_file(lake).read_bytes()).items()}
    except (FileNotFoundError, ValueError, TypeError):  # every run writes it anew
        return {}


def note_unread(lake: Lake, unread: Mapping[str, Unread]) -> None:
    if unread:
        write_json(_file(lake), unread)
    else:
        _file(lake).unlink(missing_ok=True)


def _file(lake: Lake) -> Path:
    return lake.folder / "unread.json"
