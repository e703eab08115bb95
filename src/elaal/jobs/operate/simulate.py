"""`elaal simulate --logs`: the simulated market's logs, in a new home."""

import logging

from elaal.errors import UsageError
from elaal.home import Home
from elaal.intake.discovery import find_logs
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.rule_file import read_rules
from elaal.jobs.operate.init import init
from elaal.market import (
    OUTCOMES_PREFIX,
    LogLayout,
    MarketShape,
    WrittenLogs,
    write_brands,
    write_logs,
)
from elaal.market.retail import logs as retail
from elaal.market.retail.contexts import DIMENSIONS
from elaal.market.retail.truth import ShopShape, with_profit_as_reward
from elaal.settings import Settings
from elaal.settings.editing import add_settings

log = logging.getLogger(__name__)


def simulate_logs(
    home: Home, shape: MarketShape | ShopShape, hours: range, layout: LogLayout
) -> WrittenLogs:
    settings = home.settings()
    refuse_used_home(home, settings)
    init(home)
    with home.lock():
        refuse_used_home(home, settings)
        rules = read_rules(home.rules_file, settings.logs, home.state, settings.dimensions)
        log.info("Simulating %d hours of searches", len(hours))
        if isinstance(shape, ShopShape):
            add_settings_of_the_shop(home)
            return retail.write_logs(
                home.logs(settings), home.settings(), hours, shape, layout, rules=rules
            )
        if layout.delay:
            source = _outcome_source(home, settings)
            add_settings(home.settings_file, {("sources", "installs"): source})
        write_brands(home.brands_file, shape)
        return write_logs(home.logs(settings), settings, hours, shape, layout, rules=rules)


def add_settings_of_the_shop(home: Home) -> None:
    """Adds to elaal.yaml what the retail market's logs need, unless the home has its own."""
    settings, wanted = home.settings(), dict[tuple[str, ...], object]()
    declarations = {"order_value": {"money": True, "reward_label": "commission"}, "clicks": {}}
    wanted |= {("metrics", n): own for n, own in declarations.items() if n not in settings.metrics}
    if not settings.dimensions:
        wanted["dimensions",] = list(DIMENSIONS)
    if not settings.currency:
        wanted["currency",] = "EUR"
    if not settings.has_outcome_source:
        wanted["sources", "orders"] = _outcome_source(home, settings)
    policy = with_profit_as_reward(settings.policy)
    for key in ("reward", "tie_break"):
        if getattr(policy, key) != getattr(settings.policy, key):
            wanted["policy", key] = getattr(policy, key)
    add_settings(home.settings_file, wanted)


def _outcome_source(home: Home, settings: Settings) -> dict[str, str]:
    folder = home.logs(settings).resolve().relative_to(home.root).as_posix()
    return {"url": f"{folder}/{OUTCOMES_PREFIX}*", "holds": "outcomes"}


def refuse_used_home(home: Home, settings: Settings) -> None:
    folder = home.logs(settings)
    with open_catalog(Lake(home.state)) as catalog:
        has_logs = any(catalog.file_names()) or (folder.is_dir() and find_logs(folder))
    is_elsewhere = settings.sources or not folder.resolve().is_relative_to(home.root)
    is_serving = home.exports.exists() or settings.publish.redis_url or settings.publish.url
    if has_logs or is_elsewhere or is_serving or home.brands_file.exists():
        raise UsageError(
            f"Simulated logs need a home of their own, and {home.root} already holds other logs "
            "or brands, reads logs from elsewhere or serves a table. Name a new folder with "
            "--home."
        )
