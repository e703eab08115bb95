"""How rows are read: the keys of `logs` that one source may also set for itself."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from elaal.settings.base import SettingsSection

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
    "expected_revenue",
    "app_id",
    "ad_conversion",
    "brand_on",
    "event_id",
]


class ReadingSettings(SettingsSection):
    timezone: str = "UTC"
    columns: dict[LogColumn, str] = Field(default_factory=dict)
    max_bad_share: float = Field(default=0.01, ge=0, le=1)
    encoding: str | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    quoted: bool = True
    header: tuple[str, ...] | None = None
    """The column names of files that have none."""
    escape: Literal["backslash", "none"] | None = None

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

    @field_validator("header", mode="before")
    @classmethod
    def _is_a_list_of_names(cls, names: object) -> object:
        if names is not None and not (isinstance(names, list | tuple) and len(names) > 1):
            raise ValueError("list the columns in their order, as in [search_id, user_id, ...]")
        return names

    @field_validator("columns", mode="before")
    @classmethod
    def _empty_means_none(cls, given: object) -> object:
        return {} if given is None else given

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)
