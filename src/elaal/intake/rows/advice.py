"""Says what to do about a file that lacks a column, and guesses only on good grounds."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import PurePosixPath

from elaal.errors import DataError
from elaal.intake.formats.json_lines import TYPE_NAME
from elaal.intake.formats.tombstones import value_column
from elaal.intake.job import Job
from elaal.intake.rows.columns import AMOUNTS, Match, match_columns
from elaal.intake.rows.embedded import EmbeddedField, embedded_fields
from elaal.metrics import REVENUE, Metric
from elaal.settings import LogSettings
from elaal.settings.reading import header_key
from elaal.snippets.source_keys import as_scalar, as_yaml
from elaal.snippets.sql import literal, quoted
from elaal.warning_codes import Code, CodedWarning

PLACEHOLDER = "YOUR_COLUMN"
# A pasted guess publishes, so a name that is merely alike, or could mean something else, is none.
_SYNONYMS = {
    "search_id": "query_id request_id search_request_id search_uuid search_event_id",
    "user_id": "device_id client_id anonymous_id visitor_id customer_id user_pseudo_id uid user",
    "timestamp": "time ts datetime @timestamp event_time event_timestamp search_time searched_at "
    "line_time",
    "query": "search_term search_query search_text query_text query_string user_query",
    "cohort": "experiment_condition experiment_group experiment_variant variant ab_group",
    "ad_load": "ad_slots ads_requested",
    "position": "rank result_position",
    "is_sponsored": "sponsored is_ad is_promoted",
    "conversion": "conversions converted is_conversion install installs installed",
    "revenue": "ad_revenue total_revenue revenue_usd",
}
_OUTCOME_SYNONYMS = {"timestamp": "created_at ordered_at placed_at purchased_at charged_at"}
# These two only tell which kind of file to offer settings for.
_LIKE_A_QUERY = re.compile(
    r"(quer(y|ies)|keyword|phrase|search(term|text|str))(?!.*id$)|^(q|kw|search|terms?)$"
)
_OUTCOME_ID = re.compile(r"(order|purchase|transaction|charge|payment|install)(id|number|no)$")
# Enough for a warning, though not for a guess: a price or a cost may be anyone's.
_MONEY = re.compile(
    r"revenue|amount|price|cost|charge|spend|gmv|commission|margin|profit|^(cpc|cpi|sales)$"
    r"|(total|value|fees?)(eur|usd|gbp|cents)?$"
)
_COUNT = re.compile(r"(click(s|ed)?|impressions|views|quantity|qty|units|items|orders|carts?)$")
# The names of files of one kind differ in a hexadecimal id, or in digits.
_CHANGING_PART = re.compile(r"(?P<id>(?<![a-z0-9])(?=\d*[a-f])[0-9a-f]{8,}(?![a-z0-9]))|\d")

_FILL_IN = f"Replace each {PLACEHOLDER} with the name of the column that has that meaning."
_IF_OUTCOMES = (
    "If the rows are orders or charges instead, replace the select with `holds: outcomes`, and "
    "check again."
)
_BY_USER = (
    "If the rows name no search, map user_id instead of search_id. Use the searches' own ids."
)

_Embedded = dict[str, list[EmbeddedField]]


class MissingColumnsError(DataError):
    """The refusal of a file that lacks columns.

    Its message has the cause on the first line, a line for each point of advice, and the settings.
    """

    def __init__(
        self,
        cause: str,
        advice: Sequence[str],
        settings: str,
        where: str = "to elaal.yaml",
        columns: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__("\n".join([cause, *advice, f"Settings to add {where}:", settings]))
        self.advice = list(advice)
        self.settings = settings
        self.columns = columns
        """The whole `columns` setting to write, if the file needs nothing else."""


def guess(column: str, match: Match) -> str | None:
    """Returns the one spare header or nested field that has this column's name or a synonym."""
    parts = (header.rpartition(".") for header in match.headers)
    records = {record for record, _, name in parts if not re.fullmatch(TYPE_NAME, name)}
    of_outcomes = _OUTCOME_SYNONYMS.get(column, "") if match.holds == "outcomes" else ""
    for names in ([column], _SYNONYMS.get(column, "").split(), of_outcomes.split()):
        keys = set(map(header_key, names))
        fitting = [h for h in match.spare_headers if header_key(h.rpartition(".")[2]) in keys]
        if plain := [header for header in fitting if header not in records]:
            return plain[0] if len(plain) == 1 else None
    return None


def are_synonyms(header: str, other: str) -> bool:
    """Returns whether both are well-known names of one of our columns."""
    keys = {header_key(name.rpartition(".")[2]) for name in (header, other)}
    return any(keys <= {*map(header_key, [c, *names.split()])} for c, names in _SYNONYMS.items())


