"""Runs the dbt models and reads their results."""

from elaal.warehouse.engine import BuildFailedError, Engine
from elaal.warehouse.opening import engine_for, open_warehouse, snapshot
from elaal.warehouse.session import Warehouse

__all__ = ["BuildFailedError", "Engine", "Warehouse", "engine_for", "open_warehouse", "snapshot"]
