"""The sections on what goes out, and on who hears when it should not."""

from pydantic import Field, SecretStr

from elaal.settings.base import SettingsSection, secret


class PublishSettings(SettingsSection):
    redis_url: SecretStr | None = None
    max_data_age_hours: float = Field(default=6, gt=0, le=1e6)
    max_shift: float = Field(default=1.5, ge=0)
    max_table_age_hours: float = Field(default=24, gt=0, le=1e6)
    keep_versions: int = Field(default=168, ge=1)

    @property
    def redis_address(self) -> str | None:
        """The URL with its password: for connecting, never for printing."""
        return secret("ELAAL_REDIS_URL", self.redis_url)


class AlertSettings(SettingsSection):
    webhook_url: SecretStr | None = None

    @property
    def webhook_address(self) -> str | None:
        """The URL, which is often itself the credential: never for printing."""
        return secret("ELAAL_WEBHOOK_URL", self.webhook_url)