def spare_amounts(match: Match) -> list[str]:
    """Returns the unread headers whose names suggest money or a count of events."""
    return [h for h in match.spare_headers if _names(_MONEY, h) or _names(_COUNT, h)]


def is_like_money(header: str) -> bool:
    return _names(_MONEY, header)


def _names(pattern: re.Pattern[str], header: str) -> bool:
    return bool(pattern.search(header_key(header.rpartition(".")[2])))


def unread_amounts(
    match: Match, logs: LogSettings, metrics: Sequence[Metric]
) -> Iterator[CodedWarning]:
    """Yields a warning for each amount that a file of outcomes seems to have under another name.

    Outcomes need no amount, so it would be left out in silence.
    """
    if (
        "conversion" not in match
        and "conversion" not in logs.columns
        and (header := guess("conversion", match))
    ):
        yield Code.MISSING_COLUMN.warning(
            "has no column for conversion, so every row counts as one conversion. If "
            f"{header!r} has that meaning, name it under its source in elaal.yaml: columns: "
            f"{as_yaml({'conversion': header})}"
        )
    earns = "revenue" in logs.columns or any(m in match for m in metrics if not m.is_whole)
    if earns or not (header := next(filter(is_like_money, match.spare_headers), None)):
        return
    if declared := [metric for metric in metrics if metric.is_declared]:
        yield Code.MISSING_COLUMN.warning(
            f"has no column for {' or '.join([*declared, REVENUE])}, so its rows add no amount. "
            f"If {header!r} is one of those, name it under its source in elaal.yaml, as in "
            f"columns: {as_yaml({declared[0]: header})}"
        )
    else:
        yield Code.MISSING_COLUMN.warning(
            f"has no column for revenue, so its rows earn nothing. If {header!r} is ad revenue, "
            "name it under its source in elaal.yaml: columns: "
            f"{as_yaml({'revenue': header})}. If it is another amount, such as an order's value, "
            "`elaal check` shows the lines that make it a metric."
        )


def explain_missing(missing: Sequence[str], match: Match, job: Job) -> MissingColumnsError:
    headers = match.headers
    shown = ", ".join(header[:60] for header in headers[:40]) + (", ..." if headers[40:] else "")
    cause = f"it has no column for {', '.join(missing)}. Its columns are: {shown}."
    if embedded := _embedded_columns(match, job, missing):
        sentence, lines = _embedded_advice(embedded, match, job)
        return MissingColumnsError(cause, [f"It {sentence}"], lines)
    columns = {str(ours): theirs for ours, theirs in job.logs.columns.items()}
    columns |= _guesses(missing, match)
    if _looks_like_outcomes(match, columns):
        return _as_outcomes(cause, match, job)
    advice = _reasons(missing, match)
    if "cohort" in missing and columns["cohort"] == PLACEHOLDER:
        return _from_before_the_experiment(cause, advice, missing, columns, job)
    advice.append("The settings below map the missing columns to yours. Check that each fits.")
    advice += [_FILL_IN] if PLACEHOLDER in columns.values() else []
    setting = f"columns: {as_yaml(columns)}"
    if match.holds == "searches" and not job.file.source:
        return MissingColumnsError(cause, advice, f"logs: {{{setting}}}", columns=columns)
    return MissingColumnsError(cause, advice, setting, "under its source in elaal.yaml", columns)


def _guesses(missing: Sequence[str], match: Match) -> dict[str, str]:
    """Returns the header to map for each missing column, or PLACEHOLDER if there is no guess."""
    wanted = list(missing)
    if match.holds == "outcomes" and "search_id" in missing and not guess("search_id", match):
        wanted[wanted.index("search_id")] = "user_id" if guess("user_id", match) else "search_id"
    return {column: guess(column, match) or PLACEHOLDER for column in wanted}


def _as_outcomes(cause: str, match: Match, job: Job) -> MissingColumnsError:
    """Returns the advice for orders or charges that were read as if they were searches."""
    match = replace(match, holds="outcomes")
    advice = [
        "It has no query, and looks like orders, installs or ad charges. The settings below read "
        "its rows as outcomes, which elaal credits to their searches."
    ]
    if "conversion" not in match:
        advice.append(
            "Each row will count as one conversion. If the rows are ad charges, also give the "
            "source `select: select *, 0 as conversion from rows`."
        )
    keys = ["holds: outcomes"]
    if guesses := _guesses(match.missing(has_outcome_source=True), match):
        if guesses.get("search_id") == PLACEHOLDER:
            advice.append(_BY_USER)
        advice += [_FILL_IN] if PLACEHOLDER in guesses.values() else []
        # A source's own `columns` take the place of all that it would inherit.
        in_use = {ours: theirs for ours, theirs in job.logs.columns.items() if ours in match}
        keys.append(f"columns: {as_yaml(in_use | guesses)}")
    return MissingColumnsError(cause, advice, source_lines(job, keys))


