"""Finds every fault of `elaal.yaml` at once, where loading it stops short of some.

A check that spans several settings runs only once each of them is valid. So each faulty setting is
put back to its default, and the rest is checked again.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from elaal.errors import UsageError
from elaal.settings.loading import describe_problem, read_document, read_section
from elaal.settings.sections import Settings

_OF_SIDE_FILES = ("dimensions", "logs")


class Diagnosis(NamedTuple):
    faults: list[str]
    settings: Settings
    """The settings without the faulty ones."""
    dimensions: list[str]
    """The dimensions as they are written, even if they are faulty."""


def diagnose(path: Path) -> Diagnosis:
    faults: list[str] = []
    try:
        document = read_document(path)
    except UsageError as error:
        faults.append(str(error).removeprefix(str(path)).lstrip(",: "))
        document = {name: _section_if_legible(path, name) for name in _OF_SIDE_FILES}
    written = document.get("dimensions") if isinstance(document, dict) else None
    dimensions = list(map(str, written if isinstance(written, list) else filter(None, [written])))

    dropped: set[str] = set()
    is_illegible = bool(faults)
    while True:
        try:
            return Diagnosis(faults, Settings.model_validate(document), dimensions)
        except ValidationError as error:
            problems = error.errors()
        if not is_illegible:
            faults += [describe_problem(own) for own in problems if not _follows(own, dropped)]
        # From the last to the first, so that the places in a list stay right.
        keys = [_drop(document, _place_of(problem)) for problem in reversed(problems)]
        if not any(keys):
            return Diagnosis(faults, Settings(), dimensions)
        dropped.update(name for key in keys for name in _telling_names(key))


def _section_if_legible(path: Path, name: str) -> Any:
    try:
        return read_section(path, name)
    except UsageError:
        return None


def _place_of(problem: ErrorDetails) -> Sequence[str | int]:
    """Returns the faulty setting's key. A check across sections begins its message with that."""
    return problem["loc"] or re.split("[ :]", describe_problem(problem))[0].split(".")


def _drop(document: Any, place: Sequence[str | int]) -> list[str]:
    """Deletes the setting, or else the nearest part around it, and returns the key of that."""
    parent, reached, part = None, list[Any](), document
    for step in place:
        is_in_list = isinstance(part, list) and step in range(len(part))
        if not (is_in_list or (isinstance(part, dict) and step in part)):
            break
        parent, part = part, part[step]
        reached.append(step)
    if parent is not None:
        del parent[reached[-1]]
    return list(map(str, reached))


def _telling_names(key: list[str]) -> list[str]:
    """Returns the names by which a message would speak of this setting."""
    is_in_wide_section = key[1:] and key[0] in ("policy", "logs", "cohorts")
    return [name for name in key[bool(is_in_wide_section) :] if not name.isdecimal()]


def _follows(problem: ErrorDetails, dropped: set[str]) -> bool:
    """Returns whether the fault may only come from a default that stands in for a faulty value."""
    words = re.findall(r"\w+", describe_problem(problem))
    return not dropped.isdisjoint([*words, *(word.removesuffix("s") for word in words)])
