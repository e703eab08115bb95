"""The small market behind `elaal demo`."""

from collections.abc import Sequence
from pathlib import Path

from elaal.market.logs import LogLayout, WrittenLogs, write_brands, write_logs
from elaal.market.shape import MarketShape
from elaal.settings import Settings
from elaal_client.rules import Rule
from elaal_client.table import Table

DAYS = 14
# Few queries, so that the paper's rule has enough searches of each at a thirtieth of its traffic.
SHAPE = MarketShape(seed=1, searches_per_hour=5_000, recurring_queries=200, rare_share=0.05)
_LAYOUT = LogLayout(hours_per_file=4 * 24)


def fill(
    logs_folder: Path, brands_file: Path, settings: Settings, end_hour: int, rules: Sequence[Rule]
) -> WrittenLogs:
    """Write the two weeks before `end_hour`, as the policies of `settings` would serve them."""
    write_brands(brands_file, SHAPE)
    span = range(end_hour - 24 * DAYS, end_hour)
    return write_logs(logs_folder, settings, span, SHAPE, _LAYOUT, rules=rules)


def extend(logs_folder: Path, settings: Settings, span: range, live: Table | None) -> WrittenLogs:
    """Write more hours of the same market, served from the published table if there is one."""
    rules = live.rules if live else ()
    return write_logs(logs_folder, settings, span, SHAPE, _LAYOUT, live or {}, rules)
