"""Runs the dbt models, stores their history, and reads their results."""

from elaal.warehouse.engines.choice import engine_for
from elaal.warehouse.engines.protocol import BuildFailedError, Engine
from elaal.warehouse.extracts import Extract, write_extracts
from elaal.warehouse.opening import open_warehouse, rebuild_totals, snapshot, with_sync
from elaal.warehouse.session import Warehouse
from elaal.warehouse.sync import Sync

__all__ = [
    "BuildFailedError",
    "Engine",
    "Extract",
    "Sync",
    "Warehouse",
    "engine_for",
    "open_warehouse",
    "rebuild_totals",
    "snapshot",
    "with_sync",
    "write_extracts",
]
