"""Notices when shares change with no `earlier_shares` entry, which would bias every estimate."""

import json
import logging
from collections.abc import Mapping
from datetime import date, timedelta

from elaal import hours
from elaal.files import write_json
from elaal.home import Home
from elaal.serving.cohorts import BUCKETS
from elaal.serving.table import Table
from elaal.settings import Settings

# After this long, the change has left the period that a report covers by default.
_REMIND_FOR = timedelta(days=28)

log = logging.getLogger(__name__)


def warn_of_unrecorded_shares(
    home: Home, settings: Settings, before: Table | None, after: Table
) -> None:
    """Warns on every run until the entry is added, since nobody may be watching the first."""
    file, today = (
        home.state / "share_change.json",
        hours.now().astimezone(settings.logs.zone).date(),
    )
    cohorts, now = settings.cohorts, _shares(after)
    change = json.loads(file.read_bytes()) if file.exists() else None
    if before and not _same(_shares(before), now) and not (change and change["on"] == str(today)):
        change = {"on": str(today), "shares": _shares(before)}
        write_json(file, change)
    if change is None:
        return
    recorded = [{name: float(s) for name, s in e.shares.items()} for e in cohorts.earlier_shares]
    is_settled = any(_same(change["shares"], shares) for shares in (now, *recorded))
    if is_settled or today - date.fromisoformat(change["on"]) > _REMIND_FOR:
        file.unlink()
        return
    log.warning(
        "The cohorts' shares have changed, and estimates of earlier days need the old ones. Add "
        "this line under cohorts.earlier_shares in elaal.yaml: - {until: %s, shares: %s}",
        change["on"],
        json.dumps(change["shares"], ensure_ascii=False),
    )


def _shares(table: Table) -> dict[str, float]:
    return {c.name: (c.end - c.start) / BUCKETS for c in table.assignment.cohorts}


def _same(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    one, other = ({n.casefold(): s for n, s in shares.items() if s} for shares in (first, second))
    return one == other
