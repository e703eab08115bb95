"""Reads `rules.csv`, in which an owner bounds the ad load of some queries or contexts.

The file may have any form that a log may. A rule matches a query's key, and not its folded
spellings. Under a dimension, an empty cell means any value, and `NA` is a value. The policy chooses
as if a rule by dimension were not there, and the reader then moves the load to the nearest that is
allowed.
"""

import difflib
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa

from elaal.errors import DataError, UsageError
from elaal.intake.rows.times import TimeReader
from elaal.intake.rows.written_dates import AmbiguousDateError, as_iso, order_shown
from elaal.intake.side_files import FaultyRowsError, SideFile, read_side_file
from elaal.settings import LogSettings
from elaal.settings.cohorts import MAX_AD_LOAD
from elaal.settings.reading import header_key
from elaal_client.keys import query_key
from elaal_client.rules import Rule

_COLUMNS = ["query", "match", "min_ad_load", "max_ad_load", "until"]
_NO_VALUE = ("", "-", "na", "n/a", "nan", "none", "null", "\\n")
_EMPTY = (
    "it is empty or a broken link, so a copy may have failed. Put it back. To end every rule, "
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
        return parse_rules(
            path,
            logs,
            scratch,
            dimensions,
            may_be_empty=may_be_empty,
            had_dimensions=had_dimensions,
        )
    except DataError as error:
        raise UsageError(f"{path} needs correcting: {error}") from None
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Make it readable.") from None


def parse_rules(
    path: Path,
    logs: LogSettings,
    scratch: Path,
    dimensions: Sequence[str],
    *,
    may_be_empty: bool,
    had_dimensions: bool,
) -> tuple[Rule, ...]:
    """Does the work of `read_rules`. Where rows are faulty, its error holds all of their faults."""
    if (file := read_side_file(path, [*_COLUMNS, *dimensions], logs, scratch)) is None:
        if not may_be_empty and (path.exists() or path.is_symlink()):
            raise DataError(_EMPTY)
        return ()
    _check_headers(file, dimensions)
    rows = {number: row for number, row in file.rows.items() if any(row.values())}
    faults: list[str] = []
    # Where no rule can be meant for a context, other columns are the owner's own.
    if dimensions or had_dimensions or not all(row["query"] for row in rows.values()):
        faults += _other_columns(file, dimensions)
    if faults:  # a row without a query may have its value in such a column
        rows = {number: row for number, row in rows.items() if row["query"]}
    ends, ambiguities = _ends({number: row["until"] for number, row in rows.items()}, logs)
    rules = {number: _rule(row, ends.get(number), dimensions) for number, row in rows.items()}
    faults += file.faults
    for number, rule in rules.items():
        faults += _row_faults(number, rows[number], rule, dimensions, ambiguities.get(number))
    if faults:
        raise FaultyRowsError(faults)
    return tuple(sorted(dict.fromkeys(rules.values()), key=lambda rule: bool(rule.context)))


def _check_headers(file: SideFile, dimensions: Sequence[str]) -> None:
    has_limits = file.has("min_ad_load") or file.has("max_ad_load")
    if not (has_limits and any(map(file.has, ["query", *dimensions]))):
        if has_limits and (faults := list(_other_columns(file, dimensions))):
            raise FaultyRowsError(faults)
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


def _other_columns(file: SideFile, dimensions: Sequence[str]) -> Iterator[str]:
    """Yields a fault for each possible dimension: ignored, its rules would bind everywhere."""
    known = {"", *map(header_key, [*_COLUMNS, *dimensions])}
    for header in file.headers:
        if (key := header_key(header)) not in known and not key.startswith("note"):
            declared = f"has {', '.join(dimensions)}" if dimensions else "has none"
            yield (
                f"its column {header!r} is not a dimension: elaal.yaml {declared}. Correct the "
                "name, or add it to `dimensions` there. If the column holds remarks, start its "
                "name with `note`, and give every row a query or a dimension's value."
            )


def _ends(
    texts: dict[int, str], logs: LogSettings
) -> tuple[dict[int, datetime | None], dict[int, str]]:
    """Returns the time that each row's text means, and the meanings of those with several."""
    iso, ambiguities, nearby = {}, {}, order_shown(texts.values())
    for number, text in texts.items():
        try:
            is_epoch = re.fullmatch(r"\d{9,}([.,]\d+)?", text)
            iso[number] = text if is_epoch else as_iso(text, logs.date_order, nearby) or ""
        except AmbiguousDateError as meanings:
            ambiguities[number] = str(meanings)
    return dict(zip(iso, _moments(list(iso.values()), logs), strict=True)), ambiguities


def _moments(texts: list[str], logs: LogSettings) -> list[datetime | None]:
    """Reads each text as a time, with None where there is none, or none that can be meant."""
    if not any(texts):
        return [None] * len(texts)
    as_written = logs.model_copy(update={"force_timezone": False})
    micros = TimeReader(as_written, set()).read(pa.array(texts, pa.string())).to_pylist()
    first, last = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in _YEARS)
    return [
        _EPOCH + timedelta(microseconds=m) if m and first <= m / 1e6 < last else None
        for m in micros
    ]


