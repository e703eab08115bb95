"""Picks the engine that the settings name."""

import warnings
from importlib.util import find_spec

from elaal.errors import UsageError
from elaal.home import Home
from elaal.settings import Settings
from elaal.warehouse.engines.duckdb_engine import DuckDBEngine
from elaal.warehouse.engines.protocol import Engine


def engine_for(home: Home, settings: Settings) -> Engine:
    if settings.warehouse.engine == "duckdb":
        return DuckDBEngine(settings.warehouse)
    if not all(map(find_spec, ("pyspark", "dbt.adapters.spark"))):
        raise UsageError(
            "warehouse.engine is spark, which is not installed. Install elaal with its extra, "
            "elaal[spark], or set warehouse.engine to duckdb."
        )
    # It warns of pandas 3 at every turn, and we hand it no pandas frames.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    from elaal.warehouse.engines.spark_engine import SparkEngine

    return SparkEngine(settings.warehouse, home.state / "spark")
