"""Reads `brands.csv`, which names the brand's own app for each brand query."""

from pathlib import Path

from elaal.errors import DataError
from elaal.intake.side_files import FaultyRowsError, read_side_file
from elaal.settings import LogSettings
from elaal_client.keys import query_key

_COLUMNS = ["query", "app_id"]


def read_brands(path: Path, logs: LogSettings, scratch: Path) -> list[tuple[str, str]]:
    """Returns the distinct pairs of a query's key and an app id, sorted.

    The list is empty if there is no such file.
    """
    if (file := read_side_file(path, _COLUMNS, logs, scratch)) is None:
        return []
    if not all(map(file.has, _COLUMNS)):
        raise DataError(
            f"its columns are {', '.join(file.headers[:10])}. It needs the columns query and "
            "app_id."
        )
    if file.faults:
        raise FaultyRowsError(file.faults)
    pairs = {(query_key(row["query"]), row["app_id"]) for row in file.rows.values()}
    return sorted((query, app) for query, app in pairs if query and app)
