"""The files that `elaal report` writes for BI tools. Their columns are public.

A release may add a column, but never renames or removes one. The files hold no user id or search
id, so an erasure finds none in them, and the erased users leave the sums with the next report. A
row can still sum up very few searches.
"""

from collections.abc import Container
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from elaal import duck, hours
from elaal.errors import ElaalError
from elaal.evidence.estimate import Results
from elaal.files import replacing
from elaal.jobs.analysis.evidence_marts import Study
from elaal.runs.provenance import rests_on_simulated_logs
from elaal.store.bucket import upload

BI_MODELS = "tag:bi"
"""Selects the models that the study must have built."""

_FIGURES = ("estimate", "std_error", "ci_low", "ci_high", "p_value")
_DAYS = ("period_from", "period_to", "verdict_from")
_ESTIMATE_COLUMNS: dict[str, pa.DataType] = {
    **dict.fromkeys(("analysis", "outcome", "term", "group"), pa.string()),
    **dict.fromkeys(_FIGURES, pa.float64()),
    "n": pa.int64(),
    **dict.fromkeys(_DAYS, pa.date32()),
    "reported_at": pa.timestamp("us", "UTC"),
    "simulated": pa.bool_(),
}


def write_bi_data(study: Study, results: Results, out: Path | None = None) -> None:
    """Writes the files to `reports/data/`, and then sends them to any `reports.url`.

    A report that has a folder of its own, `out`, gets them there instead, so that a look at other
    days changes no dashboard.
    """
    dimensions, read = study.settings.dimensions, study.warehouse.read
    queries = _in_order(read("fct_bi_queries"), "query", "cohort", "ad_load")
    tables = {
        "daily": _in_order(read("fct_bi_daily"), "day", "cohort", "ad_load", *dimensions),
        "queries": queries,
        # It comes last, so that a new `reported_at` means that all three are new.
        "estimates": _estimates(study, results, set(queries["query"].to_pylist())),
    }
    folder = out or study.home.reports / "data"
    files = {folder / f"{name}.parquet": table for name, table in tables.items()}
    for file, table in files.items():
        with replacing(file) as draft:
            pq.write_table(table, draft)
    if (url := study.settings.reports.url) and not out:
        remedy = "The next `elaal report` sends the files."
        try:
            upload(files, url.get_secret_value().strip(), "reports.url", remedy)
        except ElaalError as error:
            raise type(error)(
                f"The report and its data are in {study.home.reports}, but reports.url did not "
                f"get the data. {error}"
            ) from None


def _in_order(table: pa.Table, *key: str) -> pa.Table:
    """Returns the table sorted by its key, with those columns first, and alike on every engine."""
    names = [*key, *(name for name in table.column_names if name not in key)]
    # Arrow's own sort is slow on several columns of text, and contexts can make millions of rows.
    with duck.connect() as database:
        database.register("unsorted", table.select(names))
        return duck.fetch(database, "select * from unsorted order by all")


def _estimates(study: Study, results: Results, busy_queries: Container[str | None]) -> pa.Table:
    period = study.period
    days = (period.days.first, period.days.last, period.verdict_days.first)
    about = {
        **dict(zip(_DAYS, days, strict=True)),
        "reported_at": hours.now(),
        "simulated": rests_on_simulated_logs(study.home),
    }
    rows = [
        asdict(estimate) | about
        for estimate in results.estimates
        # The bound is for the ten busiest queries, which in a small home may be one person's.
        if estimate.analysis != "regret_bound" or estimate.group in busy_queries
    ]
    return pa.Table.from_pylist(rows, pa.schema(_ESTIMATE_COLUMNS))
