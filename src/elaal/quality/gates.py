"""The checks that keep the live table in place. Each returns its reason when it closes."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from elaal.hours import iso
from elaal_client.cohorts import Assignment
from elaal_client.table import Challenger, Table

_FORCE = "If that is expected, run with --force."
_NOTHING_LOADED = (
    "`elaal status` says why any files do not count. If there are none, add some to logs/."
)


def empty_window(
    as_of: datetime, window_hours: int, searches: int, newest_ever: datetime | None, set_aside: bool
) -> str | None:
    if searches:
        return None
    start = as_of - timedelta(hours=window_hours)
    empty = f"The window from {iso(start)} to {iso(as_of)} is empty"
    if set_aside:
        return (
            f"{empty} once bots and excluded hours are set aside. Check logs.exclude, "
            "logs.max_searches_per_user_hour, and that user_id differs between users."
        )
    if newest_ever is None:
        return f"{empty}: no searches have been loaded. {_NOTHING_LOADED}"
    if start <= newest_ever < as_of:
        return f"{empty} of searches at the cohorts' ad loads. Check cohorts.static and ad_load."
    return f"{empty}. The newest search was at {iso(newest_ever)}: try --as-of latest."


def stale_data(
    as_of: datetime, newest: datetime | None, newest_ever: datetime | None, max_age_hours: float
) -> str | None:
    if newest is None or (age := (as_of - newest) / timedelta(hours=1)) <= max_age_hours:
        return None
    remedy = "Check that logs still arrive, or try --as-of latest."
    if newest_ever and newest_ever >= as_of:
        remedy = (
            f"Later searches, up to {iso(newest_ever)}, lie beyond the window. Check for missing "
            "files and wrong clocks, or name an hour with --as-of."
        )
    return (
        f"The window's newest search, at {iso(newest)}, is {age:.1f} hours before {iso(as_of)}, "
        f"and publish.max_data_age_hours is {max_age_hours:g}. {remedy} {_FORCE}"
    )


def load_shift(
    live: Table | Challenger,
    new: Table | Challenger,
    searches: Mapping[str, int],
    all_searches: int,
    max_shift: float,
) -> str | None:
    """`searches` are the new window's, for the queries of both tables."""
    before, after = (_slots(table, searches, all_searches) for table in (live, new))
    if not all_searches or abs(after - before) / all_searches <= max_shift:
        return None
    whose = f" of the challenger {new.name}" if isinstance(new, Challenger) else ""
    return (
        f"The mean ad load{whose} would move from {before / all_searches:.2f} to "
        f"{after / all_searches:.2f}, and publish.max_shift is {max_shift:g}. Check the newest "
        f"logs and settings. {_FORCE}"
    )


def moved_static_users(live: Assignment, new: Assignment) -> str | None:
    by_name = {cohort.name.casefold(): cohort for cohort in new.cohorts}
    moved = []
    for old in live.cohorts:
        if old.ad_load is None or old.start == old.end:
            continue
        now = by_name.get(old.name.casefold())
        is_covered = now and now.start <= old.start and old.end <= now.end
        if not (now and is_covered and now.ad_load == old.ad_load and new.salt == live.salt):
            moved.append(old.name)
    if not moved:
        return None
    return (
        f"The cohorts in elaal.yaml would move users out of the static cohorts {', '.join(moved)}, "
        f"or change their load, which breaks the comparison with earlier days. {_FORCE}"
    )


def _slots(table: Table | Challenger, searches: Mapping[str, int], all_searches: int) -> int:
    default = table.default_ad_load
    beyond = sum((load - default) * searches.get(q, 0) for q, load in table.ad_loads.items())
    return default * all_searches + beyond
