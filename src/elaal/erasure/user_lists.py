"""Reads a file of user ids, one to a line."""

import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from elaal.errors import DataError, UsageError
from elaal.intake.formats.unpacking import unpack
from elaal.settings import LogSettings
from elaal.settings.reading import header_key

_HEADERS = {"userid", "deviceid"}
_LINES_OF_TITLES = 5
_DELIMITERS = re.compile("[,;\t|]")


def read_user_ids(path: Path, logs: LogSettings, scratch: Path) -> set[str]:
    """Returns the ids in the file. No refusal shows a line of it, since that may be an id."""
    lines = (line.lstrip("\ufeff").strip() for line in _text(path, logs, scratch).split("\n"))
    ids = [line for line in lines if line]
    headers = _HEADERS | {header_key(logs.columns.get("user_id", "user_id"))}
    for line in ids[:_LINES_OF_TITLES]:
        first, *others = map(header_key, _DELIMITERS.split(line))
        if headers.intersection([first, *others]):
            if any(others):
                raise _refusal(path, "it has several columns")
            ids.remove(line)
            break
    if not (found := set(map(_unquoted, ids)) - {""}):
        raise _refusal(path, "it holds no id")
    return found


def _text(path: Path, logs: LogSettings, scratch: Path) -> str:
    try:
        content = path.read_bytes()  # once, since it may be a pipe
    except OSError as error:
        raise _refusal(path, f"it cannot be read ({error.strerror})") from None
    with TemporaryDirectory(dir=scratch) as folder, suppress(DataError):
        (copy := Path(folder, "given")).write_bytes(content)
        if (file := unpack(copy, Path(folder), logs)).kind == "text":
            return file.path.read_text("utf-8")
    raise _refusal(path, "it is not plain text, or its encoding is unclear")


def _refusal(path: Path, cause: str) -> UsageError:
    return UsageError(
        f"Nothing was erased, because {path} cannot be used: {cause}. Save it as UTF-8 text with "
        "one id a line."
    )


def _unquoted(line: str) -> str:
    """Returns a line's id without the quotes and the empty cells that a spreadsheet may add."""
    cell = line.rstrip(",;\t ")
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"').strip() if is_quoted else cell
