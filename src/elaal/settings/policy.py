"""The section `policy`, with the paper's values as defaults."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from elaal.settings.affects import Affects
from elaal.settings.base import HOURS_IN_A_YEAR, SettingsSection


class Goal(SettingsSection):
    max_conversion_loss: float | None = Field(default=None, ge=0, lt=1)
    max_mean_ad_load: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.max_conversion_loss is None and self.max_mean_ad_load is None:
            raise ValueError("give it max_conversion_loss, max_mean_ad_load or both, or remove it")
        return self


class PolicySettings(SettingsSection):
    name: Annotated[Literal["laal", "pooled", "fixed"], Affects.NOTHING] = "laal"
    revenue_weight: Annotated[float, Affects.NOTHING] = Field(default=0.01, ge=0, le=1e12)
    window_hours: Annotated[int, Affects.NOTHING] = Field(default=72, ge=1, le=10 * HOURS_IN_A_YEAR)
    min_searches: Annotated[int, Affects.NOTHING] = Field(default=100, ge=0, le=10**15)
    tie_break: Annotated[float, Affects.NOTHING] = Field(default=0.001, ge=0, le=1e12)
    smoothing: Annotated[float, Affects.NOTHING] = Field(default=0.000001, ge=0, le=1e12)
    default_ad_load: Annotated[int, Affects.NOTHING] = 4
    max_revenue: Annotated[float | None, Affects.HISTORY] = Field(default=None, gt=0, le=1e12)
    settle_hours: Annotated[int, Affects.NOTHING] = Field(default=0, ge=0, le=HOURS_IN_A_YEAR)
    goal: Annotated[Goal | None, Affects.NOTHING] = None

    @model_validator(mode="after")
    def _can_pursue_its_goal(self) -> Self:
        if self.goal and self.name != "pooled":
            why = {
                "laal": "the means of laal are too noisy to aim at a goal",
                "fixed": "fixed gives every query default_ad_load, and so cannot aim at one",
            }
            raise ValueError(
                f"a goal needs the policy pooled, since {why[self.name]}. Set `name: pooled`, or "
                "`goal: null`"
            )
        return self
