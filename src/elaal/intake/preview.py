"""Reads one file, or a sample of it, as a run would, into a lake that is then thrown away."""

import json
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import chain, count, islice
from typing import Any

from elaal.duck import connect, fetch, literal_path
from elaal.errors import DataError
from elaal.intake.file_reader import FileReader, Limit
from elaal.intake.job import Job
from elaal.intake.lake.records import Reading, Status
from elaal.intake.profile.baseline import Baseline
from elaal.intake.rows.advice import (
    MissingColumnsError,
    is_like_money,
    spare_amounts,
)
from elaal.intake.rows.columns import AMOUNTS, Match, NotALogError
from elaal.metrics import CAPPED_REVENUE
from elaal.settings import Settings
from elaal.settings.metrics import why_refused
from elaal.settings.reading import header_key
from elaal.snippets.source_keys import as_scalar, as_yaml
from elaal.warning_codes import CodedWarning
from elaal_client.cohorts import OUTSIDE

SAMPLE = Limit(rows=100_000, text_bytes=16 << 20)
_ROWS_SHOWN = 5
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CHOICES = {
    "header": "[FIRST_COLUMN, SECOND_COLUMN]   # every column, in its order",
    "escape": "backslash   # or none",
    "encoding": "cp1252   # or whichever the file has",
    "date_order": "day_first   # or month_first",
    "decimal_mark": "point   # or comma",
    "repeated_hour": "first   # or second",
    "quoted": "false",
}
# Within the sample, repeated rows merge as they do in the warehouse.
_SEARCHES_BY_COHORT = """
    with listings as (
        select search_id, position, arg_min(cohort, shown_at_micros) as cohort,
            arg_min(user_id, shown_at_micros) as user_id, max(columns('^conversion$|micros'))
        from sample group by search_id, position
        qualify position is not null or count(position) over (partition by search_id) = 0
    )
    select cohort, count(distinct search_id) as searches,
        count(distinct nullif(user_id, '')) as users, {sums}
    from listings group by rollup (cohort) order by cohort nulls last
"""
_OUTCOME_TOTALS = """
    with events as (
        from (select distinct * from sample)
        qualify event_id = '' or row_number() over (
            partition by event_id
            order by updated_at_micros desc, happened_at_micros desc, is_deleted desc, {amounts}
        ) = 1
    )
    select count(*) as outcomes, count(distinct nullif(search_id, '')) as searches,
        count(distinct nullif(user_id, '')) as users, {sums}
    from events where not is_deleted
"""


@dataclass
class Preview:
    file: str
    source: str | None
    holds: str
    status: Status = Status.ADMITTED
    reason: str = ""
    is_whole_file: bool = True
    mapping: dict[str, str] = field(default_factory=dict)
    """Our columns, each with the header or the folder that it is read from."""
    unused_columns: list[str] = field(default_factory=list)
    rows: int = 0
    typed_rows: list[dict[str, Any]] = field(default_factory=list)
    cohorts: dict[str, dict[str, float]] = field(default_factory=dict)
    totals: dict[str, float] = field(default_factory=dict)
    first_time: str | None = None
    last_time: str | None = None
    bad_rows: int = 0
    bad_row_examples: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[CodedWarning] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    """The lines of `reason` that explain `settings_to_add`, if the file lacks columns."""
    settings_to_add: str = ""
    """The lines of YAML to add to elaal.yaml."""
    metrics_to_add: str = ""
    """The lines of YAML that would make metrics of the unread columns that look like amounts."""


def preview(job: Job, settings: Settings, baseline: Baseline, *, whole: bool) -> Preview:
    """Reads the file or a sample of it, and describes what a run would make of it.

    `job.lake` must be one that nothing else uses.
    """
    shown, reading = Preview(job.file.name, job.file.source or None, job.holds), Reading(job.file)
    file_reader = FileReader(job, reading, None if whole else SAMPLE)
    refusal = None
    try:
        file_reader.store(file_reader.chunks())
    except NotALogError as error:
        shown.status, shown.reason = Status.IGNORED, str(error)
    except DataError as error:
        shown.status, shown.reason, refusal = Status.REJECTED, str(error), error
    baseline.review([reading], job, settings)
    shown.is_whole_file, shown.warnings = not file_reader.is_cut, reading.notes
    shown.rows, shown.bad_rows = reading.rows, reading.quarantined
    if file_reader.match:
        _describe_match(shown, file_reader.match)
        if reading.batches:
            shown.metrics_to_add = _metrics_to_add(shown, file_reader.match, job)
    if reading.batches:
        _describe_rows(shown, job, reading)
    if (quarantine := job.lake.quarantine_file(reading.id)).exists():
        with quarantine.open(encoding="utf-8") as entries:
            shown.bad_row_examples = [json.loads(entry) for entry in islice(entries, _ROWS_SHOWN)]
    shown.advice = refusal.advice if isinstance(refusal, MissingColumnsError) else []
    shown.settings_to_add = _settings_to_add(shown, refusal)
    return shown


