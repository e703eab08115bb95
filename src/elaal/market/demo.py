"""The small market behind `elaal demo`."""

from collections.abc import Mapping
from pathlib import Path

from elaal.market.logs import LogLayout, WrittenLogs, write_brands, write_logs
from elaal.market.shape import MarketShape
from elaal.settings import Settings

DAYS = 14
# Few queries, so that the paper's rule has enough searches of each at a thirtieth of its traffic.
SHAPE = MarketShape(seed=1, searches_per_hour=5_000, recurring_queries=200, rare_share=0.05)
_LAYOUT = LogLayout(hours_per_file=4 * 24)


def fill(logs_folder: Path, brands_file: Path, settings: Settings, end_hour: int) -> WrittenLogs:
    """Write the two weeks before `end_hour`, with `settings.policy` serving the adaptive cohort."""
    write_brands(brands_file, SHAPE)
    return write_logs(logs_folder, settings, range(end_hour - 24 * DAYS, end_hour), SHAPE, _LAYOUT)


def extend(
    logs_folder: Path,
    settings: Settings,
    first_hour: int,
    end_hour: int,
    ad_loads: Mapping[str, int],
) -> WrittenLogs:
    """Write `[first_hour, end_hour)` of the same market, served from a published table."""
    return write_logs(logs_folder, settings, range(first_hour, end_hour), SHAPE, _LAYOUT, ad_loads)
