"""The time zones that a timestamp may name after its time of day."""

from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from elaal import hours

# Hours east of UTC. CST, IST, BST and AST are not here, since each is in wide use for two zones.
_ABBREVIATIONS = {
    **{"HST": -10, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4},
    **{"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
}


def zone_named(name: str, users_zone: ZoneInfo) -> tzinfo | None:
    """Returns the zone of an IANA name or an abbreviation in capitals, or None if it is unknown.

    The user's own zone settles an abbreviation.
    """
    for month in (1, 7):
        day = datetime(hours.now().year, month, 1, tzinfo=users_zone)
        if day.tzname() == name:
            return timezone(day.utcoffset() or timedelta())
    if name in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name]))
    return ZoneInfo(_iana_names()[name]) if name in _iana_names() else None


@cache
def _iana_names() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}
