"""The sections of `elaal.yaml`, and the checks that span several."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from elaal.settings.affects import Affects, require_declarations
from elaal.settings.base import SettingsSection
from elaal.settings.cohorts import CohortSettings
from elaal.settings.logs import LogSettings
from elaal.settings.policy import PolicySettings, goal_policies
from elaal.settings.publish import AlertSettings, GuardrailSettings, PublishSettings
from elaal.settings.queries import QuerySettings
from elaal.settings.sources import SourceName, SourceSettings
from elaal.settings.warehouse import WarehouseSettings


class Settings(SettingsSection):
    logs: LogSettings = LogSettings()
    policy: PolicySettings = PolicySettings()
    queries: QuerySettings = QuerySettings()
    cohorts: Annotated[CohortSettings, Affects.COHORTS] = CohortSettings()
    sources: dict[SourceName, SourceSettings] = Field(default_factory=dict)
    warehouse: WarehouseSettings = WarehouseSettings()
    publish: Annotated[PublishSettings, Affects.NOTHING] = PublishSettings()
    guardrails: Annotated[GuardrailSettings, Affects.NOTHING] = GuardrailSettings()
    alerts: Annotated[AlertSettings, Affects.NOTHING] = AlertSettings()

    @field_validator("sources", mode="before")
    @classmethod
    def _empty_means_no_sources(cls, given: object) -> object:
        return {} if given is None else given

    @model_validator(mode="before")
    @classmethod
    def _challenger_inherits_the_policy(cls, given: Any) -> Any:
        try:
            cohorts, inherited = given["cohorts"], given.get("policy") or {}
            own = cohorts["challenger"].get("policy") or {}
            if "name" in own and own["name"] not in goal_policies():
                inherited = inherited | {"goal": None} if "goal" in inherited else inherited
            challenger = cohorts["challenger"] | {"policy": inherited | own}
        except (KeyError, TypeError, AttributeError):
            return given  # there is none, or validation will say what is wrong with it
        return given | {"cohorts": cohorts | {"challenger": challenger}}

    @property
    def has_outcome_source(self) -> bool:
        return any(source.holds == "outcomes" for source in self.sources.values())

    def of_challenger(self) -> Self | None:
        """Returns these settings, with the challenger's policy in the place of `policy`."""
        challenger = self.cohorts.challenger
        return self.model_copy(update={"policy": challenger.policy}) if challenger else None

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        self._check_policy("policy", self.policy)
        if challenger := self.cohorts.challenger:
            self._check_policy("cohorts.challenger.policy", challenger.policy)
            if challenger.policy.max_revenue != self.policy.max_revenue:
                raise ValueError(
                    "cohorts.challenger.policy.max_revenue differs from policy.max_revenue, and "
                    "both policies learn from the same capped sums: remove it"
                )
        return self

    def _check_policy(self, key: str, policy: PolicySettings) -> None:
        if policy.default_ad_load not in self.cohorts.arms:
            raise ValueError(
                f"{key}.default_ad_load is {policy.default_ad_load}: set it to one of the "
                f"static cohorts' ad loads, {list(self.cohorts.arms)}"
            )
        goal, guardrail = policy.goal, self.guardrails.max_conversion_loss
        if goal and guardrail is not None and guardrail < (goal.max_conversion_loss or 0):
            raise ValueError(
                f"guardrails.max_conversion_loss is {guardrail:g}, so it would trip on the loss of "
                f"{goal.max_conversion_loss:g} that {key}.goal aims at: raise it above the goal, "
                "or lower the goal"
            )
        needed = policy.window_hours + policy.settle_hours + self.logs.search_span_hours
        if (kept := self.logs.keep_days) is not None and kept * 24 < needed:
            raise ValueError(
                f"logs.keep_days is {kept}: raise it to cover {key}.window_hours, "
                f"{key}.settle_hours and logs.search_span_hours, {needed} hours in all"
            )


require_declarations(Settings)