def embedded_amounts(match: Match, job: Job) -> list[CodedWarning]:
    """Returns a warning if a file that earns nothing has an amount inside a column of JSON."""
    if any(metric in match for metric in job.metrics if not metric.is_whole):
        return []
    if embedded := _embedded_columns(match, job, [m for m in job.metrics if m not in match]):
        sentence, lines = _embedded_advice(embedded, match, job)
        return [Code.MISSING_COLUMN.warning(f"{sentence} Add these lines to elaal.yaml:\n{lines}")]
    return []


def _embedded_columns(match: Match, job: Job, needed: Sequence[str]) -> _Embedded:
    """Returns our columns that lie inside columns of JSON, if any of the needed ones does."""
    if not match.spare_headers:
        return {}
    in_columns = [_ours_among(own, job) for own in embedded_fields(job, match.spare_headers)]
    found: _Embedded = {}
    # Of two that have as many, the later counts: a change feed has `before` and then `after`.
    for columns in sorted(in_columns, key=len):
        found |= columns
    # Beside a message, a timestamp is the broker's and not the event's.
    if not value_column(match.headers):
        found = {ours: fields for ours, fields in found.items() if ours not in match}
    stand_ins = ["user_id"] if "search_id" in needed else []
    return found if found.keys() & {*needed, *stand_ins} else {}


def _ours_among(fields: Sequence[EmbeddedField], job: Job) -> _Embedded:
    """Returns each of our columns that these fields have, in all of its spellings."""
    spellings: _Embedded = {}
    for field in fields:
        spellings.setdefault(header_key(field.header), []).append(field)
    headers = [own[0].header for own in spellings.values()]
    within = f"{fields[0].column}."
    mapped = {ours: theirs.removeprefix(within) for ours, theirs in job.logs.columns.items()}
    logs = job.logs.model_copy(update={"columns": mapped})
    inner = match_columns(headers, {}, logs, job.holds, job.declared_columns)
    found = {ours: headers[index] for ours, index in inner.in_file.items()}
    guessed = [*inner.missing(has_outcome_source=False), "user_id", *AMOUNTS, *job.declared_columns]
    for column in guessed:
        if column not in found and (header := guess(column, inner)):
            found[column] = header
    return {ours: spellings[header_key(header)] for ours, header in found.items()}


def _embedded_advice(embedded: _Embedded, match: Match, job: Job) -> tuple[str, str]:
    """Returns words that follow the file's name, and the YAML that reads those columns."""
    taken = {}
    for ours, fields in embedded.items():
        sql = ", ".join(field.sql for field in fields)
        mapped = job.logs.columns.get(ours, PLACEHOLDER)
        name = quoted(mapped) if mapped != PLACEHOLDER else ours
        taken[name] = f"coalesce({sql})" if fields[1:] else sql
    added = ", ".join(f"{sql} as {name}" for name, sql in taken.items())
    select = _with_columns(taken, job.select) if job.select else f"select *, {added} from rows"
    keys = [f"select: {as_scalar(select)}"]
    is_of_a_search = any(c in match or c in embedded for c in ("query", "cohort", "position"))
    if job.holds == "searches" and not is_of_a_search and embedded.keys() & set(AMOUNTS):
        keys.append("holds: outcomes")
    holders = dict.fromkeys(fields[0].column for fields in embedded.values())
    return (
        f"has {', '.join(embedded)} inside the JSON of its column {' and '.join(holders)}, which "
        "only a select can read."
    ), source_lines(job, keys)


def _from_before_the_experiment(
    cause: str, advice: list[str], missing: Sequence[str], columns: Mapping[str, str], job: Job
) -> MissingColumnsError:
    """Returns the advice for searches without a cohort, which is to give them the control's."""
    control = job.cohorts[0]
    constants = {"cohort": literal(control)}
    if "ad_load" in missing and columns["ad_load"] == PLACEHOLDER:
        constants["ad_load"] = str(job.control_load)
    # Amounts need no column here, since they may come from a source of outcomes.
    mapped = {
        ours: theirs
        for ours, theirs in columns.items()
        if ours in missing and (theirs != PLACEHOLDER or ours not in (*constants, *AMOUNTS))
    }
    keys = [
        f"# This takes them to have had the control's ad load, {job.control_load}.",
        f"select: {as_scalar(_with_columns(constants, job.select))}",
    ]
    keys += [f"columns: {as_yaml(job.logs.columns | mapped)}"] if mapped else []
    advice = [
        *advice,
        "It has no cohort, so it looks like searches from before the experiment. The settings "
        f"below put them in the control, {control}, whose ad load is {job.control_load}.",
        "If they had another ad load, first give the control that load under cohorts.static, and "
        "check again.",
        "If the file does have a cohort, map it under `columns`, and leave out the select.",
        *([_IF_OUTCOMES] if mapped.get("query") == PLACEHOLDER else []),
        *([_FILL_IN] if PLACEHOLDER in mapped.values() else []),
    ]
    return MissingColumnsError(cause, advice, source_lines(job, keys))


