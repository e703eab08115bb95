"""Runs the dbt models and reads their results."""

from elaal.warehouse.engine import Engine
from elaal.warehouse.opening import engine_for, open_warehouse, snapshot
from elaal.warehouse.session import Warehouse

__all__ = ["Engine", "Warehouse", "engine_for", "open_warehouse", "snapshot"]
