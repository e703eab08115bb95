"""What every section of the settings has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class SettingsSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _empty_means_defaults(cls, given: Any) -> Any:
        # A heading whose keys are all commented out is null in YAML.
        return {} if given is None else given