def _rule(row: dict[str, str], until: datetime | None, dimensions: Sequence[str]) -> Rule:
    """Returns as much of the row's rule as can be read."""
    query = query_key(row["query"])
    # Only an empty cell means any value: NA is a country.
    context = sorted((name, value) for name in dimensions if (value := query_key(row[name])))
    is_word = query and row["match"].casefold() == "word"
    least, most = _load(row["min_ad_load"]), _load(row["max_ad_load"])
    return Rule(query, "word" if is_word else "exact", least, most, until, tuple(context))


def _row_faults(
    number: int, row: dict[str, str], rule: Rule, dimensions: Sequence[str], meanings: str | None
) -> Iterator[str]:
    if not (rule.query or rule.context):
        lacking = " and no ".join(["query", *dimensions])
        yield f"row {number} has no {lacking}. Add one, or remove the row."
        return
    named = [repr(row["query"])] * bool(rule.query)
    named += [f"{name} {row[name]!r}" for name in dimensions if name in dict(rule.context)]
    where = f"row {number} ({', '.join(named)})"
    if row["match"].casefold() not in ("", "exact", "word"):
        yield f"{where} has {row['match']!r} under `match`. Write exact or word."
    limits = [name for name in ("min_ad_load", "max_ad_load") if not _is_empty(row[name])]
    for name in (name for name in limits if _load(row[name]) is None):
        yield (
            f"{where} has {row[name]!r} under `{name}`. Write a whole number from 0 to "
            f"{MAX_AD_LOAD}, or leave it empty."
        )
    if not limits:
        yield f"{where} sets no limit. Give it a min_ad_load or a max_ad_load."
    if rule.max_ad_load is not None and (rule.min_ad_load or 0) > rule.max_ad_load:
        yield f"{where} has a min_ad_load above its max_ad_load. Swap or correct them."
    if meanings:
        yield (
            f"{where} has {row['until']!r} under `until`, which may mean {meanings}. Write it in "
            "that form, or set logs.date_order to day_first or month_first in elaal.yaml."
        )
    elif rule.until is None and not _is_empty(row["until"]):
        yield (
            f"{where} has {row['until']!r} under `until`. Write the first day without the rule, "
            "such as 2026-04-01 or 1 April 2026, or leave it empty."
        )


def _load(text: str) -> int | None:
    # A column with gaps comes out of pandas as 2.0.
    whole = re.fullmatch(r"(\d{1,4})([.,]0{1,2})?", text)
    return int(whole[1]) if whole and int(whole[1]) <= MAX_AD_LOAD else None


def _is_empty(text: str) -> bool:
    return text.casefold() in _NO_VALUE
