"""Parquet files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from elaal.errors import DataError
from elaal.intake.formats.base import RawChunk
from elaal.intake.unpacking import MAX_FILE_BYTES

MAX_ROWS = 1_000_000_000
_CHUNK_ROWS = 2_000_000


class ParquetReader:
    favours_decimal_comma = False

    def __init__(self, path: Path) -> None:
        self._path = path
        with _damage_explained(), path.open("rb") as file:
            metadata = pq.read_metadata(file)
            schema = metadata.schema
            self.headers: Sequence[str] = schema.to_arrow_schema().names
        self.most_rows = metadata.num_rows
        leaves = [schema.column(index) for index in range(metadata.num_columns)]
        self._physical_types = {leaf.path: leaf.physical_type for leaf in leaves}
        size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        if size > MAX_FILE_BYTES or self.most_rows > MAX_ROWS:
            raise DataError(
                f"it holds {self.most_rows:,} rows in {size:,} bytes, and the limits are "
                f"{MAX_ROWS:,} rows and {MAX_FILE_BYTES >> 30} GiB. Split it."
            )

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        names = {ours: self.headers[index] for ours, index in columns.items()}
        if nested := [name for name in names.values() if name not in self._physical_types]:
            raise DataError(f"the columns {nested} are nested. Export one plain value to a row.")
        wanted = sorted(set(names.values()))
        texts = [name for name in wanted if self._physical_types[name] == "BYTE_ARRAY"]
        first = 1
        with _damage_explained(), self._path.open("rb") as file:
            for part in _parts(file, wanted, texts):
                chunk = {ours: self._column(part, name) for ours, name in names.items()}
                yield RawChunk(chunk, np.arange(first, first + len(part)))
                first += len(part)

    def _column(self, part: pa.Table, name: str) -> object:
        values = part[name].combine_chunks()
        # Spark and Hive write instants as INT96, which has no way to say that they are UTC.
        is_instant = self._physical_types[name] == "INT96"
        return values.cast(pa.timestamp("us", "UTC")) if is_instant else values


def _runs_of_groups(metadata: pq.FileMetaData) -> Iterator[list[int]]:
    """Neighbouring row groups that fit in one chunk, or one that is larger by itself."""
    run: list[int] = []
    rows = 0
    for index in range(metadata.num_row_groups):
        size = metadata.row_group(index).num_rows
        if run and rows + size > _CHUNK_ROWS:
            yield run
            run, rows = [], 0
        run.append(index)
        rows += size
    if rows:
        yield run


def _parts(file: BinaryIO, names: list[str], texts: list[str]) -> Iterator[pa.Table]:
    reader = partial(
        pq.ParquetFile,
        file,
        coerce_int96_timestamp_unit="us",
        pre_buffer=False,
        page_checksum_verification=True,
    )
    whole_groups = reader(read_dictionary=texts)
    for groups in _runs_of_groups(whole_groups.metadata):
        if whole_groups.metadata.row_group(groups[0]).num_rows <= _CHUNK_ROWS:
            yield whole_groups.read_row_groups(groups, names)
        else:
            # A dictionary would grow over the whole group, and come again with each batch.
            in_pieces = reader(buffer_size=1 << 20).iter_batches(_CHUNK_ROWS // 2, groups, names)
            yield from (pa.Table.from_batches([batch]) for batch in in_pieces)


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DataError(
            f"it is not whole Parquet ({str(error).strip()}). If it is still being written, the "
            "next run will take it; otherwise export it again."
        ) from None
