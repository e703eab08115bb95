"""The window's counts by query and arm, as files that need no lock on the warehouse."""

from collections.abc import Collection
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from elaal.duck import connect, fetch, literal_path
from elaal.errors import UnavailableError
from elaal.files import bundled
from elaal.home import Home
from elaal.policy import pooled
from elaal.policy.counts import ArmCounts
from elaal.runs import kept_hours
from elaal.runs.record import Window
from elaal.settings import PolicySettings
from elaal.warehouse import Warehouse

_BUSY_FILE = "busy_arm_means.parquet"
_FILES = "read_parquet(?, hive_partitioning = false)"
_COLUMNS: dict[str, pa.DataType] = {
    "query": pa.string(),
    "arm": pa.int32(),
    "searches": pa.int64(),
    "conversions": pa.int64(),
    "revenue": pa.float64(),
}
_ROWS = pa.schema(_COLUMNS)


def models_for(policy: PolicySettings) -> list[str]:
    """The dbt selectors that this policy needs beyond the window's own."""
    return [f"tag:{policy.name}"] if _own_marts(policy) else []


def export(warehouse: Warehouse, home: Home, decision: Path, policy: PolicySettings) -> None:
    kept_hours.export(warehouse, home, decision)
    warehouse.database.export(
        "select query, arm, searches, conversions, cast(revenue as double) as revenue "
        "from fct_busy_arm_means",
        decision / _BUSY_FILE,
    )
    for mart in _own_marts(policy):
        warehouse.database.export(f"select * from {mart}", decision / f"{mart}.parquet")


def _own_marts(policy: PolicySettings) -> list[str]:
    """A policy's marts are named `fct_<policy>_*`, and each goes into the decision's folder."""
    models = bundled("dbt_project") / "models" / "policies"
    return sorted(file.stem for file in models.rglob(f"fct_{policy.name}_*.sql"))


def busy_queries(decision: Path, arms: tuple[int, ...], least: int) -> tuple[list[str], ArmCounts]:
    """The queries with at least `least` searches, sorted, and their counts."""
    busy = f"from {_FILES} qualify sum(searches) over (partition by query) >= ? order by query"
    with connect() as database:
        rows = fetch(database, busy, literal_path(decision / _BUSY_FILE), least)
    encoded = rows["query"].combine_chunks().dictionary_encode()
    queries: list[str] = encoded.dictionary.to_pylist()  # type: ignore[assignment]
    return queries, _counts(rows, encoded.indices.to_numpy(), len(queries), arms)


def pooled_history(decision: Path, window: Window) -> tuple[list[str], pooled.History]:
    rows = pq.ParquetFile(decision / "fct_pooled_blocks.parquet", read_dictionary=["query"]).read()
    return pooled.history_of(rows, window.arms, window.policy.window_hours)


def one_query(home: Home, decision: Path, arms: tuple[int, ...], key: str) -> ArmCounts:
    rows = _rows_of(home, decision, [key])
    return _counts(rows, np.zeros(len(rows), dtype=int), 1, arms)


def searches_by_query(home: Home, decision: Path, queries: Collection[str]) -> dict[str, int]:
    totals = _rows_of(home, decision, queries).group_by("query").aggregate([("searches", "sum")])
    return dict(zip(*totals.select(["query", "searches_sum"]).to_pydict().values(), strict=True))


def _rows_of(home: Home, decision: Path, queries: Collection[str]) -> pa.Table:
    """The millions of rows of rare queries are read only if one of them is asked for."""
    busy = decision / _BUSY_FILE  # a kept version need not have one
    rows = pq.ParquetFile(busy).read().cast(_ROWS) if busy.exists() else _ROWS.empty_table()
    wanted = pa.array(list(queries), pa.string())
    rows = rows.filter(pc.is_in(rows["query"], wanted))
    rare = wanted.filter(pc.invert(pc.is_in(wanted, rows["query"].combine_chunks())))
    if len(rare) and (files := kept_hours.files_of(home, decision)):
        return pa.concat_tables([rows, _sum(files, rare).cast(_ROWS)])
    return rows


def _sum(files: list[Path], queries: pa.StringArray) -> pa.Table:
    sql = (
        "select query, arm, sum(searches) as searches, sum(conversions) as conversions, "
        f"cast(sum(revenue) as double) as revenue from {_FILES} "
        "semi join wanted using (query) group by query, arm"
    )
    with connect() as database:
        database.register("wanted", pa.table({"query": queries}))
        try:
            return fetch(database, sql, list(map(literal_path, files)))
        except duckdb.Error as error:
            raise UnavailableError(
                f"The kept counts are missing or damaged ({error}). If `elaal run` does not mend "
                "that, delete state/hours and run again."
            ) from None


def _counts(rows: pa.Table, queries: np.ndarray, size: int, arms: tuple[int, ...]) -> ArmCounts:
    cells = (queries, np.searchsorted(arms, rows["arm"].to_numpy()))

    def spread(column: str) -> np.ndarray:
        values = rows[column].to_numpy()
        matrix = np.zeros((size, len(arms)), dtype=values.dtype)
        matrix[cells] = values
        return matrix

    return ArmCounts(arms, spread("searches"), spread("conversions"), spread("revenue"))
