"""Each setting declares which stored data depends on it, and fingerprints follow from that."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo


class Affects(Enum):
    """The stored data that depends on a setting.

    It goes in the setting's annotation. On a section, it speaks for all of the section's settings.
    """

    READING = auto()
    """Log files are read again when it changes."""
    HISTORY = auto()
    """The warehouse is built again."""
    SOME_HOURS = auto()
    """It names hours, and only those are built, dropped or read again."""
    COHORTS = auto()
    """It counts through the cohorts' names and loads, which the fingerprints hold."""
    METRICS = auto()
    """It counts through the names of the metrics and which of them a reward has."""
    NOTHING = auto()
    """Each run applies it afresh."""


def values_affecting(section: BaseModel, what: Affects) -> dict[str, Any]:
    """Returns the settings that affect `what`, with those of the sections within.

    Defaults are left out, so that an upgrade which adds a setting changes no fingerprint.
    """
    fields = type(section).model_fields
    own = {name for name, field in fields.items() if what in field.metadata}
    values = section.model_dump(include=own, exclude_defaults=True)
    for name, inner in section:
        if isinstance(inner, BaseModel) and (found := values_affecting(inner, what)):
            values[name] = found
    return values


def require_declarations(section: type[BaseModel]) -> None:
    """Raises a TypeError for a setting that does not say what it affects."""
    for name, field in section.model_fields.items():
        if any(isinstance(item, Affects) for item in field.metadata):
            continue
        if not (inner_sections := list(_sections_in(field))):
            raise TypeError(
                f"{section.__name__}.{name} does not say what it affects. Annotate it, as in "
                "Annotated[int, Affects.NOTHING]."
            )
        for inner in inner_sections:
            require_declarations(inner)


def _sections_in(field: FieldInfo) -> Iterator[type[BaseModel]]:
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield kind
