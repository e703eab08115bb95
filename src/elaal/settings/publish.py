"""The sections on what goes out, and on who hears when it should not."""

import os
from datetime import tzinfo
from typing import Annotated, Literal

from pydantic import Field, SecretStr, field_validator

from elaal.settings.base import SettingsSection, secret
from elaal.settings.periods import KnownEvent
from elaal_client.table import DEFAULT_PREFIX


class PublishSettings(SettingsSection):
    redis_url: SecretStr | None = None
    redis_prefix: str = Field(default=DEFAULT_PREFIX, pattern=r"^\S{1,200}$")
    url: SecretStr | None = None
    max_data_age_hours: float = Field(default=6, gt=0, le=1e6)
    max_shift: float = Field(default=1.5, ge=0)
    max_feed_change: float | None = Field(default=2, gt=1, le=1e6)
    max_table_age_hours: float = Field(default=24, gt=0, le=1e6)
    keep_versions: int = Field(default=168, ge=1)
    known_events: tuple[KnownEvent, ...] = ()

    @field_validator("known_events", mode="before")
    @classmethod
    def _are_a_list(cls, given: object) -> object:
        if given is not None and not isinstance(given, list | tuple):
            raise ValueError("list them, as in [{from: 2026-11-27, to: 2026-11-29, why: sale}]")
        return given or ()

    def event_hours(self, zone: tzinfo) -> list[range]:
        """Returns the hours of each known event, in their order. `zone` is `logs.timezone`."""
        return [event.hours_in(zone) for event in self.known_events]

    @property
    def redis_address(self) -> str | None:
        """Returns the Redis URL with its password, for connecting and never for printing."""
        return secret("ELAAL_REDIS_URL", self.redis_url)


class AlertSettings(SettingsSection):
    urls: tuple[SecretStr, ...] = ()
    webhook_url: SecretStr | None = None

    @field_validator("urls", mode="before")
    @classmethod
    def _one_or_none_is_a_list(cls, given: object) -> object:
        return () if given is None else [given] if isinstance(given, str) else given

    @property
    def addresses(self) -> list[str]:
        """Returns Apprise's URLs, which hold credentials and must never be printed."""
        listed = [url.get_secret_value() for url in self.urls]
        return listed or os.environ.get("ELAAL_ALERT_URLS", "").split()

    @property
    def webhook_address(self) -> str | None:
        """Returns the webhook's URL, which is often the credential and must never be printed."""
        return secret("ELAAL_WEBHOOK_URL", self.webhook_url)


class ReportSettings(SettingsSection):
    url: SecretStr | None = None
    """A bucket's folder for the files for BI tools. A mistyped one may hold a login."""


class GuardrailSettings(SettingsSection):
    max_reward_loss: float | None = Field(default=0.03, ge=0, lt=1)
    max_conversion_loss: float | None = Field(default=None, ge=0, lt=1)
    max_loss: dict[str, Annotated[float, Field(ge=0, lt=1)]] = Field(default_factory=dict)
    """For any metric, the share of it that may be lost against the control."""
    action: Literal["alert", "pause"] = "alert"

    @field_validator("max_loss", mode="before")
    @classmethod
    def _null_switches_one_off(cls, given: object) -> object:
        if isinstance(given, dict):
            return {name: limit for name, limit in given.items() if limit is not None}
        return {} if given is None else given

    @property
    def limits(self) -> dict[str, tuple[str, float | None]]:
        """Returns each guardrail by its key, with the outcome that it watches and its limit."""
        return {
            "max_reward_loss": ("reward", self.max_reward_loss),
            "max_conversion_loss": ("conversion", self.max_conversion_loss),
            **{f"max_loss.{name}": (name, limit) for name, limit in self.max_loss.items()},
        }
