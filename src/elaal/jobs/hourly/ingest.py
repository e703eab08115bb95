"""The first step: new and changed files go into the lake."""

import json
import logging
import shutil
import time
from hashlib import sha256
from pathlib import Path

from elaal import hours
from elaal.errors import DataError
from elaal.intake.catalog import Catalog, Reading, Status, open_catalog
from elaal.intake.discovery import find_logs
from elaal.intake.lake import Lake
from elaal.intake.reading import Job, read_log
from elaal.runs.record import FileRecord, RunRecord
from elaal.runs.run import Run, sweep_abandoned_runs
from elaal.runs.suite_results import keep_results
from elaal.settings import Settings
from elaal.settings.reading import ReadingSettings
from elaal.warehouse import engine_for

_SECONDS_BETWEEN_PROGRESS = 5
_REJECTIONS_SPELLED_OUT = 5

log = logging.getLogger(__name__)


def ingest(run: Run) -> None:
    """Never fails for a bad file: `refuse_rejected_files` does, once the table is out."""
    lake = Lake(run.home.state)
    with run.step("ingest") as record, open_catalog(lake, create=True) as catalog:
        sweep_abandoned_runs(run.home)
        try:
            _read_files(run, catalog, record)
            _expire(catalog, run.settings)
        finally:
            lake.keep_only(*catalog.stored_ids())


def refuse_rejected_files(run: Run) -> None:
    """Those that this run rejected, unless they were mended or removed before it was resumed."""
    with open_catalog(Lake(run.home.state)) as catalog:
        still = catalog.refused(Status.REJECTED)
    rejected = list({f.file: f for f in run.record().files if f.file in still}.values())
    lines = [f"{f.file} was rejected: {f.reason}" for f in rejected[:_REJECTIONS_SPELLED_OUT]]
    if more := rejected[_REJECTIONS_SPELLED_OUT:]:
        lines.append(f"So were {len(more):,} more files; `elaal status` lists them.")
    if lines:
        raise DataError("\n".join(lines))


def _read_files(run: Run, catalog: Catalog, record: RunRecord) -> None:
    home, settings = run.home, run.settings
    ours = (home.state, home.exports, home.reports, home.settings_file, home.brands_file)
    files = find_logs(home.logs(settings), excluded=ours)
    catalog.mark_present({file.name for file in files})
    known, rules = catalog.known_files(), _rules(settings)
    due = [f for f in files if f.name not in known or known[f.name].needs_reading(f, rules)]
    if not due:
        return
    log.info("Reading %d new or changed log file%s", len(due), "s" if due[1:] else "")
    scratch = _emptied(home.state / "scratch")
    lake, cohorts = Lake(home.state), settings.cohorts.names
    jobs = [Job(f, known.get(f.name), rules, settings.logs, cohorts, lake, scratch) for f in due]
    validations, last_progress = {}, time.monotonic()
    for done, (job, reading) in enumerate(
        zip(jobs, engine_for(home, settings).map(read_log, jobs), strict=True), start=1
    ):
        if reading is None:
            log.warning("%s is still being written, and is left for the next run.", job.file.name)
            continue
        catalog.record(reading, rules)
        was = job.known
        is_old_news = was and (was.digest, was.reason) == (reading.digest, reading.reason)
        if not reading.is_unchanged and not (is_old_news and reading.reason):
            _announce(reading, record)
        if reading.validation:
            validations[job.file.name] = reading.validation
        if time.monotonic() - last_progress > _SECONDS_BETWEEN_PROGRESS:
            log.info("  %d of %d files read", done, len(jobs))
            last_progress = time.monotonic()
    keep_results(home, validations)


def _announce(reading: Reading, record: RunRecord) -> None:
    name = reading.file.name
    record.files.append(
        FileRecord(
            file=name,
            status=reading.status,
            rows=reading.rows,
            quarantined=reading.quarantined,
            reason=reading.reason,
        )
    )
    for note in reading.notes:
        log.warning("%s %s", name, note)
    if reading.status == Status.IGNORED:
        log.warning("%s is no search log, and was passed over.", name)


def _rules(settings: Settings) -> str:
    # Defaults are left out, so that an upgrade which adds a setting rereads nothing.
    logs = settings.logs.model_dump(
        include=set(ReadingSettings.model_fields), exclude_defaults=True
    )
    cohorts = sorted(name.casefold() for name in settings.cohorts.names)
    return sha256(json.dumps([logs, cohorts], sort_keys=True).encode()).hexdigest()


def _expire(catalog: Catalog, settings: Settings) -> None:
    if settings.logs.keep_days and (batches := catalog.standing_batches()):
        # Counted from the newest row, so that a pause in the logs does not empty the lake.
        newest = min(max(batch.last_hour for batch in batches), hours.hour_of(hours.now()))
        catalog.expire(before_hour=newest - 24 * settings.logs.keep_days)


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder
