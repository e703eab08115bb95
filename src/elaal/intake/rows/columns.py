"""Matches a file's headers to our columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from urllib.parse import unquote

from elaal.errors import DataError
from elaal.intake.formats.base import same_name_error
from elaal.metrics import BUILT_IN, CAPPED_REVENUE, REVENUE
from elaal.settings import Holds
from elaal.settings.reading import (
    ALIASES,
    LOG_COLUMNS,
    MAX_COLUMNS,
    OF_OUTCOMES_ALONE,
    ReadingSettings,
    header_key,
)
from elaal.warning_codes import Code, CodedWarning

AMOUNTS = tuple(map(str, BUILT_IN))
_OF_EVERY_SEARCH = ("search_id", "user_id", "timestamp", "query", "cohort")
_OF_LISTINGS = ("position", "is_sponsored")
_READ: dict[Holds, tuple[str, ...]] = {
    "searches": tuple(column for column in LOG_COLUMNS if column not in OF_OUTCOMES_ALONE),
    "outcomes": (
        *("search_id", "user_id", "timestamp", *AMOUNTS),
        *(*OF_OUTCOMES_ALONE, "is_sponsored", "app_id", "capped_revenue"),
    ),
}
_MISSED_IF_MAPPED = (*AMOUNTS, *OF_OUTCOMES_ALONE, "expected_revenue")
_NEARLY_THE_SAME = 0.8
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class NotALogError(DataError):
    """The file is no data, and may be passed over."""


@dataclass(frozen=True)
class Match:
    headers: Sequence[str]
    holds: Holds
    in_file: dict[str, int]
    """Our columns that the file has, each with the index of its header."""
    constants: dict[str, str]
    """Our columns that the names of its folders stand for, each with its value."""

    def __contains__(self, column: str) -> bool:
        return column in self.in_file or column in self.constants

    @property
    def spare_headers(self) -> list[str]:
        return [h for index, h in enumerate(self.headers) if index not in self.in_file.values()]

    def missing(self, has_outcome_source: bool) -> list[str]:
        """Returns the columns that rows of this kind need, and the file lacks."""
        required: tuple[str, ...] = ("user_id" if "user_id" in self else "search_id", "timestamp")
        if self.holds == "searches":
            is_per_listing = any(column in self for column in _OF_LISTINGS)
            required = _OF_EVERY_SEARCH + (() if has_outcome_source else AMOUNTS)
            required += _OF_LISTINGS if is_per_listing else ("ad_load",)
        return [column for column in required if column not in self]


def folder_columns(name: str) -> dict[str, str]:
    """Returns the columns that hive-style folders, such as `cohort=T2/`, stand for."""
    pairs = (folder.split("=", 1) for folder in name.split("/")[:-1] if "=" in folder)
    return {unquote(key): "" if value == _HIVE_NULL else unquote(value) for key, value in pairs}


def known_headers(logs: ReadingSettings) -> set[str]:
    return {key for spellings in _spellings(logs, LOG_COLUMNS).values() for key in spellings}


def match_columns(
    headers: Sequence[str],
    from_folders: Mapping[str, str],
    logs: ReadingSettings,
    holds: Holds,
    declared: Sequence[str],
) -> Match:
    if (count := sum("." not in header for header in headers)) > MAX_COLUMNS:
        raise DataError(
            f"it has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export only the columns that elaal reads."
        )
    keys = [header_key(header) for header in headers]
    folders = {header_key(key): value for key, value in from_folders.items()}
    columns = [*_READ[holds], *declared]
    in_file, constants, spellings = {}, {}, _spellings(logs, columns)
    for column in columns:
        if key := next((key for key in spellings[column] if key in keys), None):
            in_file[column] = _only_index(key, keys, headers)
        elif key := next((key for key in spellings[column] if key in folders), None):
            constants[column] = folders[key]
    return Match(headers, holds, in_file, constants)


def unmet_mappings(match: Match, logs: ReadingSettings) -> Iterator[CodedWarning]:
    """Yields warnings for mapped headers that the file lacks.

    Files from two sources may differ, but a mistyped header must not pass in silence.
    """
    for ours, theirs in logs.columns.items():
        if ours == "user_id" and match.holds == "outcomes":
            continue  # the mapping is usually the searches', which a source inherits
        if ours in match.in_file:
            if header_key(read := match.headers[match.in_file[ours]]) != header_key(theirs):
                yield (
                    Code.MISSING_COLUMN.warning(
                        f"has no column {theirs!r}, so its column {read!r} was read as {ours}. "
                        "If that is wrong, check logs.columns, or its source's columns."
                    )
                )
        elif ours not in match and _is_missed(ours, theirs, match):
            yield (
                Code.MISSING_COLUMN.warning(
                    f"has no column {theirs!r}, and was read without {ours}. Check logs.columns, "
                    "or its source's columns, in elaal.yaml."
                )
            )


def _is_missed(ours: str, theirs: str, match: Match) -> bool:
    if ours == CAPPED_REVENUE:
        return REVENUE in match
    if ours in LOG_COLUMNS:
        return ours in _MISSED_IF_MAPPED and ours in _READ[match.holds]
    # One source may lack a declared column, so only a header that is nearly the same is a sign.
    spare = map(header_key, match.spare_headers)
    return bool(get_close_matches(header_key(theirs), list(spare), cutoff=_NEARLY_THE_SAME))


def _spellings(logs: ReadingSettings, columns: Sequence[str]) -> dict[str, list[str]]:
    """Returns each column's headers in order of preference.

    A header that the user mapped serves no other column.
    """
    mapped = {str(ours): header_key(theirs) for ours, theirs in logs.columns.items()}
    spellings = {}
    for column in columns:
        usual = [header_key(name) for name in (column, *ALIASES.get(column, []))]
        free = [key for key in usual if key not in mapped.values()]
        spellings[column] = [mapped[column], *free] if column in mapped else free
    return spellings


def _only_index(key: str, keys: list[str], headers: Sequence[str]) -> int:
    if keys.count(key) > 1:
        raise same_name_error([header for header in headers if header_key(header) == key])
    return keys.index(key)
