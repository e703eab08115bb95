"""Digests of the settings under which a file was read, which tell when to read it again."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, Self

from elaal.settings import Settings, SourceSettings
from elaal.settings.reading import ReadingSettings

# Raise it when elaal learns to read more, and every refused file is tried once again.
_READERS_EDITION = 3


@dataclass(frozen=True)
class Rules:
    admitted: str
    """An admitted file is read again when this changes."""
    refused: str
    """The same with more at its end, since more can change the fate of a refused file."""

    @classmethod
    def of(cls, settings: Settings, source: SourceSettings | None = None) -> Self:
        digest = _digest(_reading_keys(settings, source), settings.cohorts.names)
        return cls(digest, f"{digest} {_READERS_EDITION} {settings.has_outcome_source}")


def digest_of_format_1(settings: Settings) -> str:
    """State format 1 counted `logs.keep_days` among the rules."""
    keys = _reading_keys(settings, None) | {"keep_days": settings.logs.keep_days}
    return _digest(keys, settings.cohorts.names)


def widened_rules(settings: Settings, earlier_cohorts: Iterable[str]) -> dict[str, str]:
    """If cohorts have only been added, each digest from before with the one that follows it."""
    before, now = set(_folded(earlier_cohorts)), set(_folded(settings.cohorts.names))
    if not before < now:
        return {}
    readings = (_reading_keys(settings, source) for source in (None, *settings.sources.values()))
    return {_digest(keys, before): _digest(keys, now) for keys in readings}


def _reading_keys(settings: Settings, source: SourceSettings | None) -> dict[str, Any]:
    # Defaults are left out, so that an upgrade which adds a setting rereads nothing.
    logs = source.reading(settings.logs) if source else settings.logs
    keys = logs.model_dump(include=set(ReadingSettings.model_fields), exclude_defaults=True)
    if source:
        shaping = {"holds", "select", "table", "query", "cursor"}
        keys |= source.model_dump(include=shaping, exclude_defaults=True)
    return keys


def _digest(keys: dict[str, Any], cohorts: Iterable[str]) -> str:
    return sha256(json.dumps([keys, _folded(cohorts)], sort_keys=True).encode()).hexdigest()


def _folded(cohorts: Iterable[str]) -> list[str]:
    return sorted(name.casefold() for name in cohorts)
