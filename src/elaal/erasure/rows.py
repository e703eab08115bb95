"""Takes erased users' searches and outcomes out of the lake and the quarantine."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal.erasure.outcomes import are_of_erased_searches
from elaal.erasure.register import Register
from elaal.files import replacing
from elaal.intake.lake.catalog import Catalog
from elaal.intake.lake.checks import BadRow, erase_values, without_values
from elaal.intake.lake.files import Batch, Lake, by_file, in_schema
from elaal.intake.lake.records import Reading

_JSON_ESCAPES = re.compile(r'(?:\\u[0-9a-fA-F]{4}|\\["\\/bfnrt])+')
_Judged = tuple[Batch, pa.Table, Any]
"""A batch, its rows, and for each of them whether it must go."""


@dataclass
class RowEraser:
    catalog: Catalog
    lake: Lake
    register: Register
    search_span_hours: int
    rows: int = 0
    """The number of rows that it has taken out."""
    users: set[str] = field(default_factory=set)
    """The erased users whose rows it has met."""
    _first_hour: int | None = None
    """The first hour of the batches from which it has taken searches."""

    def clean_stored(self) -> None:
        """Takes the erased users' rows out of the lake and the quarantine.

        Searches come first, since they tell which outcomes must go.
        """
        batches = self.catalog.all_batches()
        self._clean_batches(batch for batch in batches if batch.holds == "searches")
        for reading_id in self.catalog.stored_ids()[1]:
            self.catalog.lessen_quarantine(reading_id, self._clean_quarantine(reading_id))
        self._clean_batches(batch for batch in batches if batch.holds == "outcomes")

    def clean_checks(self) -> None:
        """Takes the erased users' values out of what the catalog says of files' bad rows."""
        erase_values(self.catalog.database, self._is_erased_example)
        self.catalog.reword_reasons(self.register.redact)

    def clean_new(self, readings: Sequence[Reading]) -> None:
        """Cleans new readings before they are recorded, so a resent file brings nobody back."""
        if self.register.is_empty:
            return
        remains = dict(self._remains(batch for reading in readings for batch in reading.batches))
        for reading in readings:
            kept = [rest for batch in reading.batches if (rest := remains.get(batch, batch))]
            good = sum(batch.rows for batch in reading.batches) - sum(rest.rows for rest in kept)
            bad = self._clean_quarantine(reading.id) if reading.quarantined else 0
            reading.batches = kept
            reading.rows -= good + bad
            reading.quarantined -= bad
            reading.faults, reason = without_values(
                reading.faults, reading.reason, self._is_erased_example
            )
            reading.reason = self.register.redact(reason)
            reading.notes = [note.reworded(self.register.redact(note)) for note in reading.notes]

    def clean_early_outcomes(self) -> None:
        """Takes out the outcomes that arrived before the searches which `clean_new` took out."""
        if (first := self._first_hour) is not None:
            batches = self.catalog.all_batches()
            self._clean_batches(
                b for b in batches if b.holds == "outcomes" and b.last_hour >= first - 1
            )

    def _clean_batches(self, batches: Iterable[Batch]) -> None:
        for batch, rest in self._remains(batches):
            self.catalog.lessen_batch(batch, rest)
            if not batch.compacted_id:  # now, or the lake would need twice its disk
                self.lake.batch_file(batch.id).unlink()

    def _remains(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Batch | None]]:
        """Yields each batch that loses rows, with what is left of it."""
        for _, in_file in by_file(batches):
            for batch, rows, is_erased in self._judged(in_file):
                if gone := rows.filter(is_erased):
                    self._note(batch, gone)
                    kept = rows.filter(pc.invert(is_erased))
                    yield batch, self.lake.add_remains(kept, batch.holds)

    def _judged(self, in_file: list[Batch]) -> Iterator[_Judged]:
        """Yields the batches of one file, unless it has no id of an erased user or search."""
        file_id, holds = in_file[0].file_id, in_file[0].holds
        users = self.register.among("user", self._distinct(file_id, "user_id"))
        search_ids = self._distinct(file_id, "search_id") if holds == "outcomes" else []
        erased = self.register.searches(search_ids)
        if not (users or erased):
            return
        batches, tables = zip(*self.lake.read(in_file), strict=True)
        rows = in_schema(pa.concat_tables(tables), holds)
        is_erased = pc.is_in(rows["user_id"], pa.array(users, pa.string()))
        if erased:
            searches = [batch for batch in self.catalog.all_batches() if batch.holds == "searches"]
            of_searches = are_of_erased_searches(
                rows, erased, self.lake, searches, self.search_span_hours
            )
            is_erased = pc.or_(is_erased, of_searches)
        starts = accumulate(map(len, tables), initial=0)
        for batch, start in zip(batches, starts, strict=False):
            yield batch, rows.slice(start, batch.rows), is_erased.slice(start, batch.rows)

    def _distinct(self, file_id: str, column: str) -> list[str]:
        """Returns a file's distinct ids in this column, so that not every row's is hashed."""
        with self.lake.opened(file_id) as file:
            if column not in file.schema.names:
                return []
        with self.lake.opened(file_id, read_dictionary=[column]) as file:
            chunks: list[Any] = file.read([column])[column].chunks
        ids = pc.unique(pa.chunked_array([chunk.dictionary for chunk in chunks])).to_pylist()
        return list(filter(None, ids))

    def _note(self, batch: Batch, gone: pa.Table) -> None:
        self.rows += len(gone)
        self.users.update(map(str, filter(None, pc.unique(gone["user_id"]).to_pylist())))
        if batch.holds == "searches":
            by_search = gone.group_by(["search_id", "user_id", "shown_hour"])
            starts = by_search.aggregate([("shown_at_micros", "min")]).to_pydict()
            self.register.add_searches(
                zip(
                    starts["search_id"],
                    starts["user_id"],
                    starts["shown_at_micros_min"],
                    strict=True,
                )
            )
            self._first_hour = min(batch.first_hour, self._first_hour or batch.first_hour)

    def _clean_quarantine(self, reading_id: str) -> int:
        path = self.lake.quarantine_file(reading_id)
        lines = path.read_bytes().splitlines(keepends=True) if path.exists() else []
        kept = [line for line in lines if not self._is_erased(line)]
        if len(kept) < len(lines):
            with replacing(path) as draft:
                draft.write_bytes(b"".join(kept))
        self.rows += len(lines) - len(kept)
        return len(lines) - len(kept)

    def _is_erased_example(self, row: BadRow) -> bool:
        register = self.register
        if register.is_mentioned_in(row.value or "") or register.is_mentioned_in(row.search_id):
            return True
        if row.user_id.strip():
            return register.is_mentioned_in(row.user_id, even_as_a_count=True)
        return bool(register.searches([row.search_id.strip()]))

    def _is_erased(self, line: bytes) -> bool:
        """Returns whether a line of the quarantine belongs to an erased user or search.

        A bad row may have its id in the wrong column, or no columns at all.
        """
        register = self.register
        try:
            entry = json.loads(line)
        except ValueError:
            entry = {"text": line.decode(errors="replace")}
        if (text := entry.get("text")) is not None:
            forms = {text, _JSON_ESCAPES.sub(lambda match: json.loads(f'"{match[0]}"'), text)}
            return any(register.is_mentioned_in(form, even_as_a_count=True) for form in forms)
        values = {name: (value or "").strip() for name, value in entry["values"].items()}
        search, user = values.get("search_id", ""), values.pop("user_id", None)
        is_outcome = "cohort" not in values
        if is_outcome and register.searches([search]):
            return True
        if user and (erased := register.among("user", {user, re.sub(r"\.0+$", "", user)})):
            self.users.update(erased)
            register.add_searches([(search, user, 0)] if search and not is_outcome else [])
            return True
        return any(map(register.is_mentioned_in, values.values()))
