"""`elaal simulate --logs`: the simulated market's logs, in a new home."""

import logging
import re
from contextlib import suppress
from textwrap import indent

import yaml

from elaal.errors import UsageError
from elaal.files import write_text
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
from elaal.settings import Settings

log = logging.getLogger(__name__)


def simulate_logs(home: Home, shape: MarketShape, hours: range, layout: LogLayout) -> WrittenLogs:
    settings = home.settings()
    refuse_used_home(home, settings)
    init(home)
    with home.lock():
        refuse_used_home(home, settings)
        rules = read_rules(home.rules_file, settings.logs, home.state)
        log.info("Simulating %d hours of searches", len(hours))
        if layout.delay:
            _name_outcome_source(home, settings)
        write_brands(home.brands_file, shape)
        return write_logs(home.logs(settings), settings, hours, shape, layout, rules=rules)


def _name_outcome_source(home: Home, settings: Settings) -> None:
    """Adds the source to elaal.yaml, keeping the file's comments where its layout allows."""
    folder = home.logs(settings).resolve().relative_to(home.root).as_posix()
    source = {"url": f"{folder}/{OUTCOMES_PREFIX}*", "holds": "outcomes"}
    before = home.settings_file.read_text(encoding="utf-8-sig")
    wanted = (yaml.safe_load(before) or {}) | {"sources": {"installs": source}}
    entry: str = indent(yaml.safe_dump({"installs": source}, sort_keys=False), "  ")
    after, found = re.subn(r"(?m)^sources:.*\n", lambda line: str(line[0]) + entry, before)
    after += "" if found else f"\nsources:\n{entry}"
    with suppress(yaml.YAMLError):
        if yaml.safe_load(after) == wanted:
            write_text(home.settings_file, after)
            return
    write_text(home.settings_file, yaml.safe_dump(wanted, sort_keys=False))


def refuse_used_home(home: Home, settings: Settings) -> None:
    folder = home.logs(settings)
    with open_catalog(Lake(home.state)) as catalog:
        has_logs = any(catalog.file_names()) or (folder.is_dir() and find_logs(folder))
    is_elsewhere = settings.sources or not folder.resolve().is_relative_to(home.root)
    is_serving = home.exports.exists() or settings.publish.redis_url or settings.publish.url
    if has_logs or is_elsewhere or is_serving or home.brands_file.exists():
        raise UsageError(
            f"{home.root} holds other logs or brands, reads logs from elsewhere or serves a table, "
            "and simulated rows must not mix with those. Name a new folder with --home."
        )
