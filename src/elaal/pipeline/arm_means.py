"""The window's counts by query and arm, as a file that needs no lock on the warehouse."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pyarrow as pa

from elaal.duck import connect, fetch, literal_path
from elaal.files import bundled
from elaal.policy.counts import ArmCounts
from elaal.settings import PolicySettings, Settings
from elaal.warehouse import Warehouse

_FILE = "arm_means.parquet"
_HEAD_FILE = "busy_arm_means.parquet"
"""The same rows for the few queries that may be busy, so that a run need not scan millions."""
_COLUMNS = "query, arm, searches, conversions, cast(revenue as double) as revenue"


def models_for(policy: PolicySettings) -> list[str]:
    """The dbt selectors that this policy needs beyond the window's own."""
    return [f"tag:{policy.name}"] if _own_marts(policy) else []


def export(warehouse: Warehouse, decision: Path, settings: Settings) -> None:
    policy, means = settings.policy, f"select {_COLUMNS} from fct_window_arm_means"
    # A busy query has its part of the total on one arm. Half of that catches those lately busy too.
    least = policy.min_searches // (2 * len(settings.cohorts.arms))
    if policy.name == "pooled":
        least = 2  # it decides sparse queries too
    head = f"query in (select query from fct_window_arm_means where searches >= {least})"
    warehouse.database.export(means, decision / _FILE)
    warehouse.database.export(f"{means} where {head}", decision / _HEAD_FILE)
    for mart in _own_marts(policy):
        warehouse.database.export(f"select * from {mart}", decision / f"{mart}.parquet")


def _own_marts(policy: PolicySettings) -> list[str]:
    """A policy's marts are named `fct_<policy>_*`, and each goes into the decision's folder."""
    models = bundled("dbt_project") / "models" / "policies"
    return sorted(file.stem for file in models.rglob(f"fct_{policy.name}_*.sql"))


def busy_queries(decision: Path, arms: tuple[int, ...], least: int) -> tuple[list[str], ArmCounts]:
    """The queries with at least `least` searches, sorted, and their counts."""
    busy = "from means qualify sum(searches) over (partition by query) >= ? order by query"
    rows = _select(decision / _HEAD_FILE, busy, least)
    encoded = rows["query"].combine_chunks().dictionary_encode()
    queries: list[str] = encoded.dictionary.to_pylist()  # type: ignore[assignment]
    return queries, _counts(rows, encoded.indices.to_numpy(), len(queries), arms)


def one_query(decision: Path, arms: tuple[int, ...], key: str) -> ArmCounts:
    rows = _select(decision / _FILE, "from means where query = ?", key)
    return _counts(rows, np.zeros(len(rows), dtype=int), 1, arms)


def searches_by_query(decision: Path, queries: Collection[str]) -> dict[str, int]:
    head = decision / _HEAD_FILE  # a kept version need not have one
    searches = _searches(head, list(queries)) if head.exists() else {}
    if missing := [query for query in queries if query not in searches]:
        searches |= _searches(decision / _FILE, missing)
    return searches


def _searches(file: Path, queries: list[str]) -> dict[str, int]:
    with connect() as database:
        database.register("wanted", pa.table({"query": pa.array(queries, pa.string())}))
        return dict(
            database.execute(
                "select query, sum(searches) from read_parquet(?, hive_partitioning = false) "
                "semi join wanted using (query) group by query",
                [literal_path(file)],
            ).fetchall()
        )


def _select(file: Path, sql: str, *parameters: object) -> pa.Table:
    means = "with means as (from read_parquet(?, hive_partitioning = false))"
    with connect() as database:
        return fetch(database, f"{means} {sql}", literal_path(file), *parameters)


def _counts(rows: pa.Table, queries: np.ndarray, size: int, arms: tuple[int, ...]) -> ArmCounts:
    cells = (queries, np.searchsorted(arms, rows["arm"].to_numpy()))

    def spread(column: str) -> np.ndarray:
        values = rows[column].to_numpy()
        matrix = np.zeros((size, len(arms)), dtype=values.dtype)
        matrix[cells] = values
        return matrix

    return ArmCounts(arms, spread("searches"), spread("conversions"), spread("revenue"))
