"""Makes a new home."""

import os
import re
from importlib.resources import files
from pathlib import Path

from elaal.files import write_text
from elaal.home import Home


def init(home: Home) -> bool:
    """Sets up the home, and returns whether it wrote `elaal.yaml`. Existing files are kept."""
    is_new = not home.settings_file.exists()
    if is_new:
        write_text(home.settings_file, (files("elaal.settings") / "elaal.yaml").read_text())
    home.logs(home.settings()).mkdir(parents=True, exist_ok=True)
    if not os.path.lexists(home.gitignore):
        lines = ["# Only the settings, the rules and the brands belong in git.", *_ignored(home)]
        write_text(home.gitignore, "\n".join(lines) + "\n")
    return is_new


def lines_missing_from_gitignore(home: Home) -> list[str]:
    """Returns the lines that `init` would have written, and that the user's own file lacks."""
    text = home.gitignore.read_text(errors="replace") if home.gitignore.is_file() else ""
    present = {line.strip().strip("/") for line in text.splitlines()}
    return [line for line in _ignored(home) if line.strip("/") not in present]


def _ignored(home: Home) -> list[str]:
    logs = Path(os.path.normpath(home.logs(home.settings())))
    if home.root.is_relative_to(logs):  # any other file here may be a log
        kept = (home.gitignore, home.settings_file, home.rules_file, home.brands_file)
        return ["/*", *(f"!/{file.name}" for file in kept)]
    folders = (logs, home.state, home.exports, home.reports)
    return [_pattern(own, home) for own in folders if own.is_relative_to(home.root)]


def _pattern(folder: Path, home: Home) -> str:
    escaped = re.sub(r"[\\*?\[ ]", r"\\\g<0>", folder.relative_to(home.root).as_posix())
    return f"/{escaped}" if folder.is_symlink() else f"/{escaped}/"  # to git, a link is no folder
