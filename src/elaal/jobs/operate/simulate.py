"""`elaal simulate --logs`: the simulated market's logs, in a new home."""

import logging

from elaal.errors import UsageError
from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.discovery import find_logs
from elaal.intake.lake import Lake
from elaal.jobs.operate.init import init
from elaal.market import (
    LogLayout,
    MarketShape,
    WrittenLogs,
    write_brands,
    write_logs,
)
from elaal.settings import Settings

log = logging.getLogger(__name__)


def simulate_logs(home: Home, shape: MarketShape, hours: range, layout: LogLayout) -> WrittenLogs:
    settings = home.settings()
    refuse_used_home(home, settings)
    init(home)
    with home.lock():
        refuse_used_home(home, settings)
        log.info("Simulating %d hours of searches", len(hours))
        write_brands(home.brands_file, shape)
        return write_logs(home.logs(settings), settings, hours, shape, layout)


def refuse_used_home(home: Home, settings: Settings) -> None:
    folder = home.logs(settings)
    with open_catalog(Lake(home.state)) as catalog:
        has_logs = catalog.known_files() or (folder.is_dir() and find_logs(folder))
    is_elsewhere = settings.sources or not folder.resolve().is_relative_to(home.root)
    is_serving = home.exports.exists() or settings.publish.redis_url
    if has_logs or is_elsewhere or is_serving or home.brands_file.exists():
        raise UsageError(
            f"{home.root} holds other logs or brands, reads logs from elsewhere or serves a table, "
            "and simulated rows must not mix with those. Name a new folder with --home."
        )
