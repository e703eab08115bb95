"""Readers for each file format. A file's content decides its format, not its name."""

from elaal.errors import DataError
from elaal.intake.formats.base import RawChunk, Source
from elaal.intake.formats.delimited import DelimitedSource
from elaal.intake.formats.json_lines import JsonLinesSource
from elaal.intake.formats.parquet import ParquetSource
from elaal.intake.unpacking import Unpacked
from elaal.settings import LogSettings

__all__ = ["RawChunk", "Source", "open_source"]


def open_source(file: Unpacked, logs: LogSettings) -> Source | None:
    """None for a file with nothing in it."""
    if file.is_parquet:
        return ParquetSource(file.path)
    with file.path.open(encoding="utf-8") as text:
        first_line = next((line.strip() for line in text if line.strip()), None)
    if first_line is None:
        return None
    if first_line == "[" or first_line.startswith("[{"):
        raise DataError("it is one JSON array. Export it as JSON Lines, one object to a line.")
    if first_line.startswith("{"):
        return JsonLinesSource(file)
    return DelimitedSource(file, logs)
