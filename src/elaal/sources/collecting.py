"""Has the engine's workers fetch and read a listing's entries, a bounded amount at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from elaal.errors import ElaalError
from elaal.fingerprints import ReadingFingerprint
from elaal.intake.discovery import LogFile
from elaal.intake.job import Job
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Known, Reading
from elaal.intake.reading import read_logs
from elaal.intake.sharding import Workers, read_in_shards
from elaal.settings import Settings
from elaal.sources.fetching import Fetcher, gives_up, in_groups
from elaal.sources.listing import Entry, Listing
from elaal.warning_codes import Code, warn

# A wave's copies are on the disk together, and a bundle is one worker's task.
_WAVE_FILES, _WAVE_BYTES = 10_000, 1 << 30
_BUNDLE_FILES, _BUNDLE_BYTES = 500, 4 << 20
_DOWNLOADS_AT_ONCE = 8


def job_for(listing: Listing, settings: Settings, lake: Lake, scratch: Path) -> Job:
    """Returns the template of a job for any file of the listing. `job_of` fills in the file."""
    source = settings.sources.get(listing.source)
    return Job(
        LogFile("", scratch, 0, 0, part_of=listing.table, source=listing.source),
        None,
        ReadingFingerprint.of(settings, source).admitted,
        source.reading(settings.logs) if source else settings.logs,
        settings.cohorts.names,
        lake,
        scratch,
        holds=source.holds if source else "searches",
        select=source.select if source else None,
        has_outcome_source=settings.has_outcome_source,
        metrics=settings.all_metrics,
        dimensions=settings.all_dimensions,
        control_load=settings.cohorts.control_load,
        source_names=tuple(settings.sources),
    )


def job_of(entry: Entry, pattern: Job, known: Known | None = None) -> Job:
    """Returns the job that reads `entry`, which must have been fetched."""
    table, source, path = pattern.file.part_of, pattern.file.source, Path(str(entry.content))
    file = LogFile(entry.name, path, entry.size, entry.modified_ns, entry.version, table, source)
    return replace(pattern, file=file, known=known)


@dataclass(frozen=True)
class _Bundle:
    entries: list[Entry]
    known: dict[str, Known]
    pattern: Job
    copies: Path


@dataclass
class Collector:
    workers: Workers
    pattern: Job
    known: Mapping[str, Known]
    faults: list[ElaalError] = field(default_factory=list)

    def read(self, entries: Sequence[Entry]) -> Iterator[list[Reading]]:
        """Yields the entries' readings, but none of one that changed or could not be fetched."""
        for wave in in_groups(entries, _WAVE_FILES, _WAVE_BYTES):
            with TemporaryDirectory(dir=self.pattern.scratch) as copies:
                for readings in self._read_wave(wave, Path(copies)):
                    yield list(filter(_counts, readings))
            if self._must_stop:
                return

    @property
    def _must_stop(self) -> bool:
        return bool(self.faults) if self.pattern.file.part_of else gives_up(self.faults)

    def _read_wave(self, entries: list[Entry], copies: Path) -> Iterator[list[Reading]]:
        if self.pattern.file.part_of:  # a table is open in this process alone
            fetcher = Fetcher(copies)
            entries = fetcher.fetch_all(entries, at_once=1)
            self._note(fetcher)
        if self._must_stop or not entries:
            return
        groups = in_groups(entries, _BUNDLE_FILES, _BUNDLE_BYTES)
        bundles = [_Bundle(group, self._known_of(group), self.pattern, copies) for group in groups]
        large = []
        for readings, fetcher in self.workers.map(_read_bundle, bundles):
            self._note(fetcher)
            large += [reading for reading in readings if reading.shards]
            yield [reading for reading in readings if not reading.shards]
            if self._must_stop:
                break
        for reading in large:
            job = replace(self.pattern, file=reading.file, known=self.known.get(reading.file.name))
            yield [read_in_shards(self.workers, job, reading)]

    def _known_of(self, entries: list[Entry]) -> dict[str, Known]:
        return {entry.name: self.known[entry.name] for entry in entries if entry.name in self.known}

    def _note(self, fetcher: Fetcher) -> None:
        self.faults += fetcher.faults
        for name in fetcher.replaced:
            warn(
                Code.FILE_STILL_WRITTEN.warning(
                    f"{name} changed while it was read, and is left for the next run."
                )
            )


def _read_bundle(bundle: _Bundle) -> tuple[list[Reading], Fetcher]:
    fetcher = Fetcher(bundle.copies)
    local = fetcher.fetch_all(bundle.entries, _DOWNLOADS_AT_ONCE)
    jobs = [job_of(entry, bundle.pattern, bundle.known.get(entry.name)) for entry in local]
    return read_logs(jobs), fetcher


def _counts(reading: Reading) -> bool:
    if reading.is_void:
        warn(
            Code.FILE_STILL_WRITTEN.warning(
                f"{reading.file.name} is still being written, and is left for the next run."
            )
        )
    return not reading.is_void
