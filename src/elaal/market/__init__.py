"""Seeded search markets whose true rewards are known.

The modules here are the paper's market, calibrated to its tables, and what `retail` shares with it.
"""

from elaal.market.files import FILE_PREFIX, OUTCOMES_PREFIX, LogLayout, WrittenLogs
from elaal.market.logs import write_brands, write_logs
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
