"""The window's counts by query and arm, as a file that needs no lock on the warehouse."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pyarrow as pa

from elaal.duck import connect, fetch, literal_path
from elaal.files import bundled
from elaal.policy.counts import ArmCounts
from elaal.settings import PolicySettings
from elaal.warehouse import Warehouse

_FILE = "arm_means.parquet"
_COLUMNS = "query, arm, searches, conversions, cast(revenue as double) as revenue"


def models_for(policy: PolicySettings) -> list[str]:
    """The dbt selectors that this policy needs beyond the window's own."""
    return [f"tag:{policy.name}"] if _own_marts(policy) else []


def export(warehouse: Warehouse, decision: Path, policy: PolicySettings) -> None:
    warehouse.database.export(f"select {_COLUMNS} from fct_window_arm_means", decision / _FILE)
    for mart in _own_marts(policy):
        warehouse.database.export(f"select * from {mart}", decision / f"{mart}.parquet")


def _own_marts(policy: PolicySettings) -> list[str]:
    """A policy's marts are named `fct_<policy>_*`, and each goes into the decision's folder."""
    models = bundled("dbt_project") / "models" / "policies"
    return sorted(file.stem for file in models.rglob(f"fct_{policy.name}_*.sql"))


def busy_queries(decision: Path, arms: tuple[int, ...], least: int) -> tuple[list[str], ArmCounts]:
    """The queries with at least `least` searches, sorted, and their counts."""
    # A query that reaches the total has one arm with its part of it, and few arms have that.
    rows = _select(
        decision,
        "from means where query in (select query from means where searches * ? >= ?) "
        "qualify sum(searches) over (partition by query) >= ? order by query",
        len(arms),
        least,
        least,
    )
    encoded = rows["query"].combine_chunks().dictionary_encode()
    queries: list[str] = encoded.dictionary.to_pylist()  # type: ignore[assignment]
    return queries, _counts(rows, encoded.indices.to_numpy(), len(queries), arms)


def one_query(decision: Path, arms: tuple[int, ...], key: str) -> ArmCounts:
    rows = _select(decision, "from means where query = ?", key)
    return _counts(rows, np.zeros(len(rows), dtype=int), 1, arms)


def searches_by_query(decision: Path, queries: Collection[str]) -> dict[str, int]:
    with connect() as database:
        database.register("wanted", pa.table({"query": pa.array(list(queries), pa.string())}))
        return dict(
            database.execute(
                "select query, sum(searches) from read_parquet(?, hive_partitioning = false) "
                "semi join wanted using (query) group by query",
                [literal_path(decision / _FILE)],
            ).fetchall()
        )


def _select(decision: Path, sql: str, *parameters: object) -> pa.Table:
    means = "with means as not materialized (from read_parquet(?, hive_partitioning = false))"
    with connect() as database:
        return fetch(database, f"{means} {sql}", literal_path(decision / _FILE), *parameters)


def _counts(rows: pa.Table, queries: np.ndarray, size: int, arms: tuple[int, ...]) -> ArmCounts:
    cells = (queries, np.searchsorted(arms, rows["arm"].to_numpy()))

    def spread(column: str) -> np.ndarray:
        values = rows[column].to_numpy()
        matrix = np.zeros((size, len(arms)), dtype=values.dtype)
        matrix[cells] = values
        return matrix

    return ArmCounts(arms, spread("searches"), spread("conversions"), spread("revenue"))
