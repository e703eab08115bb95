"""Writes that a crash cannot leave half done."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` once it is whole and on disk.

    The draft's name is fixed, so that the next write reclaims what a killed one left. Writers of
    one path must therefore hold a lock.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.tmp")
    try:
        yield draft
        flush_to_disk(draft)
        draft.replace(path)
        flush_to_disk(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_json(path: Path, document: Any) -> None:
    write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def flush_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """Gives a file that never changes in place a second name, which must be free."""
    try:
        os.link(source, target)
    except FileExistsError:
        raise
    except OSError:  # not every file system has links
        shutil.copyfile(source, target)


def is_whole_parquet(path: Path) -> bool:
    """Returns whether the file is there and has its end.

    This is far quicker than opening it as Parquet.
    """
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 4, 4))
            return file.read() == b"PAR1"
    except FileNotFoundError:
        return False


def bundled(folder: str) -> Path:
    """Returns the folder `dbt_project`, `dags` or `plugins`: the checkout's, else the wheel's."""
    package = Path(__file__).parent
    in_checkout = package.parent.parent / folder
    if package.parent.name == "src" and in_checkout.is_dir():
        return in_checkout
    return package / "_bundled" / folder
