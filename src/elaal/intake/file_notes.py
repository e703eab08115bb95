"""Gives the warnings of files, without repeating one for each file of a source."""

import re
from collections import defaultdict
from typing import Self

from elaal.intake.discovery import LogFile
from elaal.warning_codes import CodedWarning, warn

_FILES_NAMED = 3


def gist(note: CodedWarning) -> str:
    """Returns what a note has in common with its like, which differ in counts and row numbers."""
    return re.sub(r"\b\d[\d,.]*", "", note)


class FileNotes:
    """Gives a warning in full for its first file, and on leaving counts the others that have it."""

    def __init__(self) -> None:
        self._alike: dict[tuple[str, str], list[tuple[str, CodedWarning]]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for (first, note), *later in self._alike.values():
            if others := [name for name, _ in later]:
                named = ", ".join(others[:_FILES_NAMED])
                more = f" and {len(rest):,} more" if (rest := others[_FILES_NAMED:]) else ""
                warn(note.reworded(f"The warning about {first} also applies to {named}{more}."))

    def give(self, file: LogFile, note: CodedWarning) -> None:
        """Takes a note in words that follow the file's name."""
        note = CodedWarning(note, note.code, note.subject or file.source)
        alike = self._alike[file.source, gist(note)]
        if not alike:
            warn(note.reworded(f"{file.name} {note}"))
        alike.append((file.name, note))
