"""The keys of `elaal.yaml`, with their ranges and the paper's values as defaults."""

import os
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, SecretStr, field_validator, model_validator

from elaal.settings.base import SettingsSection
from elaal.settings.cohorts import CohortSettings

LogColumn = Literal[
    "search_id",
    "user_id",
    "timestamp",
    "query",
    "cohort",
    "ad_load",
    "position",
    "is_sponsored",
    "conversion",
    "revenue",
    "app_id",
    "ad_conversion",
    "brand_on",
]
_HOURS_IN_A_YEAR = 8_760


class LogSettings(SettingsSection):
    path: str = Field(default="logs", min_length=1)
    timezone: str = "UTC"
    columns: dict[LogColumn, str] = Field(default_factory=dict)
    max_bad_share: float = Field(default=0.01, ge=0, le=1)
    search_span_hours: int = Field(default=24, ge=0, le=_HOURS_IN_A_YEAR)
    encoding: str | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    quoted: bool = True
    keep_days: int | None = Field(default=None, ge=1, le=100_000)

    @field_validator("path")
    @classmethod
    def _is_a_folder(cls, path: str) -> str:
        if "://" in path:
            raise ValueError("it must be a folder; mount an object store, or sync it to one")
        return path

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("use an IANA zone name, such as UTC or Europe/Berlin") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError("use the name of a text encoding, such as cp1252") from None
        return name

    @field_validator("columns", mode="before")
    @classmethod
    def _empty_means_none(cls, given: object) -> object:
        return {} if given is None else given

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class PolicySettings(SettingsSection):
    name: Literal["laal", "pooled"] = "laal"
    revenue_weight: float = Field(default=0.01, ge=0, le=1e12)
    window_hours: int = Field(default=72, ge=1, le=10 * _HOURS_IN_A_YEAR)
    min_searches: int = Field(default=100, ge=0, le=10**15)
    tie_break: float = Field(default=0.001, ge=0, le=1e12)
    smoothing: float = Field(default=0.000001, ge=0, le=1e12)
    default_ad_load: int = 4


class SparkSettings(SettingsSection):
    master: str = Field(default="local[*]", min_length=1)
    conf: dict[str, str] = Field(default_factory=dict)


class WarehouseSettings(SettingsSection):
    engine: Literal["duckdb", "spark"] = "duckdb"
    spark: SparkSettings = SparkSettings()
    memory_gb: float = Field(default=2, ge=0.25, le=100_000)
    threads: int | None = Field(default=None, ge=1, le=1024)
    lock_wait_seconds: float = Field(default=30, ge=0)


class PublishSettings(SettingsSection):
    redis_url: SecretStr | None = None
    max_data_age_hours: float = Field(default=6, gt=0, le=1e6)
    max_shift: float = Field(default=1.5, ge=0)
    max_table_age_hours: float = Field(default=24, gt=0, le=1e6)
    keep_versions: int = Field(default=168, ge=1)

    @property
    def redis_address(self) -> str | None:
        """The URL with its password: for connecting, never for printing."""
        return _secret("ELAAL_REDIS_URL", self.redis_url)


class AlertSettings(SettingsSection):
    webhook_url: SecretStr | None = None

    @property
    def webhook_address(self) -> str | None:
        """The URL, which is often itself the credential: never for printing."""
        return _secret("ELAAL_WEBHOOK_URL", self.webhook_url)


def _secret(variable: str, setting: SecretStr | None) -> str | None:
    return (setting.get_secret_value() if setting else None) or os.environ.get(variable) or None


class Settings(SettingsSection):
    logs: LogSettings = LogSettings()
    policy: PolicySettings = PolicySettings()
    cohorts: CohortSettings = CohortSettings()
    warehouse: WarehouseSettings = WarehouseSettings()
    publish: PublishSettings = PublishSettings()
    alerts: AlertSettings = AlertSettings()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.policy.default_ad_load not in self.cohorts.arms:
            raise ValueError(
                f"policy.default_ad_load is {self.policy.default_ad_load}: set it to one of the "
                f"static cohorts' ad loads, {list(self.cohorts.arms)}"
            )
        kept, window = self.logs.keep_days, self.policy.window_hours
        if kept is not None and kept * 24 < window + self.logs.search_span_hours:
            raise ValueError(
                f"logs.keep_days is {kept}: raise it to cover policy.window_hours and "
                f"logs.search_span_hours, {window + self.logs.search_span_hours} hours in all"
            )
        return self
