"""`elaal.yaml`, validated once."""

from elaal.settings.cohorts import CohortSettings
from elaal.settings.loading import load_settings, with_overrides
from elaal.settings.sections import (
    LogSettings,
    PolicySettings,
    PublishSettings,
    Settings,
    WarehouseSettings,
)

__all__ = [
    "CohortSettings",
    "LogSettings",
    "PolicySettings",
    "PublishSettings",
    "Settings",
    "WarehouseSettings",
    "load_settings",
    "with_overrides",
]
