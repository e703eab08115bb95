"""Time as whole UTC hours since 1970, in which a window has one length in every zone."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from elaal.errors import UsageError

LATEST = "latest"
MICROS_IN_AN_HOUR = 3_600_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HOUR = timedelta(hours=1)


def now() -> datetime:
    return datetime.now(UTC)


def hour_of(moment: datetime) -> int:
    return (moment - _EPOCH) // _HOUR


def start_of(hour: int) -> datetime:
    return _EPOCH + hour * _HOUR


def is_within(hour: int, spans: Iterable[range]) -> bool:
    return any(hour in span for span in spans)


def iso(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def hour_in_words(hour: int) -> str:
    """Returns the start of an hour in such words as `2026-03-05 02:00 UTC`."""
    return f"{start_of(hour):%Y-%m-%d %H:%M} UTC"


def hours_in_words(span: range) -> str:
    """Returns such words as `2026-03-05 02:00 to 2026-03-09 14:00 UTC`."""
    return f"{start_of(span.start):%Y-%m-%d %H:%M} to {hour_in_words(span.stop)}"


def last_allowed_hour() -> int:
    """Returns the end of the current hour. No window may end later."""
    return hour_of(now()) + 1


def is_ahead(moment: datetime) -> bool:
    """Returns whether the moment lies beyond the last allowed hour, as after a wrong clock."""
    return hour_of(moment) > last_allowed_hour()


def parse_as_of(text: str | None) -> int | None:
    """Returns the hour at which the window ends.

    For `latest`, which only the data can settle, it returns None.
    """
    if text is None:
        return hour_of(now())
    if text.strip().lower() == LATEST:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise UsageError(
            f"--as-of {text!r} is not a time. Give an ISO time such as 2026-03-05T14:00:00Z, "
            "or `latest`."
        ) from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    limit = start_of(last_allowed_hour())
    if not _EPOCH <= moment <= limit:
        raise UsageError(
            f"--as-of {text} is out of range. Give a time from 1970 to the end of the current "
            f"hour, {iso(limit)}."
        )
    return hour_of(moment)
