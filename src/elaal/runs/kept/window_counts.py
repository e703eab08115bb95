"""The window's counts by query and arm, as files that need no lock on the warehouse."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from elaal.dimensions import IN_LAKE
from elaal.duck import connect, fetch, literal_path
from elaal.errors import UnavailableError
from elaal.home import Home
from elaal.metrics import BUILT_IN, Metric, as_doubles
from elaal.policy import pooled
from elaal.policy.base import policy_of
from elaal.policy.counts import ArmCounts
from elaal.policy.pooled.context.sample import Sample
from elaal.policy.pooled.history import rest_of
from elaal.policy.spellings import any_of, folder
from elaal.runs.kept import hourly_counts
from elaal.runs.record import Window
from elaal.settings import Settings
from elaal.warehouse import Extract, Warehouse

_BUSY_FILE = "busy_arm_means.parquet"
_POOLED_MART, _GOAL_MART = "fct_pooled_blocks", "fct_goal_rest"
_CONTEXT_MART = "fct_pooled_contexts"
_CONTEXT_SEARCHES = ("stg_cohorts", "stg_settings", "int_context_searches")
_MOST_SPELLINGS = 10_000
_MOST_CONTEXTS = 2_000
_FILES = "read_parquet(?, hive_partitioning = false)"
_KEYS: dict[str, pa.DataType] = {"query": pa.string(), "arm": pa.int32(), "searches": pa.int64()}


def extracts(decision: Path, settings: Settings) -> list[Extract]:
    """Returns the models from which this policy decides. A version keeps their rows."""
    policy = settings.policy
    counts = f"query, arm, searches, {as_doubles(policy.metrics)}"
    marts = [_GOAL_MART] if policy.goal else []
    marts += [_POOLED_MART] if policy_of(policy).pools_queries else []
    busy = Extract("fct_busy_arm_means", decision / _BUSY_FILE, counts)
    found = [busy, *(Extract(mart, decision / f"{mart}.parquet") for mart in marts)]
    if _POOLED_MART in marts and settings.dimensions:
        file = decision / f"{_CONTEXT_MART}.parquet"
        found.append(Extract(_CONTEXT_MART, file, needs=_CONTEXT_SEARCHES))
    return found


def busy_queries(decision: Path, window: Window) -> tuple[list[str], ArmCounts]:
    """Returns the queries that may have enough searches, and their counts over all spellings."""
    rows = pq.ParquetFile(decision / _BUSY_FILE).read().sort_by("query")
    encoded = rows["query"].combine_chunks().dictionary_encode()
    folded = pa.array(map(folder(window.fold), _texts(encoded.dictionary)), pa.string())
    queries = folded.dictionary_encode()
    places, size = queries.indices.take(encoded.indices).to_numpy(), len(queries.dictionary)
    return _texts(queries.dictionary), _counts(rows, places, size, window)


def by_spelling(decision: Path, window: Window, ad_loads: dict[str, int]) -> dict[str, int]:
    """Gives each query's load to every spelling of it that the window has."""
    if not window.fold:
        return ad_loads
    folding = folder(window.fold)
    spellings = folding.groups(_busy_spellings(decision))
    return {key: load for query, load in ad_loads.items() for key in spellings[folding(query)]}


def spellings_of(home: Home, decision: Path, window: Window, key: str) -> list[str]:
    """Returns the window's keys that are learned as one query with `key`, which may be absent."""
    if not window.fold:
        return [key]
    folding = folder(window.fold)
    folded = folding(key)
    if busy := folding.groups(_busy_spellings(decision)).get(folded):
        return busy
    # Any other spelling has a character that the fold changes.
    sql = f"select distinct query from {_FILES} where query = ? or regexp_matches(query, ?)"
    if not (files := hourly_counts.files_of(home, decision)):
        return []
    with kept_counts() as database:
        rare = fetch(database, sql, list(map(literal_path, files)), folded, any_of(folding.changes))
    return sorted(query for query in _texts(rare["query"]) if folding(query) == folded)


def searches_in(warehouse: Warehouse, span: range) -> dict[str, int]:
    """Returns the number of searches for each of the busiest spellings in these hours."""
    busiest = warehouse.database.query(
        "select query, cast(sum(searches) as bigint) as searches from fct_hourly_cells "
        f"where search_hour between {span.start} and {span.stop - 1} "
        f"group by query order by 2 desc, 1 limit {_MOST_SPELLINGS}"
    )
    return dict(zip(*busiest.to_pydict().values(), strict=True))


def pooled_history(decision: Path, window: Window) -> tuple[list[str], pooled.History]:
    rows = pq.ParquetFile(decision / f"{_POOLED_MART}.parquet", read_dictionary=["query"]).read()
    queries, history = pooled.history_of(rows, window.arms, window.policy)
    if not (file := decision / f"{_CONTEXT_MART}.parquet").exists():
        return queries, history
    rows, known = pq.ParquetFile(file).read(), pa.array(queries, pa.string())
    dimensions = [name for name in rows.column_names if name.startswith(IN_LAKE)]
    sample = Sample.of(rows, known, dimensions, window.arms, window.policy.metrics)
    return queries, replace(history, by_context=sample)


