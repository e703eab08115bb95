"""A home with simulated logs. Simulated rows never go into a home that has real ones."""

import logging
import os
from pathlib import Path

from elaal import hours
from elaal.files import write_text
from elaal.home import Home
from elaal.intake.discovery import find_logs
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.rule_file import read_rules
from elaal.jobs.operate.init import init
from elaal.jobs.operate.simulate import refuse_used_home
from elaal.market import demo as market
from elaal.market.logs import FILE_PREFIX
from elaal.settings import Settings
from elaal.store.exports import Exports
from elaal.warning_codes import Code, warn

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
                "This home has simulated logs, so ELAAL_REDIS_URL is passed over. To publish its "
                "table to a Redis, set publish.redis_url in its elaal.yaml."
            )
        )


def prepare_demo(home: Home) -> None:
    """Fills a new home, or brings a demo's traffic up to the current hour."""
    if not is_demo(home):
        refuse_used_home(home, home.settings())
    home.root.mkdir(parents=True, exist_ok=True)
    with home.lock():
        if not _marker(home).exists():
            write_text(_marker(home), "")
        if not _marker(home).read_text():
            settings = _configure(home)
            log.info("Simulating %d days of searches", market.DAYS)
            end = hours.hour_of(hours.now())
            rules = read_rules(home.rules_file, settings.logs, home.state)
            market.fill(home.logs(settings), home.brands_file, settings, end, rules)
            write_text(_marker(home), str(end))
        extend_demo(home)


def extend_demo(home: Home) -> None:
    """Adds the hours since a demo's last, served from its live table. Leaves other homes alone."""
    if not is_demo(home):
        return
    with home.lock():
        settings, end = home.settings(), hours.hour_of(hours.now())
        first = max(int(_marker(home).read_text() or end), end - 24 * market.DAYS)
        if first < end:
            live = Exports(home.exports).live()
            market.extend(home.logs(settings), settings, range(first, end), live)
            write_text(_marker(home), str(end))


def _configure(home: Home) -> Settings:
    """Writes the demo's settings and rules, unless the home has its own. Returns the settings."""
    if not home.settings_file.exists():
        if not home.rules_file.exists():
            write_text(home.rules_file, market.RULES)
        write_text(home.settings_file, market.SETTINGS)
    init(home)
    return home.settings()


def _marker(home: Home) -> Path:
    """Returns the file that holds the hour up to which the demo has traffic."""
    return home.state / "demo"


def _log_names(home: Home) -> set[str]:
    folder = home.logs(home.settings())
    with open_catalog(Lake(home.state)) as catalog:
        names = set(catalog.file_names())
    return names | {file.name for file in (find_logs(folder) if folder.is_dir() else [])}
