"""The checks that keep the live table in place. Each returns its reason when it closes."""

import re
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from itertools import takewhile

from elaal.hours import hour_of, iso
from elaal_client.cohorts import Assignment

FORCE = "If that is expected, use `elaal run --force`."
IF_AN_EVENT = "If a sale or a holiday explains it, add its days to publish.known_events."
SEE_GATES = "See docs/guides/operating.md#gates."
_THINNEST = 0.1
_NOTHING_LOADED = (
    "`elaal status` says why any files do not count. If there are none, add some to logs/."
)


def without_advice_to_force(reason: str) -> str:
    """Returns a gate's reason up to the sentence that offers `--force`, for one who has used it."""
    sentences = re.split(r"(?<=\.) ", reason)
    return " ".join(takewhile(lambda sentence: "--force" not in sentence, sentences))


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
            "logs.max_searches_per_user_hour, and that user_id differs between users and is no "
            "placeholder such as undefined."
        )
    if newest_ever is None:
        return f"{empty}: no searches have been read. {_NOTHING_LOADED}"
    if start <= newest_ever < as_of:
        return (
            f"{empty}, because none of its searches has a static cohort's ad load. Compare "
            "cohorts.static with the ad_load in the logs."
        )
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
        f"and publish.max_data_age_hours is {max_age_hours:g}. {remedy} {FORCE}"
    )


def touches_event(span: range, events: Sequence[range]) -> bool:
    return any(max(span.start, event.start) < min(span.stop, event.stop) for event in events)


def before_events(span: range, events: Sequence[range]) -> range:
    """Returns the span, moved back by whole days until it touches no known event."""
    while touches_event(span, events):
        span = range(span.start - 24, span.stop - 24)
    return span


def thin_window(searches: int, hours: int, live_searches: int, live_hours: int) -> str | None:
    """Closes when the window holds too few searches to take the place of the live table's."""
    rate, live_rate = searches / hours, live_searches / live_hours
    # A longer window has a lower rate for as long as the logs do not fill it.
    if rate >= _THINNEST * live_rate or searches >= live_searches:
        return None
    return (
        f"The window has too few searches: {searches:,}, or {rate:,.1f} an hour, which is under a "
        f"tenth of the {live_rate:,.1f} an hour that the live table was made from. Check for "
        f"missing log files. {IF_AN_EVENT} {FORCE}"
    )


def dwindled_window(searches: int, earlier_searches: int, earlier_end: datetime) -> str | None:
    """Closes on a trickle of logs, which thins the table in steps too small for `thin_window`."""
    if searches >= _THINNEST * earlier_searches:
        return None
    return (
        f"The window has too few searches: {searches:,}, which is under a tenth of the "
        f"{earlier_searches:,} in the window up to {iso(earlier_end)}. Check for missing log "
        f"files. {IF_AN_EVENT} {FORCE}"
    )


def clock_behind(now: datetime, live_as_of: datetime, logged: Collection[int]) -> str | None:
    """Closes if the live table is dated ahead of the clock, and so are most hours' logs up to it.

    A clock that was once ahead leaves a gap in the logs instead.
    """
    between = range(hour_of(now) + 1, hour_of(live_as_of))
    if 2 * sum(hour in between for hour in logged) <= len(between):
        return None
    return (
        f"The clock seems to be behind: it says {iso(now)}, but the logs and the live table go on "
        f"to {iso(live_as_of)}. Set the clock. If the clock is right, `elaal run --force` "
        "replaces that table."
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
        f"or change their load, which breaks the comparison with earlier days. {FORCE}"
    )
