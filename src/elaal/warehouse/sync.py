"""Brings the stored history up to date with the lake, by replacing whole hours, newest first."""

import logging
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pyarrow as pa

from elaal.intake.lake.files import Batch, Lake
from elaal.intake.lake.unread import unread_files
from elaal.settings import Settings
from elaal.warehouse import inputs
from elaal.warehouse.backlog import EVER, Backlog, margin
from elaal.warehouse.manifest import BuiltHour, LakeHour, Link, Manifest
from elaal.warehouse.session import Warehouse
from elaal.warehouse.stages import (
    MOST_HOURS_IN_A_BUILD,
    OUTCOME_LINKS,
    OUTCOMES,
    SCHEMA_HOUR,
    SEARCHES,
    STAGES,
    TOTALS,
    Stage,
)
from elaal.warehouse.staleness import Staleness

_LISTINGS_PER_SEARCH = 7.5
"""The number of listings per search beyond which rows, and not searches, fill the memory."""
# Each build costs Spark a minute or more, and its tasks hold little of one at a time.
_LARGER_ON = {"duckdb": 1, "spark": 8}
_BACKFILL_HOURS = 7 * 24

log = logging.getLogger(__name__)


class Sync:
    """Builds the stale hours of the warehouse from the lake.

    Use it under the home's lock. Any build can be killed, and is then simply done again.
    """

    def __init__(
        self, warehouse: Warehouse, manifest: Manifest, lake: Lake, settings: Settings
    ) -> None:
        self.warehouse = warehouse
        self._manifest, self._lake, self._settings = manifest, lake, settings
        self._stages = [stage for stage in STAGES if warehouse.has_outcomes or stage != OUTCOMES]

    def survey(self, active: Sequence[Batch]) -> None:
        """Notes what the lake has gained and lost, and which stored files cannot be trusted."""
        manifest, files = self._manifest, self.warehouse.history
        known = {part.file_id for part in manifest.lake_hours()}
        added = [part for file in active if file.id not in known for part in self._hours_of(file)]
        manifest.update_lake(added, known - {file.id for file in active})
        self.warehouse.write_input("lake_hours", inputs.lake_table(manifest.lake_hours()))
        for stage in self._stages:
            damaged = files.damaged_hours(stage, manifest.built_hours(stage.name))
            manifest.invalidate(stage.name, damaged)
            files.keep_only(stage, manifest.built_hours(stage.name))
        self._find_stale_hours()

    @property
    def newest_lake_hour(self) -> int:
        return max(self._now.lake(SEARCHES), default=0)

    @property
    def built_hours(self) -> dict[int, BuiltHour]:
        """Returns what is stored of each hour's totals, on which all later models rest."""
        return self._now.built[TOTALS]

    def hours_of(self, stage: Stage) -> dict[int, BuiltHour]:
        """Returns what is stored of each hour in this stage."""
        return self._now.built[stage]

    def build_from(self, first_hour: int) -> None:
        """Makes all history from this hour on what a build of the whole lake would give."""
        while self._build_next(first_hour - margin(self._settings.logs)):
            pass
        self.warehouse.attach_history()

    def build_recent(self) -> None:
        """Builds the newest window, and all that is missing after the newest unfinished hour."""
        after_unfinished = max(self._unfinished_hours, default=EVER.start) + 1
        newest_window = self.newest_lake_hour + 1 - self._settings.policy.window_hours
        self.build_from(min(after_unfinished + margin(self._settings.logs), newest_window))

    def backfill(self) -> bool:
        """Makes one build of what is left, and returns whether there was any.

        It finishes a week before it starts on the one before, so that reports gain hours all along.
        """
        newest = max(self._unfinished_hours, default=EVER.start)
        return self._build_next(newest - newest % _BACKFILL_HOURS)

    def distinct_rows(self) -> int:
        """Counts the lake's rows without repeats. Those of hours yet to be built all count."""
        rows = sum(part.rows for part in self._manifest.lake_hours())
        stale, query = self._stale, self.warehouse.database.query
        repeats = "select search_hour, sum(log_rows - distinct_rows) from fct_hourly_traffic"
        for hour, count in _rows_of(query(f"{repeats} group by 1")):
            rows -= 0 if hour in stale[SEARCHES] or hour in stale[TOTALS] else int(count)
        if self.warehouse.has_outcomes:
            sql = "select happened_hour, credited + late + unmatched from fct_hourly_outcomes"
            events = dict(_rows_of(query(sql)))
            for hour, parts in self._now.lake(OUTCOMES).items():
                if hour not in stale[OUTCOMES]:
                    rows -= sum(part.rows for part in parts) - events.get(hour, 0)
        return rows

    @property
    def _unfinished_hours(self) -> set[int]:
        return (self._stale[SEARCHES] | self._stale[TOTALS]) - {SCHEMA_HOUR}

    def _find_stale_hours(self) -> None:
        self._now = Staleness(self._manifest, self._settings.logs)
        self._stale = {stage: self._now.stale_hours(stage) for stage in self._stages}
        waiting = [(SEARCHES, self._unfinished_hours), (OUTCOMES, self._stale.get(OUTCOMES, set()))]
        rows = [
            (hour, sum(part.rows for part in self._now.lake(stage).get(hour, [])))
            for stage, hours in waiting
            for hour in hours - {SCHEMA_HOUR}
        ]
        backlog = Backlog.of(rows, unread_files(self._lake).values(), self._settings.logs)
        backlog.save(self._lake.state)
        self.warehouse.backlog = backlog

    def _build_next(self, first_hour: int) -> bool:
        for stage in self._stages:
            stale = self._stale[stage] - (self._stale[SEARCHES] if stage == TOTALS else set())
            older = {hour for hour in stale if SCHEMA_HOUR < hour < first_hour}
            # Older hours are not worth leaving for later if one build can take them all.
            wanted = stale if len(self._fitting(stage, older)) == len(older) else stale - older
            if hours := self._fitting(stage, wanted):
                if left := len(wanted) - len(hours):
                    log.info("  building the %s of %d hours, then %d", stage.name, len(hours), left)
                self._build(stage, hours)
                return True
        return False

    def _fitting(self, stage: Stage, hours: Collection[int]) -> list[int]:
        """Returns the newest of these hours, as many as one build has the memory for."""
        warehouse, chosen, used = self._settings.warehouse, list[int](), 0.0
        room = stage.searches_per_gb * warehouse.memory_gb * _LARGER_ON[warehouse.engine]
        for hour in sorted(hours, key=lambda hour: (hour != SCHEMA_HOUR, -hour)):
            size = sum(_size(stage, part) for part in self._now.lake(stage).get(hour, []))
            if (used and used + size > room) or len(chosen) == MOST_HOURS_IN_A_BUILD:
                break
            chosen.append(hour)
            used += size
        return chosen

    def _build(self, stage: Stage, hours: list[int]) -> None:
        """Has dbt build and test the hours, and only then stores them. The manifest comes last."""
        warehouse, manifest = self.warehouse, self._manifest
        with warehouse.drafts(stage, hours) as drafts:
            manifest.invalidate(stage.name, hours)
            sizes = warehouse.store(stage, hours, drafts)
        for model in stage.link_models:
            links = [Link(*row) for row in _rows_of(warehouse.read(model))]
            manifest.replace_links(model, hours, links, are_mutual=model != OUTCOME_LINKS)
        warehouse.database.clear()

        # The links that this build has found are among the inputs.
        due = Staleness(manifest, self._settings.logs).fingerprints(stage)
        number = manifest.next_build_number()
        manifest.record(
            stage.name,
            {h: BuiltHour(due[h], number, sizes[h]) if h in due else None for h in hours},
        )
        self._find_stale_hours()

    def _hours_of(self, file: Batch) -> Iterator[LakeHour]:
        for hour, rows in self._lake.rows_by_hour(file).items():
            yield LakeHour(file.id, file.holds, hour, rows, file.searches * rows // file.rows)


def _size(stage: Stage, part: LakeHour) -> float:
    if stage == SEARCHES:
        return max(part.searches, part.rows / _LISTINGS_PER_SEARCH)
    return part.rows if stage == OUTCOMES else part.searches


def _rows_of(table: pa.Table) -> Iterator[Any]:
    return zip(*(column.to_pylist() for column in table.columns), strict=True)
