"""One run of the hourly job. Its steps share a folder, so each can be a process of its own."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Self

from elaal import hours
from elaal.alerts.incidents import WARNING, Incidents, of_failure, of_warnings
from elaal.errors import ElaalError, GateError, UnavailableError, UsageError, disk_faults_explained
from elaal.files import write_text
from elaal.home import Home
from elaal.runs.record import LAST_RUN, RunRecord, Window
from elaal.settings import Settings
from elaal.store.exports import Exports, read_table, unpaused
from elaal.warning_codes import CodedWarning, collecting
from elaal_client.table import Table

WINDOW_FILE = "window.json"
CHALLENGER_FOLDER = "challenger"
_ABANDONED_AFTER_SECONDS = 2 * 24 * 3600


@dataclass(frozen=True)
class Run:
    home: Home
    settings: Settings
    folder: Path
    is_challenger: bool = False

    @classmethod
    def named(cls, home: Home, run_id: str) -> Self:
        """Returns the run with this id (any text): new, or as its earlier steps left it."""
        refuse_emptied_settings(home)
        return cls(
            home, home.working_settings(), _runs(home) / sha256(run_id.encode()).hexdigest()[:16]
        )

    @property
    def decision(self) -> Path:
        """Returns the folder of the table's inputs. It is kept with the version for `explain`."""
        decision = self.folder / "decision"
        return decision / CHALLENGER_FOLDER if self.is_challenger else decision

    @property
    def table_file(self) -> Path:
        return self.folder / "table.json"

    @property
    def file_without_rules(self) -> Path:
        """Returns the file of the table that there would be without rules."""
        return self.folder / "unruled.json"

    def of_challenger(self) -> Self | None:
        """Returns the same run, with the challenger's policy and a decision folder of its own."""
        settings = self.settings.of_challenger()
        return replace(self, settings=settings, is_challenger=True) if settings else None

    def table(self) -> Table:
        if not self.table_file.exists():
            raise UsageError("This run has no table. Run it again from its first step.")
        return read_table(self.table_file)

    def window(self) -> Window:
        if not (self.decision / WINDOW_FILE).exists():
            raise UsageError("This run has no window. Run it again from its first step.")
        return read_window(self.decision)

    def record(self) -> RunRecord:
        file = self.folder / "record.json"
        if file.exists():
            return RunRecord.model_validate_json(file.read_bytes())
        return RunRecord(started_at=hours.now())

    @contextmanager
    def step(self, name: str) -> Iterator[RunRecord]:
        """Holds the home's lock for a step, and saves the record with its warnings and refusal."""
        with disk_faults_explained(), self.home.lock():
            record = self.record()
            record.errors.pop(name, None)
            record.incidents[name], warnings = {}, list[CodedWarning]()
            try:
                with disk_faults_explained(), collecting(warnings):
                    yield record
            except ElaalError as error:
                record.errors[name] = str(error)
                if not isinstance(error, GateError):  # each closed gate is an incident of its own
                    record.incidents[name] |= of_failure(error)
                with suppress(OSError, ElaalError):  # a full disk must not hide the first fault
                    self._save(record, name, warnings)
                raise
            self._save(record, name, warnings)

    def incidents(self) -> dict[str, Incidents]:
        """Returns the run's incidents by step.

        Those of a run for a past hour are named apart, as they must not end the live hour's.
        """
        record = self.record()
        with suppress(ElaalError):
            live = Exports(self.home.exports).live()
            if live and record.as_of and record.as_of < live.as_of:
                return {
                    f"{step} of a backfill": {k: v for k, v in found.items() if WARNING not in k}
                    for step, found in record.incidents.items()
                }
        return record.incidents

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _save(self, record: RunRecord, step: str, warnings: list[CodedWarning]) -> None:
        record.add_warnings(warnings)
        incidents = record.incidents[step]
        incidents |= of_warnings([text for text in warnings if text not in incidents.values()])
        write_text(self.folder / "record.json", record.model_dump_json())
        LAST_RUN.write(self.home.state, record)


def refuse_emptied_settings(home: Home) -> None:
    """Raises an error if an emptied `elaal.yaml` would put every default live at once."""
    if not (home.has_blank_settings() and (live := Exports(home.exports).intact_live())):
        return
    defaults = Settings()
    is_default = live.assignment == defaults.cohorts.assignment()
    with suppress(OSError, ValueError):  # a backup need not hold what a version was decided from
        window = read_window(kept_decision(home, unpaused(live.version)))
        is_default &= window.policy == defaults.policy
    if not is_default:
        raise UsageError(
            f"{home.settings_file} is empty, as after a failed copy, but the live table was made "
            "with other settings than the defaults. Put the file back, or delete it to use the "
            "defaults."
        )


def sweep_abandoned_runs(home: Home) -> None:
    """Deletes old runs' folders, which failed tasks leave so that they can be resumed."""
    for folder in _runs(home).glob("*"):
        with suppress(FileNotFoundError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)


def _runs(home: Home) -> Path:
    return home.state / "runs"


def read_window(decision: Path) -> Window:
    return Window.model_validate_json((decision / WINDOW_FILE).read_bytes())


@contextmanager
def damage_explained(decision: Path) -> Iterator[None]:
    """Turns a failure to read what a version has kept into an error with a remedy."""
    try:
        yield
    except (OSError, ValueError) as error:  # Arrow's and pydantic's errors are among these
        raise UnavailableError(
            f"The counts behind this version, in {decision}, are missing or damaged. The next "
            "`elaal run` keeps new ones."
        ) from error


def kept_decision(home: Home, version: str) -> Path:
    return home.state / "decisions" / version
