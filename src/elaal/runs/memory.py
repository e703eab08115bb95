"""What one run of the hourly job leaves for the next to judge by."""

from datetime import datetime
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field, ValidationError

from elaal import hours
from elaal.errors import UnavailableError
from elaal.files import write_text
from elaal.home import Home
from elaal.quality.feed.gate import Past


class RunMemory(BaseModel):
    """Only runs for the live hour or a later one change it, under the home's lock."""

    newest_search_at: datetime | None = None
    feed: dict[str, Past] = Field(default_factory=dict)
    """By the series that the feed gate watches."""
    tripped: dict[str, str] = Field(default_factory=dict)
    """What each tripped guardrail found, by its setting."""
    judged_until: int = 0
    """The hours before this one have paused the policy once, and must not do so again."""
    thin_accepted_at: int = 0
    """The hour at which a thin window was last forced. Earlier traffic is no standard any more."""

    @classmethod
    def of(cls, home: Home) -> Self:
        try:
            return cls.model_validate_json(_file(home).read_bytes())._without_future()
        except FileNotFoundError:
            return cls()
        except ValidationError:
            raise UnavailableError(
                f"{_file(home)} is damaged. Check that the newest logs are true, then delete it: "
                "the next run learns what is usual from the last ten days."
            ) from None

    def save(self, home: Home) -> None:
        write_text(_file(home), self.model_dump_json())

    def _without_future(self) -> Self:
        """What a run noted under a clock that was ahead would blind the checks until that time."""
        now = hours.last_allowed_hour()
        self.feed = {k: p for k, p in self.feed.items() if max(p.sightings, default=0) <= now}
        if self.judged_until > now:
            self.judged_until = 0
        if self.thin_accepted_at > now:
            self.thin_accepted_at = 0
        return self


def _file(home: Home) -> Path:
    return home.state / "memory.json"
