"""Removes erased users from what is derived from the lake, and from messages that quote rows."""

import json
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.files import replacing
from elaal.home import Home
from elaal.intake.lake.compaction import repair_compacted_files
from elaal.state.databases import upgrade
from elaal.state.documents import rewrite_documents
from elaal.warehouse.opening import warehouse_folder

_MESSAGES = ("*.jsonl", "runs/*/*.json", "airflow/logs/**/*.log")
# Airflow's logs are long, and only these of their lines quote what a file holds.
_QUOTES_ROWS = re.compile("rejected|quarantine")
_DRAFTS = ("runs/*/.*.tmp", "quarantine/.*.tmp")
_ENGINES_LOGS = ("dbt/*/logs/*", "dbt/*/target/run_results.json", "spark/*.log*")


def finish_erasure(home: Home, eraser: RowEraser) -> None:
    """Removes the registered users from all stored state.

    Call it under the home's lock. Each part can be done again, and the last says that all are done.
    """
    register, catalog = eraser.register, eraser.catalog
    upgrade(home.state)
    eraser.clean_stored()
    repair_compacted_files(eraser.lake, catalog)
    eraser.lake.keep_only(*catalog.stored_ids())
    _delete(warehouse_folder(home))
    for folder in snapshots(home):
        if not home.is_locked(folder.name):
            _delete(folder)
    for pattern in ("scratch", "spark/scratch/*", *_DRAFTS):
        for path in home.state.glob(pattern):
            _delete(path)
    for file in (file for pattern in _ENGINES_LOGS for file in home.state.glob(pattern)):
        file.write_bytes(b"")  # a failed query's error may quote a row
    for file in (file for pattern in _MESSAGES for file in home.state.glob(pattern)):
        with suppress(FileNotFoundError):  # a run that has ended removes its folder without a lock
            _redact_file(file, register)
    eraser.clean_checks()
    rewrite_documents(home.state, lambda text: _in_each_text(text, partial(_redacted, register)))
    register.end()


def snapshots(home: Home) -> list[Path]:
    """Lists the snapshots of the warehouse. Each is in use while the lock of its name is held."""
    return sorted(home.state.glob("snapshots/*"))


def _delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _redacted(register: Register, text: str) -> str:
    """Redacts only sentences, since a lone word is a key, a status or the name of a file."""
    return register.redact(text) if " " in text else text


def _redact_file(file: Path, register: Register) -> None:
    def redacted(text: str) -> str:
        is_wanted = file.suffix != ".log" or _QUOTES_ROWS.search(text)
        return _redacted(register, text) if is_wanted else text

    content = file.read_text("utf-8", errors="surrogateescape")
    parts = [content] if file.suffix == ".json" else content.split("\n")
    cleaned = [_in_each_text(part, redacted) for part in parts]
    if cleaned != parts:
        with replacing(file) as draft:
            draft.write_text("\n".join(cleaned), "utf-8", errors="surrogateescape")


def _in_each_text(part: str, change: Callable[[str], str]) -> str:
    """Applies `change` to the text, or only to its strings if it is JSON, so that it stays JSON."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {change(key): changed(item) for key, item in value.items()}
        if isinstance(value, list):
            return [changed(item) for item in value]
        return change(value) if isinstance(value, str) else value

    try:
        document = json.loads(part)
    except ValueError:
        return change(part)
    return part if (cleaned := changed(document)) == document else json.dumps(cleaned)
