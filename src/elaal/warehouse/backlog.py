"""The rows and the log files that the warehouse has yet to load. Reading this takes no lock."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from elaal import hours
from elaal.files import write_json
from elaal.intake.lake import Batch
from elaal.intake.unread import Unread
from elaal.settings import LogSettings

EVER = range(-(2**30), 2**30)
"""All hours."""


def margin(logs: LogSettings) -> int:
    """How many hours ahead a row can change a search. An outcome's clock may be a little behind."""
    return max(logs.search_span_hours, 1)


@dataclass(frozen=True)
class Backlog:
    rows: int = 0
    spans: Sequence[Sequence[int]] = ()
    """The first and last hour of each stretch in which rows are missing, in order."""
    margin: int = 0
    files: int = 0
    """Not even in the lake, so `rows` lacks theirs."""

    @classmethod
    def of(cls, waiting: Sequence[Batch], unread: Collection[Unread], logs: LogSettings) -> Self:
        spans: list[list[int]] = []
        missing: list[Batch | Unread] = [*waiting, *unread]
        for first, last in sorted((some.first_hour, some.last_hour) for some in missing):
            if spans and first <= spans[-1][1] + 1:
                spans[-1][1] = max(spans[-1][1], last)
            else:
                spans.append([first, last])
        rows, files = sum(batch.rows for batch in waiting), sum(some.files for some in unread)
        return cls(rows, spans, margin(logs), files)

    @classmethod
    def read(cls, warehouse_folder: Path) -> Self:
        try:
            return cls(**json.loads(_file(warehouse_folder).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):  # every build writes it anew
            return cls()

    def keep(self, warehouse_folder: Path) -> None:
        if self:
            write_json(_file(warehouse_folder), asdict(self))
        else:
            _file(warehouse_folder).unlink(missing_ok=True)

    def __bool__(self) -> bool:
        return bool(self.spans)

    def whole_hours(self, end: int = EVER.stop) -> range:
        """The hours that lack no earlier row, counted back from `end`, and all those after it."""
        ends = [last + self.margin + 1 for first, last in self.spans if first < end]
        return range(max(ends, default=EVER.start), EVER.stop)

    def to_document(self) -> dict[str, Any] | None:
        if not self:
            return None
        start, end = (hours.start_of(hour) for hour in (self.spans[0][0], self.spans[-1][1] + 1))
        files = {"files": self.files} if self.files else {}
        return {"rows": self.rows, **files, "from": hours.iso(start), "to": hours.iso(end)}

    def __str__(self) -> str:
        if not (missing := self.to_document()):
            return "All history is loaded."
        return f"Older history is not loaded yet: {in_words(missing)}."


def in_words(missing: Mapping[str, Any]) -> str:
    """Of a backlog's document."""
    amounts = [f"{missing[what]:,} {what}" for what in ("rows", "files") if missing.get(what)]
    return f"{' and '.join(amounts)} from {missing['from']} to {missing['to']}"


def _file(warehouse_folder: Path) -> Path:
    """Among the inputs, so that a copy of the warehouse has its own."""
    return warehouse_folder / "inputs" / "backlog.json"
