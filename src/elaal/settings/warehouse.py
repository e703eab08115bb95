"""The section `warehouse`."""

from typing import Annotated, Literal

from pydantic import Field

from elaal.settings.affects import Affects
from elaal.settings.base import SettingsSection


class SparkSettings(SettingsSection):
    master: str = Field(default="local[*]", min_length=1)
    conf: dict[str, str] = Field(default_factory=dict)


class WarehouseSettings(SettingsSection):
    engine: Annotated[Literal["duckdb", "spark"], Affects.HISTORY] = "duckdb"
    spark: Annotated[SparkSettings, Affects.NOTHING] = SparkSettings()
    memory_gb: Annotated[float, Affects.NOTHING] = Field(default=2, ge=0.25, le=100_000)
    threads: Annotated[int | None, Affects.NOTHING] = Field(default=None, ge=1, le=1024)
    lock_wait_seconds: Annotated[float, Affects.NOTHING] = Field(default=30, ge=0)
    """A setting without effect, since readers no longer lock the warehouse.

    Released settings may have it.
    """
