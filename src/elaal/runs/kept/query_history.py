"""One query through time: its counts by hour in a window, and its load in each kept version."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from elaal.duck import fetch, literal_path
from elaal.home import Home
from elaal.metrics import Metric, as_doubles
from elaal.runs.kept import hourly_counts
from elaal.runs.kept.window_counts import kept_counts
from elaal.store.exports import Exports

_MOST_VERSIONS = 168


class KeptLoads(NamedTuple):
    main: int
    challenger: int | None


def counts_by_hour(
    home: Home, decision: Path, spellings: Collection[str], metrics: Iterable[Metric]
) -> pd.DataFrame:
    """Returns the query's counts for each hour and arm with searches. The window must have some."""
    files = hourly_counts.files_of(home, decision)
    sql = (
        f"select arm, cast(sum(searches) as double) as searches, {as_doubles(metrics, 'sum')} "
        "from read_parquet(?, hive_partitioning = false) "
        f"where query in ({', '.join('?' * len(spellings))}) group by filename, arm"
    )
    with kept_counts() as database:
        counts: pd.DataFrame = fetch(
            database, sql, list(map(literal_path, files)), *spellings
        ).to_pandas()
    return counts


def kept_loads(exports: Exports, key: str, versions: Collection[str]) -> dict[str, KeptLoads]:
    """Returns the query's loads in those of these versions that are kept.

    DuckDB reads the files, since it picks one key from a table far faster than Python.
    """
    kept = [version for version in exports.versions() if version in versions]
    files = {str(exports.file_of(version)): version for version in kept[-_MOST_VERSIONS:]}
    if not files:
        return {}
    own = "/ad_loads/" + key.replace("~", "~0").replace("/", "~1")
    pointers = [own, "/default_ad_load", f"/challenger{own}", "/challenger/default_ad_load"]
    sql = (
        "select filename, coalesce(found[1], found[2]), coalesce(found[3], found[4]) from "
        "(select filename, cast(json_extract(content, ?) as int[]) as found from read_text(?))"
    )
    with kept_counts() as database:
        rows = database.execute(sql, [pointers, [literal_path(Path(f)) for f in files]]).fetchall()
    return {files[file]: KeptLoads(main, challenger) for file, main, challenger in rows}
