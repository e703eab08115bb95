"""How far back a table looks. A sync builds those hours first, and backfills the rest."""

from typing import NamedTuple

from elaal import hours
from elaal.policy.base import policy_of
from elaal.quality.feed.faults import USUAL_HOURS
from elaal.settings import Settings
from elaal.warehouse import Sync
from elaal_client.cohorts import OUTSIDE


class TableHours(NamedTuple):
    first_hour: int
    """The first hour that the table or its gates depend on."""
    as_of_hour: int


def lookback_hours(settings: Settings, has_outcomes: bool) -> int:
    """Returns the longest look-back of the policy, the challenger and the feed gate."""
    policies = [own.policy for own in (settings, settings.of_challenger()) if own]
    has_feed_gate = settings.publish.max_feed_change is not None
    of_feed_gate = settings.policy.window_hours + USUAL_HOURS if has_feed_gate else 0
    return max(
        of_feed_gate, *(policy_of(policy).lookback_hours(has_outcomes) for policy in policies)
    )


def sync_for_table(sync: Sync, settings: Settings, as_of_hour: int | None) -> TableHours:
    """Builds the hours that a table needs, and returns their bounds.

    An `as_of_hour` of None stands for the end of the newest search's hour.
    """
    lookback = lookback_hours(settings, sync.warehouse.has_outcomes)
    if as_of_hour is not None:
        sync.build_from(as_of_hour - lookback)
        return TableHours(as_of_hour - lookback, as_of_hour)
    end = _end_of(sync.newest_lake_hour or None)
    while True:
        sync.build_from(end - lookback)
        # The lake's newest rows may be of no cohort, and then the end lies further back.
        newest, unseen = _newest_search_hour(sync), sync.warehouse.backlog.last_hour
        possible = _end_of(max(filter(None, (newest, unseen)), default=None))
        if possible >= end:
            return TableHours(end - lookback, _end_of(newest))
        end = possible


def _end_of(hour: int | None) -> int:
    return hours.last_allowed_hour() if hour is None else min(hour + 1, hours.last_allowed_hour())


def _newest_search_hour(sync: Sync) -> int | None:
    """Returns the newest hour with a search of any cohort, even an excluded one.

    Excluding the newest hours must not move `latest` behind the table that they spoiled.
    """
    found = sync.warehouse.database.query(
        "select max(search_hour) from fct_hourly_traffic "
        f"where cohort != '{OUTSIDE}' or excluded_searches > 0"
    )
    hour: int | None = found[0][0].as_py()
    return hour
