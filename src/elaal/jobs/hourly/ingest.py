"""The first step: new and changed files go into the lake."""

import logging
import shutil
import time
from dataclasses import replace
from pathlib import Path

from elaal import hours
from elaal.errors import DataError
from elaal.intake.catalog import Catalog, Known, Reading, Status, open_catalog
from elaal.intake.discovery import LogFile, find_logs, find_matches
from elaal.intake.lake import Lake
from elaal.intake.reading import Job, read_log
from elaal.intake.rules import Rules, digest_of_format_1
from elaal.runs.record import FileRecord, RunRecord
from elaal.runs.run import Run, sweep_abandoned_runs
from elaal.runs.suite_results import keep_results
from elaal.settings import Settings, SourceSettings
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
    owners = _claims(run, files)
    files = [file for file, _ in owners.values()]
    catalog.recall_expired(settings.logs.keep_days)
    if settings.logs.keep_days:
        new = Rules.of(settings).admitted
        catalog.rename_rules(digest_of_format_1(settings), new, settings.logs.keep_days)
    known = catalog.known_files()
    catalog.mark_present({name: name in owners for name in known})
    known = catalog.known_files()
    rules = {
        name: Rules.of(settings, settings.sources.get(name)) for name in ("", *settings.sources)
    }
    due = [
        (file, source)
        for file, source in owners.values()
        if not (was := known.get(file.name))
        or (was.size, was.modified_ns) != (file.size, file.modified_ns)
        or not was.digest
        or was.is_due_under(rules[source])
    ]
    if not due:
        return
    log.info("Reading %d new or changed log file%s", len(due), "s" if due[1:] else "")
    scratch = _emptied(home.state / "scratch")
    jobs = [
        _job(run, file, known.get(file.name), rules[name], settings.sources.get(name), scratch)
        for file, name in due
    ]
    validations, last_progress = {}, time.monotonic()
    for done, (job, reading) in enumerate(
        zip(jobs, engine_for(home, settings).map(read_log, jobs), strict=True), start=1
    ):
        if reading is None:
            log.warning("%s is still being written, and is left for the next run.", job.file.name)
            continue
        catalog.record([reading], rules[owners[job.file.name][1]])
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


def _claims(run: Run, files: list[LogFile]) -> dict[str, tuple[LogFile, str]]:
    """Each file by its name, with its source. A file that a source claims keeps its name."""
    in_logs = {file.path.resolve(): file for file in files}
    owners = {file.name: (file, "") for file in files}
    for name, source in run.settings.sources.items():
        for found in find_matches(run.home.root, source.url.get_secret_value()):
            file = in_logs.get(found.path.resolve(), replace(found, name=f"{name}:/{found.name}"))
            owners[file.name] = (file, name)
    return owners


def _job(
    run: Run,
    file: LogFile,
    known: Known | None,
    rules: Rules,
    source: SourceSettings | None,
    scratch: Path,
) -> Job:
    settings = run.settings
    return Job(
        file,
        known,
        rules.admitted,
        source.reading(settings.logs) if source else settings.logs,
        settings.cohorts.names,
        Lake(run.home.state),
        scratch,
        holds=source.holds if source else "searches",
        select=source.select if source else None,
        has_outcome_source=settings.has_outcome_source,
    )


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


def _expire(catalog: Catalog, settings: Settings) -> None:
    if settings.logs.keep_days and (batches := catalog.standing_batches()):
        # Counted from the newest row, so that a pause in the logs does not empty the lake.
        newest = min(max(batch.last_hour for batch in batches), hours.hour_of(hours.now()))
        catalog.expire(newest - 24 * settings.logs.keep_days, settings.logs.keep_days)


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder
