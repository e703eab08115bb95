"""The section `warehouse`."""

from typing import Literal

from pydantic import Field

from elaal.settings.base import SettingsSection


class SparkSettings(SettingsSection):
    master: str = Field(default="local[*]", min_length=1)
    conf: dict[str, str] = Field(default_factory=dict)


class WarehouseSettings(SettingsSection):
    engine: Literal["duckdb", "spark"] = "duckdb"
    spark: SparkSettings = SparkSettings()
    memory_gb: float = Field(default=2, ge=0.25, le=100_000)
    threads: int | None = Field(default=None, ge=1, le=1024)
    lock_wait_seconds: float = Field(default=30, ge=0)
