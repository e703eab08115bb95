"""Finds a source of outcomes whose times are off by a zone's offset, and the settings that fix it.

Outcomes follow their searches, and most of them closely. So the clock's error is the delay at which
they begin. All durations here are in minutes.

The data show only that two clocks differ, and not which is wrong. A clock that is ahead passes for
slow outcomes unless there is a further sign, such as outcomes that lie in the future.
"""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from elaal.quality.matching.sources import OutcomeSource
from elaal.settings.logs import CLOCK_SKEW_MICROS
from elaal.warning_codes import Code, CodedWarning

WIDEST_OFFSET_HOURS = 14
_SKEW = CLOCK_SKEW_MICROS // 60_000_000
_FEW, _MANY = 3, 30
_CLEARLY_EARLY, _EARLY_SHARE = -15, 0.05
# Where several have one offset, the first is suggested.
_ZONES = (
    *("America/New_York", "America/Chicago", "America/Los_Angeles", "America/Denver"),
    *("America/Sao_Paulo", "America/Halifax", "America/St_Johns", "America/Anchorage"),
    *("Europe/Berlin", "Europe/London", "Europe/Moscow", "Europe/Athens", "Asia/Tehran"),
    *("Asia/Dubai", "Asia/Kabul", "Asia/Karachi", "Asia/Kolkata", "Asia/Kathmandu", "Asia/Dhaka"),
    *("Asia/Yangon", "Asia/Jakarta", "Asia/Shanghai", "Asia/Tokyo", "Australia/Adelaide"),
    *("Australia/Sydney", "Pacific/Auckland", "Pacific/Honolulu", "UTC"),
    *(f"Etc/GMT{west:+d}" for west in range(-WIDEST_OFFSET_HOURS, 13) if west),
)


def clock_warning(
    sample: pd.DataFrame, source: OutcomeSource, now: datetime
) -> CodedWarning | None:
    """Returns a warning if a wrong clock explains one source's rows of `fct_sampled_matches`."""
    outcomes = sample.drop_duplicates("outcome").set_index("outcome")
    found = sample[sample["found_id"] == sample["id"]]
    at = datetime.fromtimestamp(60 * int(sample["happened_minute"].max()), UTC)
    if sample["is_by_user"].any():
        error, delays = _error_by_user(found), found["found_delay_minutes"]
    else:
        nearest = found.groupby("outcome")["found_delay_minutes"].max()
        delays = outcomes["delay_minutes"].fillna(nearest).dropna()
        error = _error_by_search(delays, at)
    if not error or abs(error) > 60 * WIDEST_OFFSET_HOURS:
        return None
    # A few outcomes that all take an hour or two make a clock seem less far behind than it is.
    slack = 3 * 60 if error < 0 and len(outcomes) < _MANY else 60
    offset = _offset(source.reading.timezone, at)
    fitting = [own for own in (offset, -offset) if own * error > 0 and -60 < error - own < slack]
    error = fitting[0] if fitting else error
    subject, remedy = f"{source.name} clock", _remedy(error, source, at)
    if error < 0:
        lost = outcomes["delay_minutes"].isna() & outcomes.index.isin(found["outcome"])
        return Code.UNMATCHED_OUTCOMES.warning(
            f"Of {len(outcomes):,} recent outcomes of {source}, {lost.sum():,} match no search "
            f"because they are stamped before it. Its clock seems to be {_hours(error)} behind "
            f"that of the searches. {remedy}",
            subject,
        )
    # Outcomes can truly be slow, so that alone is no proof.
    fits_zone = fitting and (source.sets_timezone or error >= 3 * 60)
    is_future = outcomes["happened_minute"] > now.timestamp() / 60 + _SKEW
    # People do not all wait for whole hours and then act at once. A timer might, but to the minute.
    first = delays[delays.between(error - _SKEW, error + (60 if error >= 3 * 60 else 15))]
    is_abrupt = first.nunique() > 1 and len(first) > max(len(outcomes), _MANY) / 3
    is_lost = _would_be_in_time(outcomes, found, error, source)
    if fits_zone or is_future.sum() >= _FEW or is_abrupt or is_lost:
        return Code.LATE_OUTCOMES.warning(
            f"The recent outcomes of {source} begin only {_hours(error)} after their searches. "
            "Unless they truly take that long, its clock is that much ahead, so outcomes may "
            f"count as too late, or be credited to a later search. {remedy}",
            subject,
        )
    return None


