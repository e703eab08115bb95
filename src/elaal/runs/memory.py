"""What one run of the hourly job leaves for the next to judge by."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from elaal import hours
from elaal.home import Home
from elaal.quality.feed.gate import Past
from elaal.state.databases import CATALOG
from elaal.state.documents import Document


class RunMemory(BaseModel):
    """The state of the gates and the guardrails that one run leaves for the next.

    Only runs for the live hour or a later one change it, under the home's lock.
    """

    newest_search_at: datetime | None = None
    feed: dict[str, Past] = Field(default_factory=dict)
    """The past of each series that the feed gate watches."""
    feed_by_value: dict[str, Past] = Field(default_factory=dict)
    """The same for values of dimensions, but only for those that look broken or were forced."""
    tripped: dict[str, str] = Field(default_factory=dict)
    """What each tripped guardrail found, by its setting."""
    judged_until: int = 0
    """The hour of the last guardrail pause. Earlier hours must not pause the policy again."""
    thin_accepted_at: int = 0
    """The hour at which a thin window was last forced. Earlier traffic is no standard any more."""

    @classmethod
    def of(cls, home: Home) -> "RunMemory":
        return (_MEMORY.read(home.state) or cls())._without_future()

    def save(self, home: Home) -> None:
        _MEMORY.write(home.state, self)

    def _without_future(self) -> Self:
        """Drops what a run noted under a clock that was ahead, which would blind the checks."""
        now = hours.last_allowed_hour()
        self.feed, self.feed_by_value = (
            {key: past for key, past in pasts.items() if max(past.observations, default=0) <= now}
            for pasts in (self.feed, self.feed_by_value)
        )
        if self.judged_until > now:
            self.judged_until = 0
        if self.thin_accepted_at > now:
            self.thin_accepted_at = 0
        return self


_MEMORY = Document(CATALOG, "memory", RunMemory)
