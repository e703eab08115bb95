"""The paper's table with no validation and no safety, for logs without a fault or a repeat."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

ARMS = range(1, 7)

_ADD_CELLS = """
insert into cells
select hour, query, ad_load, count(*), sum(conversion), sum(revenue)
from (
    select
        epoch_ms(min(timestamp)) // 3600000 as hour, query, ad_load,
        sum(conversion) as conversion, sum(revenue) as revenue
    from read_parquet(?)
    group by search_id, query, ad_load
)
group by all
"""
_ADD_SEARCHES = """
insert into searches
select search_id, epoch_ms(min(timestamp)) // 3600000, query, ad_load
from {rows}
group by search_id, query, ad_load
"""
_COUNT_SEARCHES = """
insert into cells
select hour, query, ad_load, count(*), 0, 0 from searches where hour = $hour group by all
"""
_ADD_OUTCOMES = """
insert into cells
select hour, query, ad_load, 0, sum(conversion), sum(revenue)
from {rows} inner join searches using (search_id)
where hour >= $hour - 24
group by all
"""
_SEARCH_TYPES = "{search_id: text, timestamp: timestamptz, query: text, ad_load: int}"
_OUTCOME_TYPES = "{search_id: text, conversion: int, revenue: double}"
_BUSY_QUERIES = """
with arms as (
    select query, ad_load, sum(searches) as n, sum(conversion) as c, sum(revenue) as r
    from cells
    where hour >= $end - 72 and hour < $end
    group by all
)
select query, ad_load, n::bigint as n, c::bigint as conversion, r as revenue
from arms
where query in (select query from arms group by query having sum(n) >= 100)
"""


class BareDuckDB:
    """Keeps hourly cells in memory, and adds to them. For outcomes it keeps the searches too."""

    def __init__(self, scratch: Path) -> None:
        self._database = duckdb.connect(config={"temp_directory": str(scratch / "spill")})
        self._database.execute("set enable_progress_bar = false")
        self._database.execute(
            "create table cells (hour int, query text, ad_load int, searches int, "
            "conversion int, revenue double)"
        )
        self._database.execute(
            "create table searches (search_id text, hour int, query text, ad_load int)"
        )

    def add_hour(self, hour: int, searches: list[Path], outcomes: list[Path]) -> None:
        """The searches of one hour, and the outcomes that happened in it, a day late at most."""
        self._database.execute(_ADD_SEARCHES.format(rows=_rows(searches, _SEARCH_TYPES)))
        self._database.execute(_COUNT_SEARCHES, {"hour": hour})
        rows = _rows(outcomes, _OUTCOME_TYPES)
        self._database.execute(_ADD_OUTCOMES.format(rows=rows), {"hour": hour})

    def table(self, new_files: list[Path], end_hour: int) -> dict[str, int]:
        """`new_files` are of one hour each, and have the installs in their own rows."""
        for file in new_files:
            self._database.execute(_ADD_CELLS, [str(file)])
        busy = self._database.sql(_BUSY_QUERIES, params={"end": end_hour}).df()
        return _best_arms(busy.set_index(["query", "ad_load"]))


def _rows(files: list[Path], types: str) -> str:
    paths = list(map(str, files))
    if files[0].suffix == ".parquet":
        return f"read_parquet({paths})"
    return f"read_json({paths}, format = 'newline_delimited', columns = {types})"


def pandas_table(files: list[Path]) -> dict[str, int]:
    """Recomputes the window from its files."""
    # Only a search's first listing and its installs bear on the table.
    telling = [[("position", "==", 1)], [("conversion", ">", 0)], [("revenue", ">", 0)]]
    columns = ["query", "ad_load", "position", "conversion", "revenue"]
    rows = pd.read_parquet(files, columns=columns, filters=telling)
    rows["n"] = rows.pop("position") == 1
    rows["query"], queries = pd.factorize(rows["query"])
    is_busy = np.bincount(rows["query"], weights=rows["n"]) >= 100
    arms = rows[is_busy[rows["query"]]].groupby(["query", "ad_load"]).sum()
    return {queries[code]: load for code, load in _best_arms(arms).items()}


def _best_arms(arms: pd.DataFrame) -> dict[str, int]:
    means = (0.01 * arms["revenue"] + arms["conversion"]) / (arms["n"] + 1e-6)
    scores = means.unstack().reindex(columns=ARMS).fillna(0) - 0.001 * np.array(ARMS)
    return scores.idxmax(axis="columns").to_dict()
