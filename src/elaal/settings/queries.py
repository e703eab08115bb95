"""The section `queries`: which spellings are learned as one query."""

from typing import Annotated, Literal

from pydantic import field_validator

from elaal.settings.affects import Affects
from elaal.settings.base import SettingsSection

Fold = Literal["arabic", "accents", "punctuation"]


class QuerySettings(SettingsSection):
    fold: Annotated[tuple[Fold, ...], Affects.HISTORY] = ()

    @field_validator("fold", mode="before")
    @classmethod
    def _one_or_none_is_a_list(cls, given: object) -> object:
        if isinstance(given, str):
            return (given,)
        return () if given is None else given
