"""The file `state/format`, which keeps a release away from state that it would misread."""

from pathlib import Path

from elaal.errors import UsageError
from elaal.files import write_text

STATE_FORMAT = 3


def stored_format(state: Path) -> int | None:
    """Returns the format's number, or None if the file is missing or holds no number."""
    file = state / "format"
    found = file.read_text(errors="replace").strip() if file.exists() else ""
    return int(found) if found.isdecimal() else None


def refuse_unknown_format(state: Path) -> None:
    if (found := stored_format(state)) not in (None, *range(1, STATE_FORMAT + 1)):
        raise UsageError(
            f"{state} has format {found}, and this elaal reads format {STATE_FORMAT}. "
            "Nothing was changed. Upgrade elaal to open this home."
        )


def write_format(state: Path) -> None:
    """Records the format, which shuts earlier releases out.

    Call it before storing anything that they would misread.
    """
    if stored_format(state) != STATE_FORMAT:
        write_text(state / "format", f"{STATE_FORMAT}\n")
