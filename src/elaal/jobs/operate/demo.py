"""A home with simulated logs. Simulated rows never go into a home that has real ones."""

import logging
import os
from pathlib import Path
from typing import NamedTuple, Self

from elaal import hours
from elaal.errors import UsageError
from elaal.files import write_text
from elaal.home import Home
from elaal.intake.discovery import find_logs
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.rule_file import read_rules
from elaal.jobs.operate.init import init
from elaal.jobs.operate.simulate import add_settings_of_the_shop, refuse_used_home
from elaal.market import FILE_PREFIX, MarketShape, write_brands
from elaal.market.demo import DAYS, DEMOS, Demo
from elaal.market.retail.truth import ShopShape
from elaal.settings import Settings
from elaal.store.exports import Exports
from elaal.warning_codes import Code, warn

_USUAL_MARKET = "paper"

log = logging.getLogger(__name__)


def is_demo(home: Home) -> bool:
    """Returns whether `elaal demo` made this home, and nobody has added logs of their own since."""
    return _marker(home).exists() and all(name.startswith(FILE_PREFIX) for name in _log_names(home))


def keep_demo_off_redis(home: Home) -> None:
    """Unsets ELAAL_REDIS_URL in a demo's home, since the shell's Redis may serve real users.

    It is called by the commands that newcomers are told to try.
    """
    if _marker(home).exists() and os.environ.get("ELAAL_REDIS_URL"):
        del os.environ["ELAAL_REDIS_URL"]
        warn(
            Code.DEMO_OFF_REDIS.warning(
                "This home has simulated logs, so ELAAL_REDIS_URL is ignored. To publish its "
                "table to a Redis, set publish.redis_url in its elaal.yaml."
            )
        )


def prepare_demo(home: Home, market: str | None = None) -> None:
    """Fills a new home with this market, or brings a demo's traffic up to the current hour."""
    if not is_demo(home):
        refuse_used_home(home, home.settings())
    home.root.mkdir(parents=True, exist_ok=True)
    with home.lock():
        if not _marker(home).exists():
            _Progress(market or _USUAL_MARKET).save(home)
        progress = _Progress.of(home)
        if market not in (None, progress.market):
            raise UsageError(
                f"{home.root} holds the demo of the {progress.market} market. Name a new folder "
                "with --home, or leave out --market."
            )
        if progress.end_hour is None:
            demo = DEMOS[progress.market]
            settings = _configure(home, demo)
            log.info("Simulating %d days of searches", DAYS)
            end = hours.hour_of(hours.now())
            rules = read_rules(home.rules_file, settings.logs, home.state, settings.dimensions)
            if isinstance(demo.shape, MarketShape):
                write_brands(home.brands_file, demo.shape)
            demo.fill(home.logs(settings), settings, end, rules)
            progress._replace(end_hour=end).save(home)
        extend_demo(home)


def extend_demo(home: Home) -> None:
    """Adds the hours since a demo's last, served from its live table. Leaves other homes alone."""
    if not is_demo(home):
        return
    with home.lock():
        settings, progress, end = home.settings(), _Progress.of(home), hours.hour_of(hours.now())
        first = max(progress.end_hour or end, end - 24 * DAYS)
        if first < end:
            live = Exports(home.exports).live()
            DEMOS[progress.market].extend(home.logs(settings), settings, range(first, end), live)
            progress._replace(end_hour=end).save(home)


def _configure(home: Home, demo: Demo) -> Settings:
    """Writes the demo's settings and rules, unless the home has its own. Returns the settings."""
    if not home.settings_file.exists():
        if demo.rules and not home.rules_file.exists():
            write_text(home.rules_file, demo.rules)
        write_text(home.settings_file, demo.settings)
    init(home)
    if isinstance(demo.shape, ShopShape):
        add_settings_of_the_shop(home)
    return home.settings()


class _Progress(NamedTuple):
    """What the marker holds: the hour up to which the demo has traffic, then any other market."""

    market: str
    end_hour: int | None = None

    @classmethod
    def of(cls, home: Home) -> Self:
        hour, _, market = _marker(home).read_text().partition(" ")
        return cls(market or _USUAL_MARKET, int(hour) if hour else None)

    def save(self, home: Home) -> None:
        market = "" if self.market == _USUAL_MARKET else f" {self.market}"
        write_text(_marker(home), f"{self.end_hour or ''}{market}")


def _marker(home: Home) -> Path:
    return home.state / "demo"


def _log_names(home: Home) -> set[str]:
    folder = home.logs(home.settings())
    with open_catalog(Lake(home.state)) as catalog:
        names = set(catalog.file_names())
    return names | {file.name for file in (find_logs(folder) if folder.is_dir() else [])}
