"""Runs the dbt models and reads their results."""

from elaal.warehouse.engine import Engine
from elaal.warehouse.opening import open_warehouse, snapshot, start_engine
from elaal.warehouse.session import Warehouse

__all__ = ["Engine", "Warehouse", "open_warehouse", "snapshot", "start_engine"]
