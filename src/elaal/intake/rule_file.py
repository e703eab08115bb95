"""Reads `rules.csv`, in which an owner bounds the ad load of some queries or contexts."""

import difflib
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa

from elaal.errors import DataError, UsageError
from elaal.intake.rows.times import TimeReader
from elaal.intake.side_files import SideFile, read_side_file
from elaal.settings import LogSettings
from elaal.settings.cohorts import MAX_AD_LOAD
from elaal.settings.reading import header_key
from elaal_client.keys import query_key
from elaal_client.rules import Rule

_COLUMNS = ["query", "match", "min_ad_load", "max_ad_load", "until"]
_NO_VALUE = ("", "-", "na", "n/a", "nan", "none", "null", "\\n")
_EMPTY = (
    "it is empty, or a link to nothing, as after a failed copy. Put it back. To end every rule, "
    "leave only its header, or delete it."
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A bare year or a spreadsheet's day number reads as seconds since 1970, so as a rule long over.
_YEARS = (2000, 9999)


def read_rules(
    path: Path,
    logs: LogSettings,
    scratch: Path,
    dimensions: Sequence[str] = (),
    *,
    may_be_empty: bool = True,
    had_dimensions: bool = False,
) -> tuple[Rule, ...]:
    """Returns the file's rules, or refuses them all if one is faulty.

    A rule that was passed over would leave its query unprotected. `had_dimensions` says that
    rules by dimension are served. Those by dimension come last, as in a table that is read.
    """
    try:
        if (file := read_side_file(path, [*_COLUMNS, *dimensions], logs, scratch)) is None:
            if not may_be_empty and (path.exists() or path.is_symlink()):
                raise DataError(_EMPTY)
            return ()
        rows = {number: row for number, row in file.rows.items() if any(row.values())}
        lacks_queries = not all(row["query"] for row in rows.values())
        _check_headers(file, dimensions)
        # Where no rule can be meant for a context, other columns are the owner's own.
        if dimensions or had_dimensions or lacks_queries:
            _refuse_other_columns(file, dimensions)
        ends = _moments([row["until"] for row in rows.values()], logs)
        rules = (
            _rule(number, row, end, dimensions)
            for (number, row), end in zip(rows.items(), ends, strict=True)
        )
        return tuple(sorted(dict.fromkeys(rules), key=lambda rule: bool(rule.context)))
    except DataError as error:
        raise UsageError(f"{path} needs correcting: {error}") from None
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Make it readable.") from None


def _check_headers(file: SideFile, dimensions: Sequence[str]) -> None:
    has_limits = file.has("min_ad_load") or file.has("max_ad_load")
    if not (has_limits and any(map(file.has, ["query", *dimensions]))):
        if has_limits:
            _refuse_other_columns(file, dimensions)
        raise DataError(
            f"its columns are {', '.join(file.headers[:10])}. Start it with the line "
            f"{','.join([*_COLUMNS, *dimensions])},note."
        )
    keys, ours = list(map(header_key, file.headers)), set(map(header_key, [*_COLUMNS, *dimensions]))
    missing = {header_key(name): name for name in _COLUMNS if not file.has(name)}
    for header, key in zip(file.headers, keys, strict=True):
        if key in ours and keys.count(key) > 1:
            raise DataError(f"it has the column {header!r} twice. Keep one.")
        # A limit under a header such as `max` would be lost without a word.
        close = [name for name in missing if name[:3] == key[:3] and key[:3] in ("min", "max")]
        if key not in ours and (close := close or difflib.get_close_matches(key, missing, 1, 0.65)):
            raise DataError(f"it has a column {header!r}. Did you mean {missing[close[0]]}?")


def _refuse_other_columns(file: SideFile, dimensions: Sequence[str]) -> None:
    """Refuses a column that may be meant as a dimension: ignored, its rules bind everywhere."""
    known = {"", *map(header_key, [*_COLUMNS, *dimensions])}
    for header in file.headers:
        if (key := header_key(header)) not in known and not key.startswith("note"):
            declared = f"has {', '.join(dimensions)}" if dimensions else "has none"
            raise DataError(
                f"its column {header!r} is no dimension: elaal.yaml {declared}. Correct the name, "
                "or add it to `dimensions` there. If the column holds remarks, start its name with "
                "`note`, and give every row a query or a dimension's value."
            )


def _moments(texts: list[str], logs: LogSettings) -> list[datetime | None]:
    """Reads each text as a time, with None where there is none, or none that can be meant."""
    if not any(texts):
        return [None] * len(texts)
    micros = TimeReader(logs, set()).read(pa.array(texts, pa.string())).to_pylist()
    first, last = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in _YEARS)
    return [
        _EPOCH + timedelta(microseconds=m) if m and first <= m / 1e6 < last else None
        for m in micros
    ]


def _rule(
    number: int, row: dict[str, str], until: datetime | None, dimensions: Sequence[str]
) -> Rule:
    query, match = query_key(row["query"]), row["match"].casefold() or "exact"
    # Only an empty cell means any value: NA is a country.
    context = {name: value for name in dimensions if (value := query_key(row[name]))}
    if not (query or context):
        lacking = " and no ".join(["query", *dimensions])
        raise DataError(f"row {number} has no {lacking}. Add one, or remove the row.")
    named = [repr(row["query"])] * bool(query) + [f"{name} {row[name]!r}" for name in context]
    where = f"row {number} ({', '.join(named)})"
    if match not in ("exact", "word"):
        raise DataError(f"{where} has the match {row['match']!r}. Write exact or word.")
    least, most = (_load(where, name, row[name]) for name in ("min_ad_load", "max_ad_load"))
    if least is None and most is None:
        raise DataError(f"{where} sets no limit. Give it a min_ad_load or a max_ad_load.")
    if least is not None and most is not None and least > most:
        raise DataError(f"{where} has a min_ad_load above its max_ad_load. Swap or correct them.")
    if until is None and not _is_empty(row["until"]):
        raise DataError(
            f"{where} has the until {row['until']!r}. Write the first day without the rule, such "
            "as 2026-04-01, or leave it empty."
        )
    rule = Rule(query, "word" if query and match == "word" else "exact", least, most, until)
    return rule._replace(context=tuple(sorted(context.items())))


def _load(where: str, column: str, text: str) -> int | None:
    if _is_empty(text):
        return None
    # A column with gaps comes out of pandas as 2.0.
    if (whole := re.fullmatch(r"(\d{1,4})([.,]0{1,2})?", text)) and int(whole[1]) <= MAX_AD_LOAD:
        return int(whole[1])
    raise DataError(
        f"{where} has the {column} {text!r}. Write a whole number from 0 to {MAX_AD_LOAD}, or "
        "leave it empty."
    )


def _is_empty(text: str) -> bool:
    return text.casefold() in _NO_VALUE
