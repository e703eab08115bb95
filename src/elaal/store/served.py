"""Which version or pause was live when. Versions are pruned after a week, and this stays."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise
from math import ceil
from typing import Literal, NamedTuple

from elaal import hours
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.serving.loads import Loads, is_stale
from elaal.state.databases import CATALOG
from elaal.store.exports import Exports, is_paused
from elaal_client.table import Table


class Served(NamedTuple):
    since: datetime
    until: datetime | None
    """The end of the period, or None for what is live now."""
    version: str
    paused_at: int | None
    """The one ad load, if this is a pause."""


class Period(NamedTuple):
    """A time in which readers gave each search one and the same answer."""

    since: datetime
    until: datetime
    header: Table
    """The table that was live, without its ad loads."""

    @property
    def state(self) -> Literal["table", "stale", "paused"]:
        if is_paused(self.header):
            return "paused"
        return "stale" if is_stale(self.header, self.since) else "table"

    def loads(self, exports: Exports) -> Loads | None:
        """Returns the ad loads that readers gave, or None if the version is lost or pruned."""
        if self.state != "table":
            return Loads(self.header, self.since)
        try:
            kept = exports.read(self.header.version)
        except ElaalError:
            return None
        header = self.header
        # The version does not say what a challenger was given before it had a table of its own.
        if header.challenger and header.challenger.name != getattr(kept.challenger, "name", None):
            header = header._replace(challenger=None)
        return Loads(exports.with_loads_of(header, kept), self.since)


def note_served(home: Home) -> None:
    """Records the live table as served, if it is new. It never raises, as the change is out."""
    exports = Exports(home.exports)
    if (live := exports.intact_live()) is None:
        return
    with suppress(ElaalError, OSError), CATALOG.open(home.state, create=True) as catalog, catalog:
        _note(catalog, live.without_ad_loads(), exports.versions())


def served(home: Home) -> list[Served]:
    """Returns the periods of all that was served, in order, since the upgrade to state format 3."""
    with CATALOG.open(home.state) as catalog:
        rows = catalog.execute("select since, version, paused_at from served order by rowid")
        changes = [next(same) for _, same in groupby(rows, key=lambda row: row[1:])]
    times = [datetime.fromisoformat(since) for since, *_ in changes]
    return [
        Served(since, until, *what)
        for since, until, (_, *what) in zip(times, [*times[1:], None], changes, strict=False)
    ]


def pauses_in(home: Home, covered: range) -> list[Served]:
    start, end = hours.start_of(covered.start), hours.start_of(covered.stop)
    return [
        period
        for period in served(home)
        if period.paused_at is not None and period.since < end and (period.until or end) > start
    ]


def stale_hours(home: Home, covered: range) -> list[range]:
    """Returns the spans of whole hours, within these, in which the live table was stale."""
    listing = (
        "select since, lead(since) over (order by rowid), "
        "iif(paused_at is null, stale_after, null) from served order by rowid"
    )
    with CATALOG.open(home.state) as catalog:
        rows = catalog.execute(listing).fetchall()
    spans = []
    for since, until, stale_after in (row for row in rows if row[-1] is not None):
        start = max(datetime.fromisoformat(since).timestamp(), stale_after)
        end = hours.hour_of(datetime.fromisoformat(until) if until else hours.now())
        spans.append(range(ceil(max(start / 3600, covered.start)), min(end, covered.stop)))
    return [span for span in spans if span]


def periods(home: Home) -> list[Period]:
    """Returns the periods up to the end of this hour, in order, less those of pruned versions."""
    with CATALOG.open(home.state) as catalog:
        rows = catalog.execute("select since, header from served order by rowid desc").fetchall()
    found: list[Period] = []
    until = hours.start_of(hours.last_allowed_hour())
    for text, header in rows:
        # After a clock that was ahead, the later row is the one to trust.
        since = min(datetime.fromisoformat(text), until)
        if header:
            found[:0] = _cut(Period(since, until, _parsed(header)))
        until = since
    return found


def period_before(home: Home, live: Table) -> Period | None:
    """Returns the period before the last change of the version, its rules or its staleness."""

    def what(period: Period) -> object:
        return period.header.version, period.header.rules, period.state

    now = hours.now()
    later = Period(now, now, live)
    for period in reversed([period for period in periods(home) if period.since <= now]):
        if period.until < later.since:
            return None
        if what(period) != what(later):
            return period
        later = period
    return None


def _cut(whole: Period) -> Iterator[Period]:
    """Cuts a period where readers change their answers by the clock alone."""
    header = whole.header
    ends = {rule.until for rule in header.rules if rule.until}
    if is_stale(header, whole.until) and not is_paused(header):
        ends.add(datetime.fromtimestamp(header.stale_after, UTC) + timedelta(milliseconds=1))
    cuts = sorted(end for end in ends if whole.since < end < whole.until)
    for since, until in pairwise([whole.since, *cuts, whole.until]):
        yield Period(since, until, header)


def _note(catalog: sqlite3.Connection, header: Table, kept: list[str]) -> None:
    newest = "select rowid, header from served order by rowid desc limit 1"
    row, stored = catalog.execute(newest).fetchone() or (None, None)
    if (last := _parsed(stored) if stored else None) == header:
        return
    text, now = json.dumps(header.to_document()), hours.now()
    is_renewal = last and last._replace(confirmed_at=header.confirmed_at) == header
    if last and is_renewal and not is_stale(last, now):
        renewal = "update served set header = ?, stale_after = ? where rowid = ?"
        catalog.execute(renewal, (text, header.stale_after, row))
        return
    catalog.execute(
        "update served set header = null where header is not null and paused_at is null "
        "and version not in (select value from json_each(?))",
        (json.dumps(kept),),
    )
    paused_at = header.default_ad_load if is_paused(header) else None
    values = (hours.iso(now), header.version, paused_at, text, header.stale_after)
    catalog.execute("insert into served values (?, ?, ?, ?, ?)", values)


def _parsed(header: str) -> Table:
    return Table.from_document(json.loads(header))
