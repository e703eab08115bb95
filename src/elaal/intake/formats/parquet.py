"""Reads Parquet files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from elaal.errors import DataError
from elaal.intake.formats.base import Column, RawChunk, RowNumbers
from elaal.intake.formats.nested import FieldPath, field_paths, plain_column
from elaal.intake.formats.spellings import merged_by_case
from elaal.intake.formats.tombstones import value_column_around, without_tombstones
from elaal.intake.formats.unpacking import MAX_FILE_BYTES
from elaal.warning_codes import CodedWarning

MAX_ROWS = 1_000_000_000
_CHUNK_ROWS = 2_000_000


class ParquetReader:
    favours_decimal_comma = False
    omits_empty_columns = False

    def __init__(self, path: Path, mapped: Sequence[str], shard: int | None = None) -> None:
        """Opens the file. With a `shard`, below `count_shards`, only that part of it is read."""
        self._path, self._shard = path, shard
        self.notes: set[CodedWarning] = set()
        with damage_explained("Parquet"), path.open("rb") as file:
            metadata = pq.read_metadata(file)
            schema = metadata.schema
            self._paths = list(field_paths(schema.to_arrow_schema(), mapped))
        self.headers: Sequence[str] = [".".join(path) for path in self._paths]
        self.most_rows = metadata.num_rows
        leaves = [schema.column(index) for index in range(metadata.num_columns)]
        self._physical_types = {leaf.path: leaf.physical_type for leaf in leaves}
        size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        refuse_oversize(self.most_rows, size)

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        paths = {ours: self._paths[index] for ours, index in columns.items()}
        # Of a record only the fields that are asked for are read; a map is read whole.
        wanted = sorted(
            {n if (n := ".".join(p)) in self._physical_types else p[0] for p in paths.values()}
        )
        texts = [name for name in wanted if self._physical_types.get(name) == "BYTE_ARRAY"]
        message = value_column_around(paths.values(), self.headers)
        for part, numbers in self._numbered(wanted, texts, _CHUNK_ROWS):
            cells = {o: self._zoned(plain_column(part, path), path) for o, path in paths.items()}
            chunk = RawChunk(cells, numbers)
            yield without_tombstones(chunk, part[message].combine_chunks()) if message else chunk

    def records(self, is_wanted: Callable[[str], bool]) -> Iterator[RawChunk]:
        columns = list(dict.fromkeys(path[0] for path in self._paths))
        names = list(filter(is_wanted, columns)) or columns
        for part, numbers in self._numbered(names, [], _CHUNK_ROWS // 8):
            named = zip(part.column_names, part.columns, strict=True)
            zoned = ((name, self._zoned(values, (name,))) for name, values in named)
            yield RawChunk(merged_by_case(zoned, self.notes), numbers)

    def _numbered(
        self, names: list[str], texts: list[str], rows: int
    ) -> Iterator[tuple[pa.Table, RowNumbers]]:
        with damage_explained("Parquet"), self._path.open("rb") as file:
            metadata = pq.read_metadata(file)
            runs, first = list(_runs_of_groups(metadata, rows)), 1
            if self._shard is not None:
                runs = [runs[self._shard]]
                first += sum(metadata.row_group(index).num_rows for index in range(runs[0][0]))
            for part in _parts(file, runs, names, texts, max(rows, 2)):
                yield part, np.arange(first, first + len(part))
                first += len(part)

    def _zoned(self, values: Column, path: FieldPath) -> Column:
        kind = self._with_instants(values.type, path)
        return values if kind == values.type else values.cast(kind)

    def _with_instants(self, kind: pa.DataType, path: FieldPath) -> pa.DataType:
        """Returns the type with each INT96 in it as a UTC timestamp.

        Spark and Hive write instants as INT96, which has no way to say that they are UTC.
        """
        if isinstance(kind, pa.StructType):
            return pa.struct(
                [f.with_type(self._with_instants(f.type, (*path, f.name))) for f in kind]
            )
        is_instant = self._physical_types.get(".".join(path)) == "INT96"
        return pa.timestamp("us", "UTC") if is_instant else kind


def count_shards(path: Path) -> int:
    """Counts the shards into which the file's row groups fall.

    Any file that is not whole Parquet has one.
    """
    try:
        with path.open("rb") as file:
            return len(list(_runs_of_groups(pq.read_metadata(file), _CHUNK_ROWS))) or 1
    except (pa.ArrowException, OSError):
        return 1


def refuse_oversize(rows: int, size: int) -> None:
    if size > MAX_FILE_BYTES or rows > MAX_ROWS:
        raise DataError(
            f"it holds {rows:,} rows in {size:,} bytes, and the limits are "
            f"{MAX_ROWS:,} rows and {MAX_FILE_BYTES >> 30} GiB. Split it."
        )


def _runs_of_groups(metadata: pq.FileMetaData, most_rows: int) -> Iterator[list[int]]:
    """Yields neighbouring row groups that fit in one chunk, or one that is larger by itself."""
    run: list[int] = []
    rows = 0
    for index in range(metadata.num_row_groups):
        size = metadata.row_group(index).num_rows
        if run and rows + size > most_rows:
            yield run
            run, rows = [], 0
        run.append(index)
        rows += size
    if rows:
        yield run


def _parts(
    file: BinaryIO, runs: list[list[int]], names: list[str], texts: list[str], most_rows: int
) -> Iterator[pa.Table]:
    reader = partial(
        pq.ParquetFile,
        file,
        coerce_int96_timestamp_unit="us",
        pre_buffer=False,
        page_checksum_verification=True,
    )
    whole_groups = reader(read_dictionary=texts)
    for groups in runs:
        if whole_groups.metadata.row_group(groups[0]).num_rows <= most_rows:
            yield whole_groups.read_row_groups(groups, names)
        else:
            # A dictionary would grow over the whole group, and come again with each batch.
            in_pieces = reader(buffer_size=1 << 20).iter_batches(most_rows // 2, groups, names)
            yield from (pa.Table.from_batches([batch]) for batch in in_pieces)


@contextmanager
def damage_explained(format_name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DataError(
            f"it is not a complete {format_name} file ({str(error).strip()}). If it is still "
            "being written, the next run will read it. Otherwise export it again."
        ) from None
