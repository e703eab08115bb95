"""Brings entries to the local disk, a bounded amount at a time."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from elaal.errors import ElaalError
from elaal.intake.discovery import LogFile
from elaal.sources.listing import Entry, ForbiddenError, Listing, ReplacedError

_WAVE_BYTES = 1 << 30
_WAVE_FILES = 256
# A database does not say how large a slice is.
_UNKNOWN_BYTES = 64 << 20
_DOWNLOADS_AT_ONCE = 8

log = logging.getLogger(__name__)


@dataclass
class Fetcher:
    listing: Listing
    scratch: Path
    faults: list[ElaalError] = field(default_factory=list)
    _has_given_up: bool = False

    def waves(self, entries: Sequence[Entry]) -> Iterator[list[LogFile]]:
        """The files of one wave are deleted when the next is asked for."""
        at_once = 1 if self.listing.table else _DOWNLOADS_AT_ONCE
        for wave in _split(entries):
            with TemporaryDirectory(dir=self.scratch) as folder:
                with ThreadPoolExecutor(at_once) as pool:
                    files = list(pool.map(partial(self.fetch, folder=Path(folder)), wave))
                if self.faults and self.listing.table:
                    return
                yield [file for file in files if file]

    def fetch(self, entry: Entry, folder: Path) -> LogFile | None:
        if isinstance(entry.content, str):
            path, size = Path(entry.content), entry.size
        elif self._has_given_up:
            return None
        else:
            path = folder / uuid4().hex
            try:
                entry.content(path)
            except ReplacedError:
                log.warning(
                    "%s changed while it was read, and is left for the next run.", entry.name
                )
                return None
            except ElaalError as fault:
                self.faults.append(fault)
                self._has_given_up |= not isinstance(fault, ForbiddenError)
                return None
            size = path.stat().st_size
        table, source = self.listing.table, self.listing.source
        return LogFile(entry.name, path, size, entry.modified_ns, entry.version, table, source)


def _split(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    wave: list[Entry] = []
    copies = size = 0
    for entry in entries:
        if copies >= _WAVE_FILES or size >= _WAVE_BYTES:
            yield wave
            wave, copies, size = [], 0, 0
        wave.append(entry)
        if not isinstance(entry.content, str):
            copies, size = copies + 1, size + (entry.size or _UNKNOWN_BYTES)
    if wave:
        yield wave
