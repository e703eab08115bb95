"""The history that is still to be backfilled. Reading this takes no lock."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from elaal import hours
from elaal.intake.lake.unread import Unread
from elaal.settings import LogSettings
from elaal.state.databases import CACHE
from elaal.state.documents import Document

EVER = range(-(2**30), 2**30)
"""The range that covers all hours."""


def margin(logs: LogSettings) -> int:
    """Returns how many hours away a row can change a search. An outcome's clock may be behind."""
    return max(logs.search_span_hours, 1)


@dataclass(frozen=True)
class Backlog:
    rows: int = 0
    files: int = 0
    """The log files that are not even in the lake, so that `rows` lacks theirs."""
    first_hour: int | None = None
    last_hour: int | None = None
    margin: int = 0

    @classmethod
    def of(
        cls, waiting: Collection[tuple[int, int]], unread: Collection[Unread], logs: LogSettings
    ) -> Self:
        """Sums up the unbuilt hours and the unread files as a backlog.

        `waiting` has each hour that is yet to be built, with its rows in the lake.
        """
        ends = [hour for hour, _ in waiting]
        ends += [hour for some in unread for hour in (some.first_hour, some.last_hour)]
        rows, files = sum(rows for _, rows in waiting), sum(some.files for some in unread)
        return cls(rows, files, min(ends, default=None), max(ends, default=None), margin(logs))

    @staticmethod
    def read(state: Path) -> "Backlog":
        """Returns the backlog as of the last build."""
        return _BACKLOG.read(state) or Backlog()

    def save(self, state: Path) -> None:
        if self != self.read(state):
            _BACKLOG.write(state, self)

    def __bool__(self) -> bool:
        return self.last_hour is not None

    def complete_hours(self) -> range:
        """Returns the hours that no missing row can change."""
        first = EVER.start if self.last_hour is None else self.last_hour + self.margin + 1
        return range(first, EVER.stop)

    def to_document(self) -> dict[str, Any] | None:
        if self.first_hour is None or self.last_hour is None:
            return None
        start, end = (hours.start_of(hour) for hour in (self.first_hour, self.last_hour + 1))
        files = {"files": self.files} if self.files else {}
        return {"rows": self.rows, **files, "from": hours.iso(start), "to": hours.iso(end)}

    def __str__(self) -> str:
        if not (missing := self.to_document()):
            return "The backfill is finished."
        return f"The backfill is not finished: {in_words(missing)} are still to be read."


_BACKLOG = Document(CACHE, "backlog", Backlog)


def in_words(missing: Mapping[str, Any]) -> str:
    """Describes a backlog's document."""
    amounts = [f"{missing[what]:,} {what}" for what in ("rows", "files") if missing.get(what)]
    return f"{' and '.join(amounts) or 'the hours'} from {missing['from']} to {missing['to']}"
