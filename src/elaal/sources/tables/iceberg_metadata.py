"""Finds an Iceberg table's current metadata file, without asking a catalog.

It takes the newest file, so until the next commit it may see one that the catalog refused.
"""

import re
from collections.abc import Mapping

from pyiceberg.serializers import NOOP_COMPRESSOR, FromByteStream, GzipCompressor
from pyiceberg.table.metadata import TableMetadata

from elaal.intake.formats.table_files import UUID
from elaal.sources.faults import Subject
from elaal.sources.listing import Entry
from elaal.sources.places import Place
from elaal.sources.tables.layout import Table
from elaal.sources.tables.markers import is_iceberg_metadata

METADATA_PATH = "write.metadata.path"
_NUMBER = re.compile(rf"(?:metadata/)?(?!{UUID})v?(\d+)")


def current_metadata(place: Place, table: Table, subject: Subject) -> tuple[Entry, TableMetadata]:
    """Returns the metadata file that was written last, and its content.

    Numbers start again where a table was dropped and made anew.
    """
    numbers = _numbers(table.files)
    highest = max(numbers.values())
    candidates = {key for key, number in numbers.items() if number == highest >= 0}
    candidates.add(max(numbers, key=lambda key: table.files[key].modified_ns))
    if len(firsts := {key for key, number in numbers.items() if number == 0}) > 1:
        candidates |= firsts
    read = {key: _read(place, table.files[key]) for key in candidates}
    newest = max(read, key=lambda key: (read[key].last_updated_ms, numbers[key], key))
    current = read[newest]
    if METADATA_PATH in current.properties and any(
        other.table_uuid != current.table_uuid and other.location != current.location
        for other in read.values()
    ):
        raise subject.unreadable(
            f"the metadata of several tables lies in one folder, with {table.files[newest].name}",
            f"Give each table a {METADATA_PATH} of its own.",
        )
    return table.files[newest], current


def _numbers(files: Mapping[str, Entry]) -> dict[str, int]:
    """Returns each metadata file's version number, or -1 for all if the catalog gives none.

    Among numbered files, one without a number is a commit that has not happened yet.
    """
    keys = [key for key in files if is_iceberg_metadata(key)]
    numbers = {key: int(match[1]) for key in keys if (match := _NUMBER.match(key))}
    return numbers or dict.fromkeys(keys, -1)


def _read(place: Place, entry: Entry) -> TableMetadata:
    with place.open(place.url(entry.name)) as file:
        # The name does not tell: `.gz` comes before or after `.metadata.json`, or not at all.
        compression = GzipCompressor() if file.read(2) == b"\x1f\x8b" else NOOP_COMPRESSOR
        file.seek(0)
        return FromByteStream.table_metadata(file, compression=compression)
