"""Patterns such as `installs*.csv`, matched alike in a folder and in a bucket."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase


def split_pattern(path: str) -> tuple[str, str]:
    """Splits a path into the folders before the first wildcard, and the rest."""
    wildcard = re.search(r"[*?[]", path)
    if not wildcard:
        return path, ""
    start = path.rfind("/", 0, wildcard.start()) + 1
    return path[:start], path[start:].rstrip("/")


def matches(pattern: str, key: str) -> bool:
    """Returns whether the key, or a folder that holds it, fits.

    `**` stands for any number of folders.
    """
    return not pattern or _fits(pattern.split("/"), key.split("/"), may_go_on=False)


def may_hold_matches(pattern: str, folder: str) -> bool:
    return not (pattern and folder) or _fits(pattern.split("/"), folder.split("/"), may_go_on=True)


def _fits(pattern: Sequence[str], key: Sequence[str], may_go_on: bool) -> bool:
    if not pattern or not key:
        return not pattern or may_go_on
    if pattern[0] == "**":
        return _fits(pattern[1:], key, may_go_on) or _fits(pattern, key[1:], may_go_on)
    return fnmatchcase(key[0], pattern[0]) and _fits(pattern[1:], key[1:], may_go_on)
