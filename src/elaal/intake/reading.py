"""Reads one log file into the lake. Touches no shared state, so it runs on any worker."""

from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from elaal.errors import DataError
from elaal.intake.catalog import Known, Reading, Status
from elaal.intake.columns import NotALogError
from elaal.intake.discovery import LogFile
from elaal.intake.lake import Lake
from elaal.intake.loading import load_file
from elaal.settings import LogSettings


@dataclass(frozen=True)
class Job:
    file: LogFile
    known: Known | None
    rules: str
    """A digest of the settings that bear on how a file is read."""
    logs: LogSettings
    cohorts: tuple[str, ...]
    lake: Lake
    scratch: Path


def read_log(job: Job) -> Reading | None:
    """None where the file changed under our hands: the next run will take it."""
    reading = Reading(job.file)
    try:
        _read(job, reading)
    except NotALogError as error:
        reading.refuse(Status.IGNORED, str(error))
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
    if not reading.rows:
        reading.notes.append("has no rows.")
    if known:
        # The same content again, or with more appended, takes the place of its last reading.
        is_longer = known.admitted_size > 0 and start_digest == known.admitted_digest
        reading.supersedes = known.admitted_id if is_longer else None
        earlier = [batch for batch, owner in known.batches.items() if owner != reading.supersedes]
        later = [batch.id for batch in reading.batches]
        reading.remains = job.lake.without_searches(earlier, later)
        if reading.remains and (lost := job.lake.listings_left_out([*reading.remains], later)):
            reading.notes.append(
                f"has changed, and its new rows replace searches without {lost:,} of their earlier "
                "listings, which no longer count. If they are late installs and no correction, "
                "deliver the earlier content again, and give late installs a file of their own."
            )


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