def _error_by_search(delays: pd.Series, at: datetime) -> int:
    """Returns the error that the shortest delays show, or 0."""
    if delays.empty:
        return 0
    early, start = (delays < _CLEARLY_EARLY).sum(), delays.quantile(0.01, "lower")
    is_behind = early >= max(min(_FEW, len(delays)), _EARLY_SHARE * len(delays))
    if not (is_behind or (start > 0 and len(delays) >= _FEW)):
        return 0
    error = int(start + _SKEW) // 60 * 60
    if error and len(delays) >= _MANY:
        offsets = [sign * _offset(zone, at) for zone in _ZONES for sign in (1, -1)]
        return max([error, *(own for own in offsets if -_SKEW <= start - own < 15)])
    return error


def _error_by_user(found: pd.DataFrame) -> int:
    """Returns the hour of delay in which clearly the most users have a search, or 0.

    Users also search before and after the search that led to their order, so no edge shows.
    """
    hour = (found["found_delay_minutes"] + _SKEW) // 60
    if (users := found.groupby(hour)["id"].nunique()).empty:
        return 0
    peak = int(users.index.to_numpy()[users.argmax()])
    usual = users[users.index >= 0] if peak < 0 else users[users.index == 0]
    usual_count = max(usual, default=0)
    least = max(_FEW + 2 * usual_count, 0.25 * found["id"].nunique())
    return 60 * peak if users[peak] >= least else 0


def _would_be_in_time(
    outcomes: pd.DataFrame, found: pd.DataFrame, error: int, source: OutcomeSource
) -> bool:
    """Returns whether most of the outcomes that are too late would count, but for the error."""
    limit = 60 * source.settings.logs.attribution_hours
    earlier = found[found["found_delay_minutes"] > 0].groupby("outcome")["found_delay_minutes"]
    delays = outcomes["delay_minutes"].fillna(earlier.min())
    saved = (delays[delays > limit] - error <= limit).sum()
    return bool(error > 60 and saved >= max(_FEW, (delays > limit).sum() / 2))


def _remedy(error: int, source: OutcomeSource, at: datetime) -> str:
    reading = source.reading
    offset = _offset(reading.timezone, at)
    others = [source.settings.logs, *source.settings.sources.values()]

    def forcing(offset: int) -> str:
        names = (reading.timezone, *(own.timezone for own in others), *_ZONES)
        zone = next((name for name in names if _offset(name, at) == offset), "ITS_ZONE")
        return f"`timezone: {zone}` and `force_timezone: true`"

    if reading.force_timezone:
        remedy = f"Give it {forcing(offset + error)}."
    elif error == offset:
        return (
            "A timezone does not apply to epoch numbers, or to times with a Z. If those hold local "
            "time, give it `force_timezone: true`."
        )
    elif not offset:
        remedy = f"If it writes local time, in whatever form, give it {forcing(error)}."
    elif error == -offset:
        remedy = "If it writes UTC without a Z, give it `timezone: UTC`."
    else:
        remedy = (
            f"If it writes epoch numbers or times with a Z, give it {forcing(error)}. If its times "
            f"have no zone, give it {forcing(offset + error)}."
        )
    kept = "" if source.sets_timezone else f", and this source `timezone: {reading.timezone}`"
    return (
        f"{remedy} If it is the searches that log local time as if it were UTC, give their source "
        f"or `logs` {forcing(-error)} instead{kept}. Use the zone that the system really runs in, "
        "since zones with the same offset can differ in daylight saving."
    )


def _offset(zone: str, at: datetime) -> int:
    return (at.astimezone(ZoneInfo(zone)).utcoffset() or timedelta()) // timedelta(minutes=1)


def _hours(minutes: int) -> str:
    return "1 hour" if abs(minutes) == 60 else f"{abs(minutes) / 60:g} hours"
