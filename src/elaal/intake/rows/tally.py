"""Counts a file's good and bad rows as they are judged, and then admits or rejects it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from elaal.errors import DataError
from elaal.intake.file_notes import gist
from elaal.intake.job import Job
from elaal.intake.lake.checks import Fault
from elaal.intake.lake.records import Reading
from elaal.intake.profile.profile import Profile
from elaal.intake.rows.quarantine import Quarantine
from elaal.warning_codes import Code, CodedWarning

# Up to this many bad rows a doomed file is read on, for the sake of a complete message.
_BAD_ROWS_WORTH_COUNTING = 100_000
# These faults leave values empty, which may be why rows are bad.
_CAUSES = (Code.CHANGE_FEED, Code.SIBLING_COLUMN)
_REFUNDS = (
    "A log of searches cannot have negative amounts. Deliver refunds and reversals in a source "
    "with `holds: outcomes`."
)


class BadRowsError(DataError):
    """A file has a greater share of bad rows than the settings allow."""

    def __init__(self, message: str, faults: list[Fault]) -> None:
        super().__init__(message)
        self.faults = faults


@dataclass
class Tally:
    job: Job
    quarantine: Quarantine
    rows: int = 0
    most_rows: int = 0
    """An upper bound on the number of rows in the whole file."""
    notes: set[CodedWarning] = field(default_factory=set)
    has_negative_amounts: bool = False
    profile: Profile | None = None

    @classmethod
    def of(cls, job: Job, reading: Reading) -> "Tally":
        return cls(job, Quarantine(job.lake.quarantine_file(reading.id), job.file.name))

    def add(self, later: "Tally") -> None:
        """Adds the tally of a later part of the same file."""
        self.rows += later.rows
        self.note_once(later.notes)
        if self.profile and later.profile:
            self.profile.add(later.profile)
        self.profile = self.profile or later.profile
        self.has_negative_amounts |= later.has_negative_amounts
        self.quarantine.take_over(later.quarantine)

    def note_once(self, notes: Iterable[CodedWarning]) -> None:
        """Adds those notes that no earlier part of the file has given, with whatever numbers."""
        for note in notes:
            if all(gist(note) != gist(earlier) for earlier in self.notes):
                self.notes.add(note)

    def reject_if_doomed(self) -> None:
        allowed = max(self.job.logs.max_bad_share * self.most_rows, _BAD_ROWS_WORTH_COUNTING)
        if self.quarantine.rows > allowed:
            raise self._too_many_bad_rows()

    def conclude(self, reading: Reading) -> None:
        job, bad = self.job, self.quarantine.rows
        reading.rows, reading.quarantined = self.rows, bad
        reading.has_unknown_cohorts = "cohort" in self.quarantine.faulted_columns
        if self.rows and bad / self.rows > job.logs.max_bad_share:
            raise self._too_many_bad_rows()
        if bad:
            reading.faults = self.quarantine.faults
            reading.notes.append(
                Code.BAD_ROWS.warning(
                    f"has {bad:,} bad rows, now in the quarantine: {self._summary()}"
                )
            )
        reading.notes += sorted(self.notes)
        reading.profile = self.profile
        if not self.rows and not job.file.part_of:
            reading.notes.append(
                Code.FILE_EMPTY.warning(
                    f"has no rows{' that its select keeps' if job.select else ''}."
                )
            )

    def _summary(self) -> str:
        numbering = " The row numbers refer to the result of its select." if self.job.select else ""
        refunds = f" {_REFUNDS}" if self.has_negative_amounts else ""
        return f"{self.quarantine.summary()}.{numbering}{refunds}"

    def _too_many_bad_rows(self) -> BadRowsError:
        bad = self.quarantine.rows
        causes = "".join(f" It {note}" for note in sorted(self.notes) if note.code in _CAUSES)
        return BadRowsError(
            f"{bad:,} of {self.rows:,} rows are bad ({bad / self.rows:.2%}), and "
            f"logs.max_bad_share allows {self.job.logs.max_bad_share:.2%}: {self._summary()} "
            f"Correct the file or the settings, and the next run will read it again.{causes}",
            self.quarantine.faults,
        )
