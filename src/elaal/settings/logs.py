"""The section `logs`: where rows come from, and which of them count."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from elaal.settings.affects import Affects
from elaal.settings.base import HOURS_IN_A_YEAR
from elaal.settings.periods import NamedHours
from elaal.settings.reading import ReadingSettings

CLOCK_SKEW_MICROS = 5 * 60 * 1_000_000
"""An outcome may be stamped this long before its search, since the two come from other clocks."""


class LogSettings(ReadingSettings):
    path: Annotated[str, Affects.NOTHING] = Field(default="logs", min_length=1)
    search_span_hours: Annotated[int, Affects.HISTORY] = Field(default=24, ge=0, le=HOURS_IN_A_YEAR)
    attribution_hours: Annotated[int, Affects.HISTORY] = Field(default=24, ge=1, le=720)
    keep_days: Annotated[int | None, Affects.SOME_HOURS] = Field(default=None, ge=1, le=100_000)
    max_searches_per_user_hour: Annotated[int | None, Affects.HISTORY] = Field(
        default=120, ge=1, le=10**9
    )
    exclude: Annotated[tuple[NamedHours, ...], Affects.SOME_HOURS] = ()
    """The times whose logs are known to be false."""
    ended: Annotated[bool, Affects.NOTHING] = False
    """Whether the folder gets no more logs, so that its silence is no fault."""

    @field_validator("path")
    @classmethod
    def _is_a_folder(cls, path: str) -> str:
        if "://" in path:
            raise ValueError("it must be a folder; to read a bucket, add it under `sources`")
        return path

    @field_validator("exclude", mode="before")
    @classmethod
    def _empty_means_no_hours(cls, given: object) -> object:
        return () if given is None else given

    @model_validator(mode="after")
    def _exclusions_hold_hours(self) -> Self:
        for exclusion in self.exclude:
            exclusion.require_hours(self.zone)
        return self

    @property
    def outcome_reach_hours(self) -> int:
        """Returns how far back an outcome looks for its search, if only to be counted as late."""
        return self.attribution_hours + 7 * 24

    @property
    def excluded_hours(self) -> list[range]:
        return [exclusion.hours_in(self.zone) for exclusion in self.exclude]
