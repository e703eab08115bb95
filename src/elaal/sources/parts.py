"""What the readers of tables and databases share."""

from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

_GROUP_ROWS = 250_000


def version_of(*facts: object) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:32]


def write_part(target: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    """Writes the batches as a Parquet file for intake, a bounded number of rows at a time."""
    waiting: list[pa.RecordBatch] = []
    with pq.ParquetWriter(target, schema, compression="lz4", store_schema=False) as writer:
        for batch in batches:
            waiting.append(batch.cast(schema))
            if sum(map(len, waiting)) >= _GROUP_ROWS:
                writer.write_table(pa.Table.from_batches(waiting, schema))
                waiting.clear()
        if waiting:
            writer.write_table(pa.Table.from_batches(waiting, schema))
