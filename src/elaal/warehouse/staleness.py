"""Which hours each stage must build: those whose inputs differ from what they were built from."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import TypeVar

from elaal.fingerprints import digest
from elaal.settings import LogSettings
from elaal.warehouse.manifest import BuiltHour, LakeHour, Link, Manifest
from elaal.warehouse.stages import (
    EVENT_LINKS,
    OUTCOME_LINKS,
    OUTCOMES,
    SCHEMA_HOUR,
    SEARCH_LINKS,
    SEARCHES,
    STAGES,
    TOTALS,
    Stage,
)

Value = TypeVar("Value")


class Staleness:
    """Finds the stale hours in the manifest as it is now. Make a new one after each change."""

    def __init__(self, manifest: Manifest, logs: LogSettings) -> None:
        self._manifest, self._logs = manifest, logs
        self.built: dict[Stage, dict[int, BuiltHour]] = {
            stage: manifest.built_hours(stage.name) for stage in STAGES
        }
        self._lake: dict[str, dict[int, list[LakeHour]]] = {"searches": {}, "outcomes": {}}
        for part in manifest.lake_hours():
            self._lake[part.holds].setdefault(part.hour, []).append(part)

    def stale_hours(self, stage: Stage) -> set[int]:
        """Returns the hours that are unbuilt, that are out of date, or whose rows have all gone."""
        due, built = self.fingerprints(stage), self.built[stage]
        stored = {hour: own.fingerprint for hour, own in built.items()}
        return {hour for hour in due.keys() | stored.keys() if due.get(hour) != stored.get(hour)}

    def fingerprints(self, stage: Stage) -> dict[int, str]:
        """Returns, for each hour that has rows behind it, the digest of its present inputs."""
        inputs = {SEARCHES: self._of_searches, OUTCOMES: self._of_outcomes, TOTALS: self._of_totals}
        of_warehouse = self._manifest.fingerprint
        return {
            hour: digest(of_warehouse, hour, own)[:32]
            for hour, own in (inputs[stage]() | {SCHEMA_HOUR: None}).items()
        }

    def lake(self, stage: Stage) -> dict[int, list[LakeHour]]:
        """Returns, by hour, the rows in the lake that this stage is built from."""
        return self._lake["outcomes" if stage == OUTCOMES else "searches"]

    def _of_searches(self) -> dict[int, object]:
        """Returns each hour's inputs: the lake's files with rows in it or in a linked hour."""
        return dict(self._files_near(SEARCHES, SEARCH_LINKS))

    def _of_outcomes(self) -> dict[int, object]:
        """Returns each hour's inputs: its files, and the searches its outcomes may or do name."""
        searches = self.built[SEARCHES]
        hours = sorted(searches)
        builds = [searches[hour].build_number for hour in hours]
        named = _grouped((link.hour, link.other_hour) for link in self._outcome_links)

        def last_build_in_reach(hour: int) -> int:
            first, stop = hour - self._logs.outcome_reach_hours, hour + 2
            return max(builds[bisect_left(hours, first) : bisect_left(hours, stop)], default=0)

        return {
            hour: [files, last_build_in_reach(hour), [at for at in named[hour] if at in searches]]
            for hour, files in self._files_near(OUTCOMES, EVENT_LINKS).items()
        }

    def _of_totals(self) -> dict[int, object]:
        """Returns each hour's inputs: its searches, their outcomes, and `logs.exclude`."""
        # Totals that are built while a file of outcomes is lost must not pass for having them.
        stored = {hour for hour, own in self.built[OUTCOMES].items() if own.fingerprint}
        links = (link for link in self._outcome_links if link.hour in stored)
        outcomes = _grouped((link.other_hour, link) for link in links)
        excluded = self._logs.excluded_hours
        return {
            hour: [searches.fingerprint, outcomes[hour], any(hour in span for span in excluded)]
            for hour, searches in self.built[SEARCHES].items()
        }

    def _files_near(self, stage: Stage, link_model: str) -> dict[int, object]:
        lake, links = self.lake(stage), self._manifest.links(link_model)
        linked = _grouped(pair for link in links for pair in (link[:2], link[1::-1]))
        files = {hour: sorted(part.file_id for part in parts) for hour, parts in lake.items()}
        return {hour: [(at, files.get(at)) for at in (hour, *linked[hour])] for hour in lake}

    @cached_property
    def _outcome_links(self) -> list[Link]:
        return self._manifest.links(OUTCOME_LINKS)


def _grouped(pairs: Iterable[tuple[int, Value]]) -> defaultdict[int, list[Value]]:
    groups = defaultdict[int, list[Value]](list)
    for key, value in pairs:
        groups[key].append(value)
    return groups
