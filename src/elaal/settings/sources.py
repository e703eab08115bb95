"""The section `sources`: places besides `logs/` that hold searches or their outcomes."""

from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, StringConstraints, field_validator, model_validator

from elaal.settings.affects import Affects
from elaal.settings.logs import LogSettings
from elaal.settings.reading import ReadingSettings

Holds = Literal["searches", "outcomes"]
SourceName = Annotated[str, StringConstraints(pattern=r"^[^/:]+$")]


class SourceSettings(ReadingSettings):
    """The settings of one source.

    Each `${NAME}` is filled in only when the source is read, so `pause` needs no secrets.
    """

    url: Annotated[SecretStr, Affects.NOTHING] = Field(min_length=1)
    """Where the rows are. A path is relative to the home, and `**` matches any folders."""
    table: Annotated[str | None, Affects.READING] = Field(default=None, min_length=1)
    """The table to read from a database."""
    query: Annotated[str | None, Affects.READING] = Field(default=None, min_length=1)
    """SQL that the database runs, in place of a `table`."""
    cursor: Annotated[str | None, Affects.READING] = Field(default=None, min_length=1)
    """A column that grows as rows are added, so that a run fetches only the new ones."""
    holds: Annotated[Holds, Affects.READING] = "searches"
    """Whether the rows are `searches`, which is the default, or `outcomes`."""
    select: Annotated[str | None, Affects.READING] = Field(default=None, min_length=1)
    """DuckDB SQL over `rows`, which reshapes each row before it is read."""
    ended: Annotated[bool, Affects.NOTHING] = False
    """Set this to true once the source gets no more rows, so that elaal does not warn of it."""

    @field_validator("select")
    @classmethod
    def _is_row_wise(cls, sql: str | None) -> str | None:
        if sql:
            from elaal.settings.row_wise import require_row_wise  # DuckDB is slow to import

            require_row_wise(sql)
        return sql

    @model_validator(mode="after")
    def _names_one_relation(self) -> Self:
        if self.table and self.query:
            raise ValueError("it has both `table` and `query`; remove one")
        if self.cursor and not (self.table or self.query):
            raise ValueError("`cursor` is for a database; add its `table` or `query`")
        return self

    def reading(self, logs: LogSettings) -> LogSettings:
        """Returns `logs`, with the reading keys that this source sets for itself overridden.

        `force_timezone` repairs one writer's fault, so no source inherits it.
        """
        own = {"force_timezone", *self.model_fields_set.intersection(ReadingSettings.model_fields)}
        return logs.model_copy(update={key: getattr(self, key) for key in own})
