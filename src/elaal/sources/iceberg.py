"""An Iceberg table's current snapshot, with an entry for each data file. It asks no catalog."""

from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

from pyiceberg.expressions import AlwaysTrue
from pyiceberg.io import FileIO, InputFile
from pyiceberg.io.pyarrow import ArrowScan, schema_to_pyarrow
from pyiceberg.serializers import FromInputFile
from pyiceberg.table import DataScan, FileScanTask
from pyiceberg.table.metadata import TableMetadata

from elaal.sources.faults import Subject
from elaal.sources.layout import ICEBERG_METADATA, Table
from elaal.sources.listing import Entry
from elaal.sources.parts import version_of, write_part
from elaal.sources.places import Place

_REMEDY = (
    "Check that its metadata and every data file can be read. If it has equality deletes, compact "
    "it first."
)


def iceberg_entries(place: Place, table: Table, subject: Subject) -> list[Entry]:
    url = place.url(table.root).rstrip("/")
    with subject.explained(_REMEDY):
        metadata = _current_metadata(place, url, table)
        files = _Files(place, metadata.location.rstrip("/"), url)
        scan = ArrowScan(metadata, files, metadata.schema(), AlwaysTrue())

        def write(task: FileScanTask, target: Path) -> None:
            with subject.explained(_REMEDY):
                batches = scan.to_record_batches([task])
                first = next(batches, None)
                if first is None:
                    write_part(target, schema_to_pyarrow(metadata.schema()), [])
                else:
                    write_part(target, first.schema, chain([first], batches))

        return [
            Entry(
                name=task.file.file_path.removeprefix(files.written_at).lstrip("/"),
                content=partial(write, task),
                size=task.file.file_size_in_bytes,
                version=version_of(
                    task.file.file_size_in_bytes,
                    sorted(deletes.file_path for deletes in task.delete_files),
                    metadata.current_schema_id,
                ),
            )
            for task in DataScan(metadata, files).plan_files()
        ]


def _current_metadata(place: Place, url: str, table: Table) -> TableMetadata:
    """Returns the metadata that was written last.

    Numbers start again where a table was dropped and made anew.
    """
    numbers = {key: int(m[1]) for key in table.files if (m := ICEBERG_METADATA.fullmatch(key))}
    highest = max(numbers.values())
    candidates = {key for key, number in numbers.items() if number == highest}
    candidates.add(max(numbers, key=lambda key: table.files[key].modified_ns))
    read = {key: FromInputFile.table_metadata(_File(place, f"{url}/{key}")) for key in candidates}
    return read[max(read, key=lambda key: (read[key].last_updated_ms, numbers[key], key))]


class _File(InputFile):
    def __init__(self, place: Place, url: str) -> None:
        super().__init__(url)
        self._place = place

    def open(self, seekable: bool = True) -> Any:
        return self._place.open(self.location)

    def __len__(self) -> int:
        with self.open() as file:
            return int(file.seek(0, 2))

    def exists(self) -> bool:
        try:
            return len(self) >= 0
        except FileNotFoundError:
            return False


class _Files(FileIO):
    """Reads through the place, so that one set of credentials serves, and a copied table works."""

    def __init__(self, place: Place, written_at: str, found_at: str) -> None:
        super().__init__()
        self._place, self.written_at, self._found_at = place, written_at, found_at

    def new_input(self, location: str) -> InputFile:
        if location.startswith(f"{self.written_at}/"):
            location = self._found_at + location.removeprefix(self.written_at)
        return _File(self._place, location)

    def new_output(self, location: str) -> NoReturn:
        raise PermissionError("elaal never writes to a source")

    def delete(self, location: object) -> NoReturn:
        raise PermissionError("elaal never writes to a source")
