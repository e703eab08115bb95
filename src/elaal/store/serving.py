"""What adaptive users really get now. Every command and page that says so asks here."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self

from elaal import hours
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.quality.adherence import Adherence, latest
from elaal.serving.loads import Loads, is_stale
from elaal.store.adherence import tallies
from elaal.store.exports import Exports, is_paused, unpaused
from elaal.store.pausing import active_pause
from elaal_client.table import Table

State = Literal["table", "stale", "paused", "resumed"]
"""Whose loads readers give. `resumed` is a pause that has ended, and that no run has replaced."""


class Serving(NamedTuple):
    live: Table
    at: datetime
    state: State
    adherence: Adherence | None

    @classmethod
    def of(cls, home: Home, live: Table) -> Self:
        now = hours.now()
        state: State = "stale" if is_stale(live, now) else "table"
        if is_paused(live):
            state = "paused" if active_pause(home, [live]) else "resumed"
        return cls(live, now, state, latest(tallies(home)))

    @property
    def loads(self) -> Loads:
        return Loads(self.live, self.at)

    @property
    def is_ignored(self) -> bool:
        return self.adherence is not None and self.adherence.is_ignored

    @property
    def is_obeyed(self) -> bool:
        """Returns whether users get the loads that the policy chose."""
        return self.state == "table" and not self.is_ignored

    @property
    def notices(self) -> list[str]:
        """Says why users do not get the loads that the policy chose, if they do not."""
        rules = ", unless a rule says otherwise" if self.live.rules else ""
        load = f"an ad load of {self.live.default_ad_load}{rules}"
        notices = []
        if self.state == "paused":
            notices.append(f"While the policy is paused, every adaptive search gets {load}.")
        elif self.state == "resumed":
            notices.append(
                "The pause has ended, but until the next run publishes, every adaptive search "
                f"still gets {load}."
            )
        elif self.state == "stale":
            since = hours.iso(datetime.fromtimestamp(self.live.stale_after, UTC))
            notices.append(
                f"The table has been stale since {since}. Until a run sees fresh logs, the "
                f"policy's searches get the default, {load}."
            )
        if self.is_ignored:
            notices.append(
                f"The backend ignores the table, so users get other loads. {self.adherence}"
            )
        return notices

    def policys_table(self, exports: Exports) -> Table:
        """Returns the table that readers would apply, but for a pause or its age."""
        if is_paused(self.live):
            with suppress(ElaalError):  # a home can be paused before it has a table
                return exports.rolled_back(self.live, unpaused(self.live.version))
        return self.live

    def to_document(self) -> dict[str, Any]:
        own = self.adherence
        return {
            "state": self.state,
            "notices": self.notices,
            "adherence": own
            and {
                "share": own.share,
                "searches": own.tally.searches,
                "from": hours.iso(hours.start_of(own.hours.start)),
                "to": hours.iso(hours.start_of(own.hours.stop)),
                "is_ignored": own.is_ignored,
                "text": str(own),
            },
        }