def _with_columns(columns: Mapping[str, str], select: str | None) -> str:
    """Returns the select with these columns first, so that a later file's own take their place."""
    added = ", ".join(f"{value} as {column}" for column, value in columns.items())
    select = (select or "select * from rows").strip().rstrip(";")
    # A subquery is the last resort, since it renames a column that the select has redefined.
    if plain := re.fullmatch(r"(?is)select\s(?!.*\bunion\b)(.*)", select):
        return f"select {added}, {plain[1]}"
    return f"select {added}, * from ({select}\n)"


def source_lines(job: Job, keys: Sequence[str]) -> str:
    """Returns YAML that gives these keys to the file's source, or to a new one for its like."""
    if not (name := job.file.source):
        files = glob.escape(job.file.part_of) or _pattern_of_its_kind(job.file.name)
        url = PurePosixPath(glob.escape(job.logs.path), files)
        name, keys = _new_name(files, job.source_names), [f"url: {as_scalar(str(url))}", *keys]
    return "\n".join(["sources:", f"  {as_scalar(name)}:", *(f"    {key}" for key in keys)])


def _new_name(pattern: str, taken: Sequence[str]) -> str:
    """Names a source after its files, so that the sources for several kinds can all be pasted."""
    path = PurePosixPath(pattern.replace("[0-9]", ""))
    words = re.findall(r"[^\W_]+", path.name if path.is_absolute() else str(path))
    name = "_".join(words) or "files"
    names = chain([name], (f"{name}_{number}" for number in count(2)))
    return next(name for name in names if name not in taken)


def _pattern_of_its_kind(name: str) -> str:
    """Returns a pattern for the files whose names differ from this only in dates and numbers."""

    def of_part(part: str) -> str:
        if not (changing := list(_CHANGING_PART.finditer(part))):
            return glob.escape(part)
        before, after = part[: changing[0].start()], part[changing[-1].end() :]
        return glob.escape(before) + ("*" if changing[0]["id"] else "[0-9]*") + glob.escape(after)

    if PurePosixPath(name).is_absolute():  # it lies elsewhere, among files that may be anything
        return glob.escape(name)
    return "/".join(map(of_part, name.split("/")))


def _looks_like_outcomes(match: Match, columns: Mapping[str, str]) -> bool:
    def has(column: str) -> bool:
        return column in match or columns.get(column, PLACEHOLDER) != PLACEHOLDER

    if match.holds != "searches" or any(map(has, ("query", "cohort", "ad_load", "position"))):
        return False
    if any(_names(_LIKE_A_QUERY, header) for header in match.spare_headers):
        return False
    is_an_event = ("search_id" in match or "user_id" in match) and "timestamp" in match
    has_amount = any(map(has, AMOUNTS)) or bool(spare_amounts(match))
    has_own_id = any(_names(_OUTCOME_ID, header) for header in match.spare_headers)
    return has_amount or has_own_id or (is_an_event and not match.spare_headers)


def _reasons(missing: Sequence[str], match: Match) -> list[str]:
    """Returns points that say why a missing column is needed, where that is not plain."""
    reasons = []
    if "is_sponsored" in missing:
        reasons += [
            "Since it has a position, each row is taken for one listing of a search, and "
            "is_sponsored has to say which listings are ads.",
            "If each row is a whole search, give it an ad_load and no position. A source can drop "
            "that column with `select: select * exclude (position) from rows`.",
        ]
    if match.holds == "outcomes" and "search_id" in missing:
        reasons.append(
            "Each outcome needs a search_id or a user_id, with the same ids as the searches have."
        )
    if "position" in missing:
        reasons.append(
            "Since it has is_sponsored, each row is taken for one listing of a search, and "
            "position has to tell the listings apart."
        )
    if match.in_file and set(missing) & set(AMOUNTS):
        reasons.append(
            "If this file has conversion or revenue under another name, map it under `columns`. If "
            "they are logged separately, add a source for them with `holds: outcomes`."
        )
    return reasons
