"""DuckDB connections that download nothing."""

import glob
from pathlib import Path

import duckdb
import pyarrow as pa

# dbt_project/profiles.yml must say the same, or dbt cannot share an open database with us.
_OFFLINE = {"autoinstall_known_extensions": False}


def connect(name: str | Path = ":memory:") -> duckdb.DuckDBPyConnection:
    """Opens a database. Connections share one in memory by a name such as `:memory:ours`."""
    database = duckdb.connect(name, config=dict(_OFFLINE))
    database.execute("set enable_progress_bar = false")
    # Left alone, DuckDB would spill into the current folder.
    database.execute("set temp_directory = ''")
    return database


def sealed() -> duckdb.DuckDBPyConnection:
    """Opens a connection for a user's SQL.

    It reaches only what is registered with it, and cannot be unsealed.
    """
    database = connect()
    for setting in (
        "TimeZone = 'UTC'",
        "python_enable_replacements = false",
        "autoload_known_extensions = false",
        "enable_external_access = false",
        "lock_configuration = true",
    ):
        database.execute(f"set {setting}")
    return database


def fetch(database: duckdb.DuckDBPyConnection, sql: str, *parameters: object) -> pa.Table:
    rows: pa.Table = database.sql(sql, params=parameters).to_arrow_table()
    return rows


def literal_path(path: Path) -> str:
    """Escapes a path, so that DuckDB's readers will not take it for a pattern."""
    return glob.escape(str(path))
