"""`elaal.yaml`, validated once."""

from elaal.settings.cohorts import CohortSettings
from elaal.settings.loading import load_settings, with_overrides
from elaal.settings.logs import LogSettings
from elaal.settings.policy import PolicySettings
from elaal.settings.publish import PublishSettings
from elaal.settings.sections import Settings
from elaal.settings.sources import Holds, SourceSettings
from elaal.settings.warehouse import WarehouseSettings

__all__ = [
    "CohortSettings",
    "Holds",
    "LogSettings",
    "PolicySettings",
    "PublishSettings",
    "Settings",
    "SourceSettings",
    "WarehouseSettings",
    "load_settings",
    "with_overrides",
]
