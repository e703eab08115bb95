"""The section `reports`: where the files for BI tools are sent."""

from pydantic import SecretStr

from elaal.settings.base import SettingsSection


class ReportSettings(SettingsSection):
    url: SecretStr | None = None
    """A folder in a bucket. It is a secret, since a mistyped one may hold a login."""
