"""A seeded search market whose true rewards are known, calibrated to the paper's tables."""

from elaal.market.logs import (
    FILE_PREFIX,
    OUTCOMES_PREFIX,
    LogLayout,
    WrittenLogs,
    write_brands,
    write_logs,
)
from elaal.market.outcomes import Delay
from elaal.market.shape import MarketShape

__all__ = [
    "FILE_PREFIX",
    "OUTCOMES_PREFIX",
    "Delay",
    "LogLayout",
    "MarketShape",
    "WrittenLogs",
    "write_brands",
    "write_logs",
]
