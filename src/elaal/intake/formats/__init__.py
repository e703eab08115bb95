"""Readers for each file format. A file's content decides its format, not its name."""

from elaal.errors import DataError
from elaal.intake.formats.base import RawChunk, RowReader
from elaal.intake.formats.delimited import DelimitedReader
from elaal.intake.formats.json_lines import JsonLinesReader
from elaal.intake.formats.parquet import ParquetReader
from elaal.intake.unpacking import Unpacked
from elaal.settings import LogSettings

__all__ = ["RawChunk", "RowReader", "open_reader"]


def open_reader(file: Unpacked, logs: LogSettings) -> RowReader | None:
    """None for a file with nothing in it."""
    if file.is_parquet:
        return ParquetReader(file.path)
    with file.path.open(encoding="utf-8") as text:
        first_line = next((line.strip() for line in text if line.strip()), None)
    if first_line is None:
        return None
    if first_line == "[" or first_line.startswith("[{"):
        raise DataError("it is one JSON array. Export it as JSON Lines, one object to a line.")
    if first_line.startswith("{"):
        return JsonLinesReader(file)
    return DelimitedReader(file, logs)
