"""Notices when shares change with no `earlier_shares` entry, which would bias every estimate."""

import json
import logging
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from elaal import hours
from elaal.files import write_json
from elaal.home import Home
from elaal.settings import Settings
from elaal_client.cohorts import BUCKETS
from elaal_client.table import Table

# After this long, the change has left the period that a report covers by default.
_REMIND_FOR = timedelta(days=28)

log = logging.getLogger(__name__)


def note_share_change(home: Home, settings: Settings, before: Table, after: Table) -> None:
    """Of several changes in one day, the first tells the shares that earlier days had."""
    change, today = _noted(home), str(_today(settings))
    if not _same(shares_of(before), shares_of(after)) and not (change and change["on"] == today):
        write_json(_file(home), {"on": today, "shares": shares_of(before)})


def warn_of_unrecorded_shares(
    home: Home, settings: Settings, before: Table | None, after: Table
) -> None:
    """Warns on every run until the entry is added, since nobody may be watching the first."""
    if before:
        note_share_change(home, settings, before, after)
    if (change := _noted(home)) is None:
        return

    cohorts, now, today = settings.cohorts, shares_of(after), _today(settings)
    recorded = [{name: float(s) for name, s in e.shares.items()} for e in cohorts.earlier_shares]
    is_settled = any(_same(change["shares"], shares) for shares in (now, *recorded))
    if is_settled or today - date.fromisoformat(change["on"]) > _REMIND_FOR:
        _file(home).unlink()
        return
    # The day of the change has both shares, and a verdict that began with it could never be given.
    first_whole_day = date.fromisoformat(change["on"]) + timedelta(days=1)
    log.warning(
        "The cohorts' shares have changed, and estimates of earlier days need the old ones. Add "
        "this line under cohorts.earlier_shares in elaal.yaml: - {until: %s, shares: %s}",
        first_whole_day,
        json.dumps(change["shares"], ensure_ascii=False),
    )


def shares_of(table: Table) -> dict[str, float]:
    sizes = {cohort.name: cohort.end - cohort.start for cohort in table.assignment.cohorts}
    if challenger := table.challenger:
        sizes[table.assignment.cohorts[-1].name] -= challenger.end - challenger.start
        sizes[challenger.name] = challenger.end - challenger.start
    return {name: size / BUCKETS for name, size in sizes.items()}


def _file(home: Home) -> Path:
    return home.state / "share_change.json"


def _noted(home: Home) -> Any:
    return json.loads(_file(home).read_bytes()) if _file(home).exists() else None


def _today(settings: Settings) -> date:
    return hours.now().astimezone(settings.logs.zone).date()


def _same(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    one, other = ({n.casefold(): s for n, s in shares.items() if s} for shares in (first, second))
    return one == other
