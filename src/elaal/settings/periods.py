"""The entries of `logs.exclude` and `publish.known_events`, which each name some hours."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from elaal import hours
from elaal.settings.base import HOURS_IN_A_YEAR, SettingsSection


class NamedHours(SettingsSection):
    """A stretch of time, with the reason for naming it."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: datetime = Field(alias="from")
    to: datetime
    why: str = ""

    def hours_in(self, zone: tzinfo) -> range:
        """Returns every UTC hour that it touches. A time without an offset is in `zone`."""
        start, end = self._ends(zone)
        return range(hours.hour_of(start), hours.hour_of(end - timedelta.resolution) + 1)

    def require_hours(self, zone: tzinfo) -> None:
        start, end = self._ends(zone)
        if end <= start:
            raise ValueError(f"the time from {start} to {end} is empty; put `from` before `to`")

    def _ends(self, zone: tzinfo) -> tuple[datetime, datetime]:
        start, end = (at if at.tzinfo else at.replace(tzinfo=zone) for at in (self.start, self.to))
        return start, end


class KnownEvent(NamedHours):
    """A sale or a holiday, in which surges are expected. A day in `to` is its last day."""

    @field_validator("start", "to", mode="before")
    @classmethod
    def _is_a_day_or_a_time(cls, given: object, info: ValidationInfo) -> datetime:
        if isinstance(given, datetime):
            return given
        with suppress(ValueError, OverflowError):
            day = date.fromisoformat(str(given)) + timedelta(days=info.field_name == "to")
            return datetime.combine(day, time.min)
        try:
            return datetime.fromisoformat(str(given))
        except ValueError:
            raise ValueError("write a day as 2026-11-27, or a time as 2026-11-27T18:00") from None

    @model_validator(mode="after")
    def _is_of_a_likely_length(self) -> Self:
        self.require_hours(UTC)
        # A slip in a year would otherwise blind the gates for good.
        if len(self.hours_in(UTC)) >= HOURS_IN_A_YEAR:
            raise ValueError("it lasts a year or more; check the years in `from` and `to`")
        return self
