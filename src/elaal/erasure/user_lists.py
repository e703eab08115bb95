"""Reads a file of user ids, one to a line."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from elaal.errors import DataError, UsageError
from elaal.intake.columns import header_key
from elaal.intake.unpacking import unpack
from elaal.settings import LogSettings

_HEADERS = {"userid", "deviceid"}
_DELIMITERS = re.compile("[,;\t|]")


def read_user_ids(path: Path, logs: LogSettings, scratch: Path) -> set[str]:
    """No refusal shows a line of the file, since that may be an id."""
    refusal = f"Nothing was erased, because {path} cannot be used"
    try:
        with TemporaryDirectory(dir=scratch) as folder:
            copy = Path(folder, "given")
            copy.write_bytes(_content(path))  # a pipe can be read only once
            file = unpack(copy, Path(folder), logs)
            if file.kind != "text":
                raise DataError("it is not text.")
            lines = file.path.read_text("utf-8").split("\n")
    except DataError as error:
        raise UsageError(f"{refusal}: {error} Give one id a line.") from None
    ids = [text for line in lines if (text := line.lstrip("\ufeff").strip())]
    headers = _HEADERS | {header_key(logs.columns.get("user_id", "user_id"))}
    first = [header_key(field) for field in _DELIMITERS.split(ids[0])] if ids else []
    if headers.intersection(first):
        if any(first[1:]) or not first[0]:
            raise UsageError(f"{refusal}: it has several columns. Give one id a line.")
        ids = ids[1:]
    if not ids:
        raise UsageError(f"{refusal}: it holds no id. Give one id a line.")
    return set(map(_unquoted, ids)) - {""}


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{error.strerror}.") from None


def _unquoted(line: str) -> str:
    """As a spreadsheet writes a column: perhaps in quotes, and with empty cells after it."""
    cell = line.rstrip(",;\t ")
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"').strip() if is_quoted else cell
