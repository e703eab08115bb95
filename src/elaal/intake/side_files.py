"""Reads a small table that lies beside `elaal.yaml`, in any form that a log may have."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from elaal.errors import DataError
from elaal.intake.formats import open_reader
from elaal.intake.formats.unpacking import unpack
from elaal.intake.rows import values
from elaal.settings import LogSettings
from elaal.settings.reading import header_key


class FaultyRowsError(DataError):
    """A file has faults. The message spells out only the first, since it may go into an alert."""

    def __init__(self, faults: list[str]) -> None:
        more = f" `elaal validate` lists all {len(faults):,} faults." if faults[1:] else ""
        super().__init__(faults[0] + more)
        self.faults = faults


class SideFile(NamedTuple):
    headers: list[str]
    rows: dict[int, dict[str, str]]
    """The trimmed text under each wanted name, by row number. It is empty where there is none."""
    faults: list[str]
    """What is wrong with each row that could not be read."""

    def has(self, column: str) -> bool:
        return header_key(column) in map(header_key, self.headers)


def read_side_file(
    path: Path, wanted: list[str], logs: LogSettings, scratch: Path
) -> SideFile | None:
    """Reads the wanted columns. Returns None if there is no such file, or nothing in it."""
    if not path.exists():
        return None
    logs = logs.model_copy(update={"columns": {}, "quoted": True, "header": None})
    with TemporaryDirectory(dir=scratch) as folder:
        reader = open_reader(unpack(path, Path(folder), logs), logs)
        if reader is None:
            return None
        keys = [header_key(header) for header in reader.headers]
        places = {name: keys.index(header_key(name)) for name in wanted if header_key(name) in keys}
        rows: dict[int, dict[str, str]] = {}
        faults: list[str] = []
        for chunk in reader.chunks(places) if places else ():
            faults += [f"row {own.number} {own.fault}. Repair that row." for own in chunk.malformed]
            texts = [values.texts(chunk.columns[name]).to_pylist() for name in places]
            for number, *row in zip(chunk.row_numbers.tolist(), *texts, strict=True):
                rows[number] = dict.fromkeys(wanted, "") | dict(zip(places, row, strict=True))
    return SideFile(list(reader.headers), rows, faults)
