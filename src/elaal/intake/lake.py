"""The lake's files: batches of typed rows, which are written once and never changed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from elaal.duck import connect, fetch, literal_path
from elaal.files import flush_to_disk, replacing

_TEXT = pa.dictionary(pa.int32(), pa.string())
LAKE_SCHEMA = pa.schema(
    {
        "search_id": _TEXT,
        "user_id": _TEXT,
        "shown_at_micros": pa.int64(),
        "shown_hour": pa.int32(),
        "query": _TEXT,
        "cohort": _TEXT,
        "ad_load": pa.int32(),
        "position": pa.int32(),
        "is_sponsored": pa.bool_(),
        "conversion": pa.int32(),
        "revenue_micros": pa.int64(),
        "app_id": _TEXT,
        "ad_conversion": pa.int32(),
        "brand_on": pa.bool_(),
    }
)
_NO_ROWS = "empty"
# An engine reads a row group on one core.
_GROUP_ROWS = 300_000


@dataclass(frozen=True)
class Batch:
    id: str
    rows: int
    searches: int
    """At least its distinct search ids. It only sizes the parts of a load."""
    first_hour: int
    last_hour: int


@dataclass(frozen=True)
class Lake:
    state: Path

    @property
    def folder(self) -> Path:
        return self.state / "lake"

    def batch_file(self, batch_id: str) -> Path:
        return self.folder / f"{batch_id}.parquet"

    def quarantine_file(self, reading_id: str) -> Path:
        return self.state / "quarantine" / f"{reading_id}.jsonl"

    def create(self) -> None:
        # The models read this file when there is no other, since no engine reads an empty list.
        if not (empty := self.batch_file(_NO_ROWS)).exists():
            with replacing(empty) as draft:
                _write(LAKE_SCHEMA.empty_table(), draft)

    def holds_batches(self) -> bool:
        return any(file.stem != _NO_ROWS for file in self.folder.glob("*.parquet"))

    def add(self, rows: pa.Table) -> Batch:
        """Store rows. They count only once the catalog lists the batch."""
        hours = pc.min_max(rows["shown_hour"]).as_py()
        searches = sum(len(ids.unique()) for ids in rows["search_id"].chunks)
        batch = Batch(uuid4().hex, len(rows), searches, hours["min"], hours["max"])
        _write(rows, self.batch_file(batch.id))
        flush_to_disk(self.batch_file(batch.id))
        flush_to_disk(self.folder)
        return batch

    def without_searches(
        self, earlier: Sequence[str], later: Sequence[str]
    ) -> dict[str, Batch | None]:
        """For each earlier batch that shares searches with the later ones, what remains of it."""
        if not earlier or not later:
            return {}
        remains: dict[str, Batch | None] = {}
        with connect() as database:
            database.execute(
                "create table resent as select distinct search_id from read_parquet(?)",
                [self._paths(later)],
            )
            overlapping = database.execute(
                "select distinct parse_filename(filename, true) from read_parquet(?) "
                "semi join resent using (search_id)",
                [self._paths(earlier)],
            ).fetchall()
            for (batch_id,) in overlapping:
                rest = fetch(
                    database,
                    f"select {', '.join(LAKE_SCHEMA.names)} from read_parquet(?, "
                    "hive_partitioning = false) anti join resent using (search_id)",
                    self._paths([batch_id]),
                )
                remains[batch_id] = self.add(rest.cast(LAKE_SCHEMA)) if len(rest) else None
        return remains

    def listings_left_out(self, earlier: Sequence[str], later: Sequence[str]) -> int:
        """How many of the earlier listings are of searches that came again without them."""
        with connect() as database:
            ((count,),) = database.execute(
                "with resent as (select search_id, position from read_parquet(?)) "
                "select count(distinct (search_id, position)) from read_parquet(?) "
                "semi join resent using (search_id) anti join resent using (search_id, position) "
                "where position is not null",
                [self._paths(later), self._paths(earlier)],
            ).fetchall()
        return int(count)

    def keep_only(self, batch_ids: Collection[str], reading_ids: Collection[str]) -> None:
        """Delete what the catalog no longer lists, and what a crash left unlisted."""
        for file in self.folder.glob("*.parquet"):
            if file.stem not in batch_ids and file.stem != _NO_ROWS:
                file.unlink()
        for file in self.quarantine_file("any").parent.glob("*.jsonl"):
            if file.stem not in reading_ids:
                file.unlink()

    def _paths(self, batch_ids: Sequence[str]) -> list[str]:
        return [literal_path(self.batch_file(batch_id)) for batch_id in batch_ids]


def _write(rows: pa.Table, path: Path) -> None:
    repetitive = [name for name in LAKE_SCHEMA.names if name != "shown_at_micros"]
    with pq.ParquetWriter(
        path,
        LAKE_SCHEMA,
        compression="zstd",
        compression_level=1,
        store_schema=False,
        use_dictionary=repetitive,  # type: ignore[arg-type]
        write_statistics=[field.name for field in LAKE_SCHEMA if field.type != _TEXT],
    ) as writer:
        for start in range(0, len(rows), _GROUP_ROWS):
            group = rows.slice(start, _GROUP_ROWS)
            writer.write_table(pa.table([*map(_compact, group.columns)], schema=LAKE_SCHEMA))


def _compact(column: Any) -> Any:
    """Without the texts that only other rows use, which each row group would store again."""
    if column.type != _TEXT:
        return column
    whole = column.combine_chunks()
    used = whole.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, whole.dictionary.take(used.dictionary))