def context_shares(decision: Path) -> dict[tuple[str, ...], float]:
    """Returns the busiest contexts' shares of the searches, if the policy learns by context."""
    if not (file := decision / f"{_CONTEXT_MART}.parquet").exists():
        return {}
    dimensions = [name for name in pq.read_schema(file).names if name.startswith(IN_LAKE)]
    rows = pq.ParquetFile(file).read([*dimensions, "searches"]).to_pandas()
    searches = rows.groupby(dimensions)["searches"].sum().nlargest(_MOST_CONTEXTS)
    contexts = searches.index.to_frame().itertuples(index=False, name=None)
    return dict(zip(contexts, searches / searches.sum(), strict=True))


def rest_history(decision: Path, window: Window) -> pooled.History:
    rows = pq.ParquetFile(decision / f"{_GOAL_MART}.parquet").read()
    return rest_of(rows, window.arms, window.policy)


def one_query(home: Home, decision: Path, window: Window, spellings: list[str]) -> ArmCounts:
    rows = _rows_of(home, decision, spellings, window.policy.metrics).sort_by("query")
    return _counts(rows, np.zeros(len(rows), dtype=int), 1, window)


def searches_by_query(home: Home, decision: Path, queries: Collection[str]) -> dict[str, int]:
    return _by_query(_rows_of(home, decision, queries, BUILT_IN))


def busy_searches(decision: Path) -> dict[str, int]:
    """Returns the searches of each busy spelling. It is quick, as it leaves out rare queries."""
    if not (decision / _BUSY_FILE).exists():
        return {}
    return _by_query(pq.ParquetFile(decision / _BUSY_FILE).read(["query", "searches"]))


def _by_query(rows: pa.Table) -> dict[str, int]:
    totals = rows.group_by("query").aggregate([("searches", "sum")])
    return dict(zip(*totals.select(["query", "searches_sum"]).to_pydict().values(), strict=True))


def _rows_of(
    home: Home, decision: Path, queries: Collection[str], metrics: Sequence[Metric]
) -> pa.Table:
    """Returns the window's counts for these queries, by query and arm.

    The millions of rows of rare queries are read only if one of them is asked for.
    """
    busy = decision / _BUSY_FILE  # a kept version need not have one
    schema = pa.schema(_KEYS | {metric.column: pa.float64() for metric in metrics})
    rows = (
        pq.ParquetFile(busy).read(schema.names).cast(schema)
        if busy.exists()
        else schema.empty_table()
    )
    wanted = pa.array(list(queries), pa.string())
    rows = rows.filter(pc.is_in(rows["query"], wanted))
    rare = wanted.filter(pc.invert(pc.is_in(wanted, rows["query"].combine_chunks())))
    if len(rare) and (files := hourly_counts.files_of(home, decision)):
        return pa.concat_tables([rows, _sum(files, rare, metrics).cast(schema)])
    return rows


def _sum(files: list[Path], queries: pa.StringArray, metrics: Sequence[Metric]) -> pa.Table:
    sql = (
        f"select query, arm, sum(searches) as searches, {as_doubles(metrics, 'sum')} from {_FILES} "
        "semi join wanted using (query) group by query, arm"
    )
    with kept_counts() as database:
        database.register("wanted", pa.table({"query": queries}))
        return fetch(database, sql, list(map(literal_path, files)))


@contextmanager
def kept_counts() -> Iterator[duckdb.DuckDBPyConnection]:
    """Yields a DuckDB connection for reading the counts that versions keep."""
    with connect() as database:
        try:
            yield database
        except duckdb.Error as error:
            raise UnavailableError(
                f"The kept counts are missing or damaged ({error}). To write them again, run "
                "`elaal run` with the version's hour as --as-of."
            ) from None


def _busy_spellings(decision: Path) -> list[str]:
    return sorted(_texts(pq.ParquetFile(decision / _BUSY_FILE).read(["query"])["query"].unique()))


def _texts(column: Any) -> list[str]:
    return list(column.to_pylist())


def _counts(rows: pa.Table, queries: np.ndarray, size: int, window: Window) -> ArmCounts:
    arms = window.arms
    cells = (queries, np.searchsorted(arms, rows["arm"].to_numpy()))

    def spread(column: str) -> np.ndarray:
        values = rows[column].to_numpy()
        matrix = np.zeros((size, len(arms)), dtype=values.dtype)
        np.add.at(matrix, cells, values)
        return matrix

    totals = {metric: spread(metric.column) for metric in window.policy.metrics}
    return ArmCounts(arms, spread("searches"), totals)
