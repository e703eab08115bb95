"""Withdraws a file's rows, or erases users."""

import logging
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from elaal import hours
from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.erasure.traces import finish_erasure, snapshots
from elaal.erasure.user_lists import read_user_ids
from elaal.errors import ElaalError, UsageError
from elaal.home import Home
from elaal.intake.discovery import as_text
from elaal.intake.lake.catalog import Catalog, open_catalog
from elaal.intake.lake.compaction import repair_compacted_files
from elaal.intake.lake.damage import damaged_files
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Seen
from elaal.jobs.hourly.backfill import backfill
from elaal.jobs.hourly.old_files import read_old_files
from elaal.report.words import counted
from elaal.runs.accounting import update_row_totals
from elaal.runs.record import RunRecord
from elaal.settings import Settings
from elaal.sources.patterns import split_pattern
from elaal.store import audit_log
from elaal.warehouse import Sync, with_sync

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Erasure:
    users: int
    users_found: int
    rows: int


def forget(home: Home, file: str) -> tuple[str, int]:
    """Withdraws the rows of a file, folder, table or source. Returns its name and their number."""
    settings, lake = home.settings(), Lake(home.state)
    unknown = UsageError(
        f"No file {file!r} has been read in {home.root}. Give its path under logs/, as `elaal "
        "status --json` lists it under files, or the name of a source."
    )
    if not lake.folder.is_dir():
        raise unknown
    with home.lock():
        names = _meanings(file, home, settings)
        _read_if_waiting(names, home, settings)
        with open_catalog(lake, create=True) as catalog:
            if file_id := _damaged_file_named(file, lake, catalog):
                name, rows = f"state/lake/{file_id}.parquet", _drop_rows_of(file_id, catalog)
            elif match := _best_match(names, catalog.files_under()):
                name, rows = match[0], catalog.forget(match[1])
            else:
                raise unknown
            audit_log.record(home, "forget", f"{counted(rows, 'row')} of {name}")
            repair_compacted_files(lake, catalog)
            lake.keep_only(*catalog.stored_ids())
        _sync(home, settings)
    return name, rows


def erase(home: Home, user_ids: Collection[str], users_file: Path | None) -> Erasure:
    settings, lake = home.working_settings(), Lake(home.state)
    ids = {user_id.strip() for user_id in user_ids}
    if "" in ids:
        raise UsageError("Nothing was erased, because a --user is empty. Give the user's id.")
    with home.lock():
        if users_file:
            (scratch := home.state / "scratch").mkdir(exist_ok=True)
            ids |= read_user_ids(users_file, settings.logs, scratch)
        with open_catalog(lake, create=True) as catalog:
            eraser = RowEraser(
                catalog, lake, Register(catalog.database), settings.logs.search_span_hours
            )
            eraser.register.begin(ids)
            finish_erasure(home, eraser)
        detail = f"{counted(len(ids), 'user')}, {counted(eraser.rows, 'row')}"
        audit_log.record(home, "erasure", detail)
    # A report's lock is taken before the run's, so it is waited for only now.
    for folder in snapshots(home):
        with home.lock(folder.name):
            shutil.rmtree(folder, ignore_errors=True)
    try:
        if lake.holds_batches() or eraser.rows:
            log.info("Rebuilding the warehouse from the lake")
            _sync(home, settings)
            backfill(home, settings)
    except ElaalError as error:
        raise type(error)(
            f"The users are erased, but the warehouse could not be rebuilt. {error}"
        ) from None
    return Erasure(len(ids), len(eraser.users & ids), eraser.rows)


def _sync(home: Home, settings: Settings) -> None:
    def account(sync: Sync) -> None:
        sync.build_recent()
        update_row_totals(home, sync.distinct_rows())

    with_sync(home, settings, account)


def _damaged_file_named(file: str, lake: Lake, catalog: Catalog) -> str | None:
    return next(
        (i for i in damaged_files(lake, catalog) if Path(file).name == f"{i}.parquet"), None
    )


def _drop_rows_of(file_id: str, catalog: Catalog) -> int:
    lost = [batch for batch in catalog.all_batches() if batch.file_id == file_id]
    for batch in lost:
        catalog.lessen_batch(batch, None)
    return sum(batch.rows for batch in lost)


def _read_if_waiting(names: list[str], home: Home, settings: Settings) -> None:
    """Reads the named files now, if they are still waiting for the backfill.

    Only a content that has been read can be known, and kept out, when a run meets it.
    """
    folders = tuple(filter(None, map(_as_folder, names)))

    def is_meant(source: str, name: str) -> bool:
        return name in names or name.startswith(folders) or (bool(source) and source in names)

    read_old_files(home, settings, RunRecord(started_at=hours.now()), is_wanted=is_meant)


def _best_match(names: list[str], known: Mapping[str, Seen]) -> tuple[str, list[str]] | None:
    """Returns the best matching name and its files.

    A file, table or source by any of the names comes before a folder.
    """
    for find in (_members, _in_folder):
        for name in names:
            if files := find(name, known):
                return name, files
    return None


def _members(name: str, known: Mapping[str, Seen]) -> list[str]:
    """Returns the file of this name, or else all files of the source or table of this name."""
    if name in known:
        return [name]
    table = name.rstrip("/") + "/"
    return [
        file for file, was in known.items() if name and (was.source == name or was.part_of == table)
    ]


def _in_folder(name: str, known: Mapping[str, Seen]) -> list[str]:
    folder = _as_folder(name)
    return [file for file in known if file.startswith(folder)] if folder else []


def _as_folder(name: str) -> str | None:
    """Returns the name as a folder's prefix, or None if it is the root of a source.

    It never matches all of logs/ or of a source, which an empty variable in a script would name.
    """
    folder = name.rstrip("/") + "/"
    return None if folder.endswith(":/") else folder


def _meanings(file: str, home: Home, settings: Settings) -> list[str]:
    """Returns each name that may be meant: as given, or from logs/, a source, the home or here."""
    logs, paths = home.logs(settings), [home.root / file, Path.cwd() / file]
    names = [file, *(os.path.relpath(path, logs) for path in (logs / file, *paths))]
    names += [os.path.relpath(path.resolve(), logs.resolve()) for path in (logs / file, *paths)]
    for name, source in settings.sources.items():
        url = split_pattern(os.path.expandvars(source.url.get_secret_value()))[0]
        folder = (home.root / Path(url).expanduser()).resolve()
        keys = [file, file.removeprefix(f"{name}/"), file.removeprefix(url).lstrip("/")]
        keys += [os.path.relpath(path.resolve(), folder) for path in paths]
        if file == url or any(path.resolve() == folder for path in paths):
            keys += [Path(url).name, ""]  # the url names one file, or one table
        names += [f"{name}:/{key}" for key in keys]
    return [as_text(name) for name in names]
