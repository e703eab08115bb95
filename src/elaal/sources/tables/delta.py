"""A Delta table's current snapshot, with an entry for each data file."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable

from elaal.remote import keyless_google_login
from elaal.sources.faults import Subject
from elaal.sources.listing import Entry
from elaal.sources.parts import version_of, write_part
from elaal.sources.places import Place, address
from elaal.sources.tables.base import Commit
from elaal.sources.tables.delta_columns import Columns
from elaal.sources.tables.layout import Table

_REMEDY = "Check that its _delta_log and every data file that the log lists can be read."
_COMMIT = re.compile(r"_delta_log/\d{20}\.json")


class Delta:
    def __init__(self, place: Place, table: Table, subject: Subject) -> None:
        url = place.url(table.root).rstrip("/")
        self._place, self._url, self._subject = place, url, subject
        if url.startswith("gs://") and keyless_google_login():
            raise subject.misconfigured(
                "holds a Delta table, whose library cannot use a keyless Google login",
                "Name a service account's key in GOOGLE_APPLICATION_CREDENTIALS, or unset that if "
                "this is a Google Cloud machine with a service account.",
            )
        with subject.explained(_REMEDY):
            is_remote = "://" in url
            self._table = DeltaTable(
                url if is_remote else Path(url).as_uri(),
                storage_options={"allow_http": "true"} if is_remote else None,
            )
            self._schema = pa.schema(self._table.schema().to_arrow())  # type: ignore[arg-type]
            metadata = self._table.metadata()
            mode = metadata.configuration.get("delta.columnMapping.mode", "none")
            self._columns = Columns(self._schema, mode.lower())
            actions = pa.table(self._table.get_add_actions())
            wanted = {"path", "size_bytes", "partition", "deletion_vector"}
            self._actions = actions.select(
                [name for name in actions.column_names if name in wanted]
            ).to_pylist()
        self.commit = Commit(0, str(metadata.id), "_delta_log")
        self._commits = list(filter(_COMMIT.fullmatch, table.files))

    def entries(self) -> list[Entry]:
        columns = self._columns.description()
        return [
            Entry(
                name=unquote(action["path"]),
                content=partial(self._write, action),
                size=action["size_bytes"],
                version=version_of(action["size_bytes"], action.get("deletion_vector"), columns),
            )
            for action in self._actions
        ]

    def lists(self, address: str) -> bool:
        return address in self._outside

    def may_have_written(self, address: str) -> bool:
        return False  # its writers stay within its folder

    def later_files(self, files: Mapping[str, Entry]) -> list[str]:
        return []  # its log cannot move

    @cached_property
    def _outside(self) -> set[str]:
        """Returns the files that the log names by whole urls, as the log of a clone does."""
        paths = [action["path"] for action in self._actions if ":/" in action["path"]]
        # In a bucket each commit costs a request, so the log is searched only with a reason.
        if paths or "://" not in self._url:
            with self._subject.explained(_REMEDY):
                paths += [path for key in self._commits for path in self._removed_outside(key)]
        return {address(unquote(path)) for path in paths}

    def _removed_outside(self, commit: str) -> list[str]:
        with suppress(FileNotFoundError), self._place.open(f"{self._url}/{commit}") as file:
            actions = (json.loads(line) for line in file if b'"remove"' in line and b":/" in line)
            paths = (action["remove"]["path"] for action in actions if action.get("remove"))
            return [path for path in paths if ":/" in path]
        return []

    def _write(self, action: dict[str, Any], target: Path) -> None:
        with self._subject.explained(_REMEDY):
            write_part(target, self._schema, self._rows(action))

    def _rows(self, action: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        key, first = unquote(action["path"]), 0
        deleted = self._deleted_rows(key) if action.get("deletion_vector") else []
        with self._place.open(key if ":/" in key else f"{self._url}/{key}") as file:
            for stored in pq.ParquetFile(file, coerce_int96_timestamp_unit="us").iter_batches():
                rows = self._columns.rows(stored, action.get("partition") or {})
                is_deleted = np.isin(np.arange(first, first + len(rows)), deleted)
                yield rows.filter(pa.array(~is_deleted))
                first += len(rows)

    def _deleted_rows(self, key: str) -> Any:
        (rows,) = (rows for url, rows in self._deletions.items() if f"/{url}".endswith(f"/{key}"))
        return rows

    @cached_property
    def _deletions(self) -> dict[str, Any]:
        return {
            unquote(url.as_py()): np.flatnonzero(~np.asarray(is_kept.values))
            for batch in pa.RecordBatchReader.from_stream(self._table.deletion_vectors())
            for url, is_kept in zip(batch["filepath"], batch["selection_vector"], strict=True)
        }
