"""Withdraws a file's rows."""

import os
from pathlib import Path

from elaal.errors import UsageError
from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.discovery import as_text
from elaal.intake.lake import Lake
from elaal.runs.accounting import loaded_rows, update_row_totals
from elaal.warehouse.levelling import with_warehouse


def forget(home: Home, file: str) -> tuple[str, int]:
    """The name by which the file is known, and the rows withdrawn."""
    settings, lake = home.settings(), Lake(home.state)
    unknown = UsageError(
        f"No file {file!r} has been read in {home.root}. Give its path under logs/, as `elaal "
        "status --json` lists it under files."
    )
    if not lake.folder.is_dir():
        raise unknown
    with home.lock():
        with open_catalog(lake, create=True) as catalog:
            known = catalog.known_files()
            name = next((n for n in _readings(file, home, home.logs(settings)) if n in known), None)
            if name is None:
                raise unknown
            rows = catalog.forget(name)
            lake.keep_only(*catalog.stored_ids())
        update_row_totals(home, with_warehouse(home, settings, loaded_rows))
    return name, rows


def _readings(file: str, home: Home, logs: Path) -> list[str]:
    """What the user may mean: a path from logs/, from the home, or from the current folder."""
    paths = [logs / file, home.root / file, Path.cwd() / file]
    names = [os.path.relpath(path, logs) for path in paths]
    names += [os.path.relpath(path.resolve(), logs.resolve()) for path in paths]
    return [as_text(name) for name in names]
