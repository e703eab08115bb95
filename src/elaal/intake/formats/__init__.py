"""Readers for each file format. A file's content decides its format, not its name."""

from elaal.intake.formats.base import FormatReader, RawChunk, RowReader
from elaal.intake.formats.delimited import DelimitedReader
from elaal.intake.formats.json_layout import holds_json, is_only_comments
from elaal.intake.formats.json_lines import JsonLinesReader
from elaal.intake.formats.orc import OrcReader
from elaal.intake.formats.parquet import ParquetReader
from elaal.intake.formats.unpacking import Unpacked
from elaal.settings.reading import ReadingSettings

__all__ = ["FormatReader", "RawChunk", "RowReader", "open_reader"]


def open_reader(
    file: Unpacked, logs: ReadingSettings, shard: int | None = None
) -> FormatReader | None:
    """Returns the reader for the file's format, or None for a file with nothing in it."""
    mapped = list(logs.columns.values())
    if file.kind == "parquet":
        return ParquetReader(file.path, mapped, shard)
    if file.kind == "orc":
        return OrcReader(file.path, mapped)
    if not (lines := file.first_lines()) or is_only_comments(lines, file.lines):
        return None
    if holds_json(lines):
        reader = JsonLinesReader(file, mapped)
        return reader if reader.most_rows else None
    return DelimitedReader(file, logs)
