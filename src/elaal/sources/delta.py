"""A Delta table's current snapshot, with an entry for each data file."""

from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable

from elaal.sources.faults import Subject
from elaal.sources.layout import Table
from elaal.sources.listing import Entry
from elaal.sources.parts import version_of, write_part
from elaal.sources.places import Place

_REMEDY = "Check that its _delta_log and every data file that the log lists can be read."
_PHYSICAL_NAME = b"delta.columnMapping.physicalName"


def delta_entries(place: Place, table: Table, subject: Subject) -> list[Entry]:
    with subject.explained(_REMEDY):
        return _Snapshot(place, place.url(table.root).rstrip("/"), subject).entries()


class _Snapshot:
    def __init__(self, place: Place, url: str, subject: Subject) -> None:
        self._place, self._url, self._subject = place, url, subject
        is_remote = "://" in url
        self._table = DeltaTable(
            url if is_remote else Path(url).as_uri(),
            storage_options={"allow_http": "true"} if is_remote else None,
        )
        self._schema = pa.schema(self._table.schema().to_arrow())  # type: ignore[arg-type]

    def entries(self) -> list[Entry]:
        actions = pa.table(self._table.get_add_actions())
        wanted = {"path", "size_bytes", "partition", "deletion_vector"}
        columns = [(field.name, str(field.type)) for field in self._schema]
        return [
            Entry(
                name=unquote(action["path"]),
                content=partial(self._write, action),
                size=action["size_bytes"],
                version=version_of(action["size_bytes"], action.get("deletion_vector"), columns),
            )
            for action in actions.select(
                [c for c in actions.column_names if c in wanted]
            ).to_pylist()
        ]

    def _write(self, action: dict[str, Any], target: Path) -> None:
        with self._subject.explained(_REMEDY):
            write_part(target, self._schema, self._rows(action))

    def _rows(self, action: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        key, first = unquote(action["path"]), 0
        deleted = self._deleted_rows(key) if action.get("deletion_vector") else []
        with self._place.open(key if ":/" in key else f"{self._url}/{key}") as file:
            for stored in pq.ParquetFile(file, coerce_int96_timestamp_unit="us").iter_batches():
                columns = [_column(f, stored, action.get("partition") or {}) for f in self._schema]
                rows = pa.RecordBatch.from_arrays(columns, schema=self._schema)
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


def _column(field: Any, stored: pa.RecordBatch, partition: dict[str, Any]) -> Any:
    """Returns a column of the table from a data file's rows.

    A file lacks the partition's columns and those added since, and may name others its way.
    """
    physical = _physical(field)
    if field.name in partition or physical.name not in stored.schema.names:
        return pa.repeat(pa.scalar(partition.get(field.name), field.type), len(stored))
    return stored[physical.name].cast(physical.type).view(field.type)


def _physical(field: Any) -> Any:
    """Returns the field under the names that data files use, which outlast a column's renaming."""
    kind = field.type
    if pa.types.is_struct(kind):
        kind = pa.struct([_physical(inner) for inner in kind])
    elif pa.types.is_list(kind):
        kind = pa.list_(_physical(kind.value_field))
    elif pa.types.is_map(kind):
        kind = pa.map_(kind.key_field, _physical(kind.item_field))
    name = (field.metadata or {}).get(_PHYSICAL_NAME, b"").decode() or field.name
    return pa.field(name, kind, field.nullable)
