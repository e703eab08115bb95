"""Which version or pause was live when. Versions are pruned after a week, and this stays."""

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from elaal import hours
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.state.databases import CATALOG
from elaal.store.exports import Exports, is_paused


class Served(NamedTuple):
    since: datetime
    until: datetime | None
    """The end of the period, or None for what is live now."""
    version: str
    paused_at: int | None
    """The one ad load, if this is a pause."""


def note_served(home: Home) -> None:
    """Records the live table as served, if it is new. It never raises, as the change is out."""
    if (live := Exports(home.exports).intact_live()) is None:
        return
    now = (live.version, live.default_ad_load if is_paused(live) else None)
    last = "select version, paused_at from served order by rowid desc limit 1"
    with suppress(ElaalError, OSError), CATALOG.open(home.state, create=True) as catalog, catalog:
        if catalog.execute(last).fetchone() != now:
            catalog.execute("insert into served values (?, ?, ?)", (hours.iso(hours.now()), *now))


def served(home: Home) -> list[Served]:
    """Returns the periods of all that was served, in order, since the upgrade to state format 3."""
    sql = "select since, lead(since) over (order by rowid), version, paused_at from served"
    with CATALOG.open(home.state) as catalog:
        return [
            Served(datetime.fromisoformat(since), until and datetime.fromisoformat(until), *what)
            for since, until, *what in catalog.execute(f"{sql} order by rowid")
        ]


def pauses_in(home: Home, covered: range) -> list[Served]:
    start, end = hours.start_of(covered.start), hours.start_of(covered.stop)
    return [
        period
        for period in served(home)
        if period.paused_at is not None and period.since < end and (period.until or end) > start
    ]
