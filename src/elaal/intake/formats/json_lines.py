"""JSON Lines, with every value read as text so that a line cannot change a column's type."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.duck import connect, fetch
from elaal.intake.columns import MAX_COLUMNS
from elaal.intake.formats.base import MalformedRow, RawChunk
from elaal.intake.unpacking import Unpacked

_BLOCK_BYTES = 32 << 20
_OBJECT = "case when json_valid(line) and starts_with(line, '{') then line end"


class JsonLinesReader:
    favours_decimal_comma = False

    def __init__(self, file: Unpacked) -> None:
        self._path = file.path
        self.most_rows = file.lines
        # Writers leave out null fields, so any line may be the first to show a key.
        keys: set[str] = set()
        for lines in self._blocks():
            found = _select(f"distinct unnest(json_keys({_OBJECT}))", lines)
            keys.update(map(str, found.column(0).to_pylist()))
            if len(keys) > MAX_COLUMNS:
                break
        self.headers: Sequence[str] = sorted(keys)

    def chunks(self, columns: Mapping[str, int]) -> Iterator[RawChunk]:
        pointers = [_pointer(self.headers[index]) for index in columns.values()]
        for lines in self._blocks():
            parsed = _select(f"json_extract_string({_OBJECT}, ?::varchar[])", lines, pointers)
            values = parsed.column(0).combine_chunks()
            is_object = pc.is_valid(values)
            rows = values.filter(is_object)
            yield RawChunk(
                {ours: pc.list_element(rows, index) for index, ours in enumerate(columns)},
                lines["number"].filter(is_object).to_numpy(),
                [
                    MalformedRow(row["number"], "must be one JSON object", row["line"])
                    for row in lines.filter(pc.invert(is_object)).to_pylist()
                ],
            )

    def _blocks(self) -> Iterator[pa.Table]:
        first = 1
        with self._path.open("rb") as file:
            while block := file.readlines(_BLOCK_BYTES):
                lines = pc.ascii_trim_whitespace(pa.array(block, pa.string()))
                table = pa.table({"number": np.arange(first, first + len(block)), "line": lines})
                first += len(block)
                yield table.filter(pc.field("line") != "")


def _select(expression: str, lines: pa.Table, *parameters: object) -> pa.Table:
    with connect() as database:
        database.register("lines", lines)
        return fetch(database, f"select {expression} from lines", *parameters)


def _pointer(key: str) -> str:
    return "/" + key.replace("~", "~0").replace("/", "~1")
