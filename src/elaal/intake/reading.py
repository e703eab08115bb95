"""Reads one log file into the lake. Touches no shared state, so it runs on any worker."""

from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from elaal.errors import DataError
from elaal.intake.catalog import Known, Reading, Status
from elaal.intake.columns import NotALogError
from elaal.intake.corrections import correct
from elaal.intake.discovery import LogFile
from elaal.intake.lake import Lake
from elaal.intake.loading import load_file
from elaal.settings import Holds, LogSettings


@dataclass(frozen=True)
class Job:
    file: LogFile
    known: Known | None
    rules: str
    """A digest of the settings that bear on how a file is read."""
    logs: LogSettings
    """With the reading keys that the file's source sets for itself."""
    cohorts: tuple[str, ...]
    lake: Lake
    scratch: Path
    holds: Holds = "searches"
    select: str | None = None
    has_outcome_source: bool = False
    """Whether any source of the home holds outcomes, so that searches need none of their own."""


def read_log(job: Job) -> Reading | None:
    """None where the file changed under our hands: the next run will take it."""
    reading = Reading(job.file)
    try:
        _read(job, reading)
    except NotALogError as error:
        reading.refuse(Status.REJECTED if job.file.part_of else Status.IGNORED, str(error))
    except DataError as error:
        reading.refuse(Status.REJECTED, str(error))
    except FileNotFoundError:
        if not job.file.has_changed():
            raise
    return None if job.file.has_changed() else reading


def _read(job: Job, reading: Reading) -> None:
    known = job.known
    reading.digest, start_digest = _digests(job.file.path, known.admitted_size if known else 0)
    if known and known.digest == reading.digest and known.is_settled_under(job.rules):
        reading.is_unchanged = True
        return
    load_file(job, reading, job.file.path)
    if known:
        # The same content again, or with more appended, takes the place of its last reading.
        is_longer = known.admitted_size > 0 and start_digest == known.admitted_digest
        # A database gives the same rows in any order, so only their version shows them the same.
        is_same = known.version and (known.version, known.digest) == (
            job.file.version,
            known.admitted_digest,
        )
        reading.supersedes = known.admitted_id if is_longer or is_same else None
        earlier = [batch for batch, owner in known.batches.items() if owner != reading.supersedes]
        correction = correct(job.lake, earlier, reading.batches, row_by_row=bool(job.file.part_of))
        reading.remains = correction.remains
        reading.notes += correction.notes


def _digests(path: Path, start_size: int) -> tuple[str, str]:
    """Of the whole file, and of its first `start_size` bytes."""
    digest = sha256()
    try:
        with path.open("rb") as file:
            while (left := start_size - file.tell()) and (block := file.read(min(left, 1 << 20))):
                digest.update(block)
            start = digest.hexdigest()
            while block := file.read(1 << 20):
                digest.update(block)
    except PermissionError:
        raise DataError("elaal has no permission to read it. Make it readable.") from None
    return digest.hexdigest(), start
