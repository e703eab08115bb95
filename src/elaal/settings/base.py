"""What every section of the settings has in common."""

import os
from typing import Any

from pydantic import BaseModel, ConfigDict, SecretStr, model_validator

HOURS_IN_A_YEAR = 8_760


class SettingsSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _empty_means_defaults(cls, given: Any) -> Any:
        # A heading whose keys are all commented out is null in YAML.
        return {} if given is None else given


def secret(variable: str, setting: SecretStr | None) -> str | None:
    """Returns the setting's value, else the environment's."""
    return (setting.get_secret_value() if setting else None) or os.environ.get(variable) or None
