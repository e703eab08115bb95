"""The simulated market at a user's service: as logs in a new home, or as a contest of policies."""

import logging
from dataclasses import asdict
from typing import Any

from elaal.errors import UsageError
from elaal.home import Home
from elaal.intake.catalog import open_catalog
from elaal.intake.discovery import find_logs
from elaal.intake.lake import Lake
from elaal.market import (
    FILE_PREFIX,
    LogLayout,
    MarketShape,
    WrittenLogs,
    paper,
    write_brands,
    write_logs,
)
from elaal.market.contest import Contest, Earnings, play
from elaal.pipeline.setup import init
from elaal.settings import Settings

# Long enough to fill the memory of `pooled` at the default window.
LEARNING_DAYS = 12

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


def has_only_simulated_logs(home: Home) -> bool:
    with open_catalog(Lake(home.state)) as catalog:
        names = catalog.known_files()
    return bool(names) and all(name.startswith(FILE_PREFIX) for name in names)


def refuse_used_home(home: Home, settings: Settings) -> None:
    folder = home.logs(settings)
    with open_catalog(Lake(home.state)) as catalog:
        has_logs = catalog.known_files() or (folder.is_dir() and find_logs(folder))
    is_elsewhere = not folder.resolve().is_relative_to(home.root)
    is_serving = home.exports.exists() or settings.publish.redis_url
    if has_logs or is_elsewhere or is_serving or home.brands_file.exists():
        raise UsageError(
            f"{home.root} holds other logs or brands, reads logs from elsewhere or serves a table, "
            "and simulated rows must not mix with those. Name a new folder with --home."
        )


def compare_policies(settings: Settings, shape: MarketShape, days: int) -> dict[str, Any]:
    policies = {
        name: settings.policy.model_copy(update={"name": name}) for name in ("laal", "pooled")
    }
    log.info("Playing %d days to learn from, then %d to score", LEARNING_DAYS, days)
    contest = play(shape, settings, policies, 24 * LEARNING_DAYS, 24 * days)
    return {
        "simulated": True,
        "seed": shape.seed,
        "searches_per_hour": shape.searches_per_hour,
        "days": days,
        "revenue_weight": settings.policy.revenue_weight,
        "static_cohorts": [_beside_the_paper(contest, load) for load in contest.fixed],
        "brand_entries": contest.brand_entries,
        "policies": [
            _standing(contest, name, earnings)
            for name, earnings in {
                "best fixed load": contest.best_fixed,
                **contest.policies,
                "oracle": contest.oracle,
            }.items()
        ],
    }


def _standing(contest: Contest, name: str, earnings: Earnings) -> dict[str, Any]:
    return {
        "policy": name,
        **asdict(earnings),
        "lift": contest.lift(earnings),
        "share_of_oracle_gain": contest.share_of_oracle(earnings),
        "hours_to_adapt": contest.hours_to_adapt.get(name),
    }


def _beside_the_paper(contest: Contest, load: int) -> dict[str, Any]:
    """Changes are against the fewest ads that earn anything, which in the paper is one."""
    first = min(arm for arm in contest.fixed if arm > 0)
    row: dict[str, Any] = asdict(contest.fixed[load]) | {"ad_load": load, "against": first}
    published = {"revenue": paper.REVENUE_PER_USER, "conversion": paper.CONVERSIONS_PER_USER}
    for outcome, by_load in published.items():
        theirs = dict(zip(paper.LOADS, by_load, strict=True))
        is_in_paper = load in theirs and first in theirs
        row[f"{outcome}_change"] = row[outcome] / getattr(contest.fixed[first], outcome) - 1
        row[f"paper_{outcome}_change"] = theirs[load] / theirs[first] - 1 if is_in_paper else None
    return row
