"""Every query's counts, in a file for each hour, so that a version can explain even a rare one.

A file is named by the hour's fingerprint. Versions share it, and a run writes only the hours that
have changed.
"""

import shutil
from contextlib import suppress
from pathlib import Path

from elaal.files import flush_to_disk, is_whole_parquet, write_text
from elaal.home import Home
from elaal.warehouse import Sync, Warehouse

_LIST = "hours.txt"
_WHOLE_WINDOW = "arm_means.parquet"
"""The one file in which a version may hold its counts, in place of hourly files."""
_HOURS_AT_ONCE = 96


def export(sync: Sync, window: range, home: Home, decision: Path) -> None:
    files = {
        h: _file(home, name) for h, name in sync.fingerprints("fct_hourly_cells", window).items()
    }
    write_text(decision / _LIST, "\n".join(file.stem for file in files.values()) + "\n")
    missing = [hour for hour, file in files.items() if not is_whole_parquet(file)]
    for start in range(0, len(missing), _HOURS_AT_ONCE):
        hours = missing[start : start + _HOURS_AT_ONCE]
        _write(sync.warehouse, {hour: files[hour] for hour in hours}, _folder(home) / ".drafts")


def files_of(home: Home, decision: Path) -> list[Path]:
    """Returns a version's files of counts, whose rows add up to the window's."""
    if not (decision / _LIST).exists():
        return [decision / _WHOLE_WINDOW]
    if not (decision / _LIST).read_bytes().endswith(b"\n"):
        raise ValueError(f"{decision / _LIST} is cut short")
    return [_file(home, digest) for digest in _digests(decision / _LIST)]


def sweep(home: Home) -> None:
    """Deletes the files that no kept version and no unfinished run lists."""
    lists = [file for top in ("decisions", "runs") for file in (home.state / top).rglob(_LIST)]
    needed: set[str] = set()
    for listed in lists:
        with suppress(FileNotFoundError):  # a run that has ended removes its folder without a lock
            needed.update(_digests(listed))
    for file in _folder(home).glob("*.parquet"):
        if file.stem not in needed:
            file.unlink()


def _write(warehouse: Warehouse, files: dict[int, Path], drafts: Path) -> None:
    shutil.rmtree(drafts, ignore_errors=True)
    drafts.parent.mkdir(exist_ok=True)
    written = warehouse.database.export_by_hour(
        "select search_hour, query, arm, searches, conversions, revenue from fct_hourly_cells "
        f"where search_hour in ({', '.join(map(str, files))})",
        "search_hour",
        drafts,
    )
    for hour, draft in written.items():
        flush_to_disk(draft)
        draft.replace(files[hour])
    flush_to_disk(drafts.parent)
    shutil.rmtree(drafts)


def _digests(listed: Path) -> list[str]:
    return listed.read_text("ascii", errors="replace").split()


def _folder(home: Home) -> Path:
    return home.state / "hours"


def _file(home: Home, digest: str) -> Path:
    return _folder(home) / f"{digest}.parquet"
