"""The sections of `elaal.yaml`, and the rules that span several."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from elaal.settings.base import SettingsSection
from elaal.settings.cohorts import CohortSettings
from elaal.settings.logs import LogSettings
from elaal.settings.policy import PolicySettings
from elaal.settings.publish import AlertSettings, GuardrailSettings, PublishSettings
from elaal.settings.queries import QuerySettings
from elaal.settings.sources import SourceName, SourceSettings
from elaal.settings.warehouse import WarehouseSettings


class Settings(SettingsSection):
    logs: LogSettings = LogSettings()
    policy: PolicySettings = PolicySettings()
    queries: QuerySettings = QuerySettings()
    cohorts: CohortSettings = CohortSettings()
    sources: dict[SourceName, SourceSettings] = Field(default_factory=dict)
    warehouse: WarehouseSettings = WarehouseSettings()
    publish: PublishSettings = PublishSettings()
    guardrails: GuardrailSettings = GuardrailSettings()
    alerts: AlertSettings = AlertSettings()

    @field_validator("sources", mode="before")
    @classmethod
    def _empty_means_no_sources(cls, given: object) -> object:
        return {} if given is None else given

    @property
    def has_outcome_source(self) -> bool:
        return any(source.holds == "outcomes" for source in self.sources.values())

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.policy.default_ad_load not in self.cohorts.arms:
            raise ValueError(
                f"policy.default_ad_load is {self.policy.default_ad_load}: set it to one of the "
                f"static cohorts' ad loads, {list(self.cohorts.arms)}"
            )
        kept, window = self.logs.keep_days, self.policy.window_hours + self.policy.settle_hours
        if kept is not None and kept * 24 < window + self.logs.search_span_hours:
            raise ValueError(
                f"logs.keep_days is {kept}: raise it to cover policy.window_hours, "
                "policy.settle_hours and logs.search_span_hours, "
                f"{window + self.logs.search_span_hours} hours in all"
            )
        return self
