"""Every query's counts, in a file for each hour, so that a version can explain even a rare one.

Each is the warehouse's own file of that hour, under a second name that outlives the hour's next
build. The name is the hour's fingerprint, so versions share the hours that have not changed.
"""

from contextlib import suppress
from pathlib import Path

from elaal.files import is_whole_parquet, link_or_copy, replacing, write_text
from elaal.home import Home
from elaal.warehouse import Sync
from elaal.warehouse.stages import TOTALS

_MODEL = "fct_hourly_cells"
_LIST = "hours.txt"
_WHOLE_WINDOW = "arm_means.parquet"
"""The one file in which a version may hold its counts, in place of hourly files."""


def export(sync: Sync, window: range, home: Home, decision: Path) -> None:
    files = {
        hour: _file(home, built.fingerprint)
        for hour, built in sorted(sync.built_hours.items())
        if hour in window and _MODEL in built.sizes
    }
    # On one line, so that a list that is cut short anywhere lacks its line break.
    write_text(decision / _LIST, " ".join(file.stem for file in files.values()) + "\n")
    for hour, file in files.items():
        if not is_whole_parquet(file):
            with replacing(file) as draft:
                draft.unlink(missing_ok=True)
                link_or_copy(sync.warehouse.history.file(TOTALS, _MODEL, hour), draft)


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


def _digests(listed: Path) -> list[str]:
    return listed.read_text("ascii", errors="replace").split()


def _folder(home: Home) -> Path:
    return home.state / "hours"


def _file(home: Home, digest: str) -> Path:
    return _folder(home) / f"{digest}.parquet"
