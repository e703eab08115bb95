"""Which of the waiting batches are loaded now, and in what parts.

Loading a long backlog in parts bounds memory, shows progress, and survives a crash.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from elaal.intake.lake import Batch
from elaal.settings import Settings
from elaal.warehouse.backlog import margin
from elaal.warehouse.inputs import outcome_reach_hours
from elaal.warehouse.session import Warehouse

_ROWS_PER_GB, _SEARCHES_PER_GB = 6_000_000, 800_000
# Each part costs Spark a minute or more, and its tasks hold little of a part at a time.
_LARGER_ON = {"duckdb": 1, "spark": 8}


class Needs(Protocol):
    """The hours whose searches some work must have, just as a whole warehouse would have them."""

    def expected(self, newest_hour: int) -> range:
        """As far as the hour of the lake's newest search tells."""

    def found(self, warehouse: Warehouse) -> range:
        """As far as what has been loaded tells. It is asked again after each load."""


@dataclass(frozen=True)
class Planner:
    settings: Settings
    has_outcomes: bool
    newest_hour: int

    def bears_on(self, hours: range, batch: Batch) -> bool:
        logs = self.settings.logs
        # The newest searches are always there, so that a gate can say when they were made.
        if batch.holds == "searches" and batch.last_hour >= self.newest_hour:
            return True
        if batch.last_hour < hours.start - margin(logs):
            return False
        # A later row of an event replaces it, however late. A later search may take over an id.
        reach = margin(logs) + outcome_reach_hours(logs, self.has_outcomes)
        return batch.holds == "outcomes" or batch.first_hour < hours.stop + reach

    def parts_for(self, hours: range, waiting: Sequence[Batch]) -> list[list[Batch]]:
        """What bears on these hours, and all else too if that is no more than a part."""
        if self._split([batch for batch in waiting if not self.bears_on(hours, batch)])[1:]:
            waiting = [batch for batch in waiting if self.bears_on(hours, batch)]
        return self._split(waiting)

    def newest_part(self, waiting: Sequence[Batch]) -> list[list[Batch]]:
        """Outcomes go before the searches that they follow, which are then put together once."""
        order = sorted(waiting, key=lambda batch: (-batch.last_hour, batch.holds != "outcomes"))
        return self._split(order)[:1]

    def _split(self, batches: Sequence[Batch]) -> list[list[Batch]]:
        """Parts that fit in memory. Rows fill it in a log of listings, and searches otherwise."""
        parts: list[list[Batch]] = [[]]
        warehouse = self.settings.warehouse
        room, used = warehouse.memory_gb * _LARGER_ON[warehouse.engine], 0.0
        for batch in batches:
            needed = max(batch.rows / _ROWS_PER_GB, batch.searches / _SEARCHES_PER_GB)
            if used and used + needed > room:
                parts.append([])
                used = 0
            parts[-1].append(batch)
            used += needed
        return parts
