"""Remembers each change of the cohorts until `cohorts.earlier_shares` records it.

Estimates that span a change without that entry are biased, so reports give no verdict on them.
"""

import json
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from itertools import product

from pydantic import BaseModel, Field

from elaal import hours
from elaal.home import Home
from elaal.quality.gates import moved_static_users
from elaal.settings import Settings
from elaal.settings.cohorts import EarlierShares
from elaal.state.databases import CATALOG
from elaal.state.documents import Document
from elaal.warning_codes import Code, CodedWarning, warn
from elaal_client.cohorts import BUCKETS
from elaal_client.table import Table

# A change that is undone this soon was a slip, and not worth starting the verdict's days anew.
_TIME_TO_UNDO = timedelta(hours=1)


class _Change(BaseModel):
    on: date
    shares: dict[str, float]
    """The shares that were in force before the change."""
    keeps_shares: bool = False
    """Whether it only moved users, as a new salt does."""
    at: datetime | None = None
    design: str = ""
    """The salt and the cohorts before it, by which to tell that it was undone."""

    @property
    def until(self) -> date:
        """Returns the first day of the new design. The day of the change holds both designs."""
        return self.on + timedelta(days=1)

    def advice(self, today: date) -> str:
        line = f"{{until: {self.until}, shares: {json.dumps(self.shares, ensure_ascii=False)}}}"
        advice = f"Add this line under cohorts.earlier_shares in elaal.yaml: - {line}"
        if self.on <= today:
            return (
                "If your logs have the new cohorts from an earlier day, change the date below to "
                f"their first whole day. {advice}"
            )
        return f"The clock seems to have been ahead then, so correct the line's date. {advice}"


class _Changes(BaseModel):
    unrecorded: list[_Change] = Field(default_factory=list)
    used: set[date] = Field(default_factory=set)
    """The `until` of each entry that is of an earlier change, and so can record no other."""

    @classmethod
    def of(cls, home: Home, settings: Settings) -> "_Changes":
        """Reads the noted changes, and leaves out those that the settings record by now."""
        entries = settings.cohorts.earlier_shares
        changes = _CHANGES.read(home.state) or cls()
        if "used" not in changes.model_fields_set:
            changes.used = set(sorted(entry.until for entry in entries)[:-1])
        changes._settle(entries)
        return changes

    def save(self, home: Home) -> None:
        _CHANGES.write(home.state, self)

    def _settle(self, entries: tuple[EarlierShares, ...]) -> None:
        """Matches the noted changes with entries of `earlier_shares`, and drops those matched.

        A user may date an entry otherwise than advised, but the advised day is tried first.
        """
        pairs = product(self.unrecorded, entries)
        for change, entry in sorted(pairs, key=lambda pair: abs(pair[0].until - pair[1].until)):
            shares = {name: float(share) for name, share in entry.shares.items()}
            is_free = entry.until not in self.used or entry.until == change.until
            if change in self.unrecorded and is_free and _same(change.shares, shares):
                self.unrecorded.remove(change)
                self.used.add(entry.until)


_CHANGES = Document(CATALOG, "share_changes", _Changes)


def note_share_change(home: Home, settings: Settings, before: Table, after: Table) -> None:
    """Notes any change of the shares, or move of users, between two tables.

    Call it before `after` goes live, so that no crash hides the change.
    """
    keeps_shares = _same(shares_of(before), shares_of(after))
    is_resalted = before.assignment.salt != after.assignment.salt
    moves_users = is_resalted or moved_static_users(before.assignment, after.assignment)
    if keeps_shares and not moves_users:
        return
    changes, now = _Changes.of(home, settings), hours.now()
    new = _Change(
        on=_today(settings),
        shares=shares_of(before),
        keeps_shares=keeps_shares,
        at=now,
        design=_design(before),
    )
    # Of several changes in one day, the first tells the shares that earlier days had.
    first = next((change for change in changes.unrecorded if change.on == new.on), None)
    if first and first.at and first.design == _design(after) and now - first.at < _TIME_TO_UNDO:
        changes.unrecorded.remove(first)
    elif not first and new.until not in changes.used:
        changes.unrecorded.append(new)
    changes.save(home)


def warn_of_unrecorded_shares(home: Home, settings: Settings, live: Table) -> None:
    """Warns of each change that `cohorts.earlier_shares` does not record.

    It does so on every run until the entry is added, since nobody may be watching the first.
    """
    changes, today = _Changes.of(home, settings), _today(settings)
    # An entry may have been written ahead of a change that a gate still holds back.
    if not changes.unrecorded and live.assignment == settings.cohorts.assignment():
        changes.used |= {e.until for e in settings.cohorts.earlier_shares if e.until < today}
    changes.save(home)
    for change in changes.unrecorded:
        what = "The cohorts' shares have changed, and estimates of earlier days need the old ones."
        if change.keeps_shares:
            what = "Users have moved between cohorts, so the verdict's days must start anew."
        warn(Code.UNRECORDED_SHARES.warning(f"{what} {change.advice(today)}"))


def unrecorded_change_faults(
    home: Home, settings: Settings, first: date, last: date
) -> Iterator[CodedWarning]:
    """Yields why the cohorts cannot be compared over these days, for each such change in them."""
    today = _today(settings)
    for change in _Changes.of(home, settings).unrecorded:
        # One that is dated in the future may have come on any day.
        if first <= change.on <= last or change.on > today:
            advice = change.advice(today)
            yield Code.UNRECORDED_SHARES.warning(
                f"The cohorts changed on {change.on}, and nothing records that. {advice}"
            )


def shares_of(table: Table) -> dict[str, float]:
    sizes = {cohort.name: cohort.end - cohort.start for cohort in table.assignment.cohorts}
    if challenger := table.challenger:
        sizes[table.assignment.cohorts[-1].name] -= challenger.end - challenger.start
        sizes[challenger.name] = challenger.end - challenger.start
    return {name: size / BUCKETS for name, size in sizes.items()}


def _design(table: Table) -> str:
    return json.dumps([table.assignment, shares_of(table)])


def _today(settings: Settings) -> date:
    return hours.now().astimezone(settings.logs.zone).date()


def _same(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    one, other = ({n.casefold(): s for n, s in shares.items() if s} for shares in (first, second))
    return one == other
