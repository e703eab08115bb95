"""Matches a file's headers to our columns."""

import difflib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import get_args
from urllib.parse import unquote

from elaal.errors import DataError
from elaal.settings import LogSettings
from elaal.settings.reading import LogColumn

MAX_COLUMNS = 2_000
_ALIASES = {"user_id": ["device_id"], "cohort": ["experiment_condition"]}
_ALWAYS = ("search_id", "user_id", "timestamp", "query", "cohort", "conversion", "revenue")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class NotALogError(DataError):
    """Nothing in the file looks like a search log."""


def header_key(header: str) -> str:
    return re.sub(r"[\s_\-\ufeff]+", "", header).strip('"').casefold()


def folder_columns(name: str) -> dict[str, str]:
    """The columns that hive-style folders, such as `cohort=T2/`, stand for."""
    pairs = (folder.split("=", 1) for folder in name.split("/")[:-1] if "=" in folder)
    return {unquote(key): "" if value == _HIVE_NULL else unquote(value) for key, value in pairs}


def known_headers(logs: LogSettings) -> set[str]:
    return {key for spellings in _spellings(logs).values() for key in spellings}


def match_columns(
    headers: Sequence[str], from_folders: Mapping[str, str], logs: LogSettings
) -> tuple[dict[str, int], dict[str, str]]:
    """Our columns: those in the file with their header's index, and those in its folders' names."""
    if len(headers) > MAX_COLUMNS:
        raise DataError(
            f"it has {len(headers):,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export only the columns that elaal reads."
        )
    keys = [header_key(header) for header in headers]
    folders = {header_key(key): value for key, value in from_folders.items()}
    in_file, constants = {}, {}
    for column, spellings in _spellings(logs).items():
        if key := next((key for key in spellings if key in keys), None):
            in_file[column] = _only_index(key, keys, headers)
        elif key := next((key for key in spellings if key in folders), None):
            constants[column] = folders[key]
    found = {*in_file, *constants}
    is_per_listing = "position" in found or "is_sponsored" in found
    required = (*_ALWAYS, *(("position", "is_sponsored") if is_per_listing else ("ad_load",)))
    if missing := [column for column in required if column not in found]:
        spare = [h for index, h in enumerate(headers) if index not in in_file.values()]
        raise (DataError if in_file else NotALogError)(_explain(missing, headers, spare, logs))
    return in_file, constants


def unmet_mappings(
    headers: Sequence[str], in_file: Mapping[str, int], logs: LogSettings
) -> Iterator[str]:
    """Files from two sources may differ, but a mistyped header must not pass in silence."""
    for ours, theirs in logs.columns.items():
        if ours in in_file and header_key(read := headers[in_file[ours]]) != header_key(theirs):
            yield (
                f"has no column {theirs!r}, so its column {read!r} was read as {ours}. "
                "Check logs.columns in elaal.yaml."
            )


def _spellings(logs: LogSettings) -> dict[str, list[str]]:
    """Each column's headers in order of preference. A header that the user mapped is taken."""
    mapped = {str(ours): header_key(theirs) for ours, theirs in logs.columns.items()}
    spellings = {}
    for column in get_args(LogColumn):
        usual = [header_key(name) for name in (column, *_ALIASES.get(column, []))]
        free = [key for key in usual if key not in mapped.values()]
        spellings[column] = [mapped[column], *free] if column in mapped else free
    return spellings


def _only_index(key: str, keys: list[str], headers: Sequence[str]) -> int:
    if keys.count(key) > 1:
        twins = [header for header in headers if header_key(header) == key]
        raise DataError(f"the columns {twins} have the same name. Rename or remove all but one.")
    return keys.index(key)


def _explain(
    missing: list[str], headers: Sequence[str], spare: list[str], logs: LogSettings
) -> str:
    mapping = {str(ours): theirs for ours, theirs in logs.columns.items()}
    for column in missing:
        close = difflib.get_close_matches(column, [h[:60] for h in spare], n=1, cutoff=0.5)
        mapping[column] = close[0] if close else "YOUR_COLUMN"
    line = ", ".join(f"{ours}: {_as_yaml(theirs)}" for ours, theirs in mapping.items())
    shown = ", ".join(header[:60] for header in headers[:40]) + (", ..." if headers[40:] else "")
    return (
        f"it has no column for {', '.join(missing)}. Its columns are: {shown}. If one of them has "
        f"that meaning, name it under logs.columns in elaal.yaml: logs: {{columns: {{{line}}}}}"
    )


def _as_yaml(text: str) -> str:
    return text if re.fullmatch(r"\w+", text) else json.dumps(text, ensure_ascii=False)