def _describe_match(shown: Preview, match: Match) -> None:
    shown.mapping = {ours: match.headers[index] for ours, index in match.in_file.items()}
    shown.mapping |= dict.fromkeys(match.constants, "(its folder's name)")
    shown.unused_columns = match.spare_headers


def _describe_rows(shown: Preview, job: Job, reading: Reading) -> None:
    time = "shown_at_micros" if job.holds == "searches" else "happened_at_micros"
    spellings = {name.casefold(): name for name in (*job.cohorts, OUTSIDE)}
    files = [literal_path(job.lake.batch_file(batch.id)) for batch in reading.batches]
    metrics = [metric for metric in job.metrics if metric in shown.mapping or metric in AMOUNTS]
    decimals = {str(metric): metric.lake_column for metric in metrics if not metric.is_whole}
    if CAPPED_REVENUE in shown.mapping:
        decimals[str(CAPPED_REVENUE)] = CAPPED_REVENUE.lake_column
    if "expected_revenue" in shown.mapping:
        decimals["expected_revenue"] = "expected_revenue_micros"
    # A metric's name is a plain identifier, which the settings have seen to.
    totals = "coalesce(sum(conversion), 0)::bigint as conversions, " + ", ".join(
        f'coalesce(sum({column}), 0) / 1e6 as "{name}"' for name, column in decimals.items()
    )
    greatest_first = ", ".join(f"{metric.lake_column} desc" for metric in metrics)
    with connect(job.scratch / f"{reading.id}.duckdb") as database:  # so that it can spill
        database.read_parquet(files, hive_partitioning=False).create_view("sample")
        ((first, last),) = database.sql(f"select min({time}), max({time}) from sample").fetchall()
        rows = fetch(database, f"from sample limit {_ROWS_SHOWN}").to_pylist()
        summary = _SEARCHES_BY_COHORT if job.holds == "searches" else _OUTCOME_TOTALS
        sums = fetch(database, summary.format(sums=totals, amounts=greatest_first))
    read = [name for name in sums.column_names if name != "users" or "user_id" in shown.mapping]
    *cohorts, shown.totals = sums.select(read).to_pylist()
    shown.totals.pop("cohort", None)
    shown.cohorts = {spellings[counts.pop("cohort")]: counts for counts in cohorts}
    shown.first_time, shown.last_time = _iso(first), _iso(last)
    for row in rows:
        row |= {name: (row[column] or 0) / 1e6 for name, column in decimals.items()}
        row |= {str(own): row[own.column] for own in job.dimensions if own in shown.mapping}
        updated_at = row.get("updated_at_micros")
        row |= {"timestamp": _iso(row[time]), "updated_at": updated_at and _iso(updated_at)}
        if "cohort" in row:
            row["cohort"] = spellings[row["cohort"]]
        shown.typed_rows.append({ours: row[ours] for ours in [*shown.mapping, *AMOUNTS]})


def _iso(micros: int) -> str:
    return (_EPOCH + timedelta(microseconds=micros)).isoformat().replace("+00:00", "Z")


def _settings_to_add(shown: Preview, refusal: DataError | None) -> str:
    messages = " ".join([shown.reason, *shown.warnings])
    keys = [f"{key}: {choice}" for key, choice in _CHOICES.items() if f"logs.{key}" in messages]
    if isinstance(refusal, MissingColumnsError):
        if refusal.columns is None:
            return refusal.settings
        keys.append(f"columns: {as_yaml(refusal.columns)}")
    return _under_its_section(shown, keys)


def _metrics_to_add(shown: Preview, match: Match, job: Job) -> str:
    declarations, columns = [], dict[str, str]()
    for header in spare_amounts(match):
        name = _metric_name(header, [*job.metrics, *job.dimensions, *columns])
        declarations.append(f"  {name}: {{{'money: true' if is_like_money(header) else ''}}}")
        columns[name] = header
    renamed = {n: header for n, header in columns.items() if header_key(n) != header_key(header)}
    mapping = [f"columns: {as_yaml(job.logs.columns | renamed)}"] if renamed else []
    lines = ["metrics:", *declarations, *filter(None, [_under_its_section(shown, mapping)])]
    return "\n".join(lines) if declarations else ""


def _metric_name(header: str, taken: list[str]) -> str:
    """Returns a name for the column that the settings accept."""
    words = re.sub(r"[^a-z0-9]+", "_", header.lower()).strip("_")
    names = chain([words], (f"metric_{number}" for number in count(1)))
    return next(name for name in names if not why_refused(name, taken))


def _under_its_section(shown: Preview, keys: list[str]) -> str:
    headings = ["sources:", f"{as_scalar(shown.source)}:"] if shown.source else ["logs:"]
    lines = list(enumerate(headings))
    lines += [(len(headings), key) for key in keys]
    return "\n".join("  " * depth + line for depth, line in lines) if keys else ""
