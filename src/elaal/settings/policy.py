"""The section `policy`, with the paper's values as defaults."""

from typing import Literal

from pydantic import Field

from elaal.settings.base import HOURS_IN_A_YEAR, SettingsSection


class PolicySettings(SettingsSection):
    name: Literal["laal", "pooled"] = "laal"
    revenue_weight: float = Field(default=0.01, ge=0, le=1e12)
    window_hours: int = Field(default=72, ge=1, le=10 * HOURS_IN_A_YEAR)
    min_searches: int = Field(default=100, ge=0, le=10**15)
    tie_break: float = Field(default=0.001, ge=0, le=1e12)
    smoothing: float = Field(default=0.000001, ge=0, le=1e12)
    default_ad_load: int = 4
    max_revenue: float | None = Field(default=None, gt=0, le=1e12)
    settle_hours: int = Field(default=0, ge=0, le=HOURS_IN_A_YEAR)
