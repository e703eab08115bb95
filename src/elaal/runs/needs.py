"""The hours on which a run's table and its gates rest. A rebuild loads these first."""

from contextlib import suppress
from dataclasses import dataclass

from elaal import hours
from elaal.errors import ElaalError
from elaal.policy import pooled
from elaal.policy.delay import DELAY_MEMORY_HOURS
from elaal.quality.feed.faults import USUAL_HOURS
from elaal.quality.feed.gate import Past
from elaal.quality.feed.series import MEASURES
from elaal.runs.memory import RunMemory
from elaal.runs.run import Run
from elaal.settings import PolicySettings
from elaal.store.exports import Exports
from elaal.warehouse import Warehouse
from elaal.warehouse.backlog import EVER
from elaal_client.cohorts import OUTSIDE


@dataclass(frozen=True)
class TableNeeds:
    run: Run
    """The main policy's, which speaks for the challenger too."""
    as_of_hour: int | None

    def expected(self, newest_hour: int) -> range:
        return self._hours(self._end(newest_hour))

    def found(self, warehouse: Warehouse) -> range:
        # The lake's newest rows may be of no cohort, and then `latest` lies further back.
        arrived = f"cohort != '{OUTSIDE}' or excluded_searches > 0"
        newest = _greatest(warehouse, "search_hour", "fct_hourly_traffic", arrived)
        unseen = warehouse.backlog.spans[-1][1]
        end = self._end(unseen if newest is None else max(newest, unseen))
        needed = self._hours(end)
        if warehouse.has_outcomes and any(policy.name == "pooled" for policy in self._policies):
            return range(min(needed.start, _first_of_delays(warehouse, end)), needed.stop)
        return needed

    def _end(self, newest_hour: int) -> int:
        latest = min(newest_hour + 1, hours.last_allowed_hour())
        return latest if self.as_of_hour is None else self.as_of_hour

    def _hours(self, end: int) -> range:
        start = end - max(map(_hours_remembered, self._policies))
        first_of_gate = end - self.run.settings.policy.window_hours - USUAL_HOURS
        if first_of_gate < start and not self._gate_does_without(range(first_of_gate, start), end):
            start = first_of_gate
        return range(start, EVER.stop if self.as_of_hour is None else end)

    @property
    def _policies(self) -> list[PolicySettings]:
        return [run.settings.policy for run in (self.run, self.run.of_challenger()) if run]

    def _gate_does_without(self, earlier: range, end: int) -> bool:
        """The feed gate compares with the week before the window, which it usually remembers."""
        if self.run.settings.publish.max_feed_change is None:
            return True
        with suppress(ElaalError):  # which `publish` will meet, and explain
            live = Exports(self.run.home.exports).live()
            if live and end < hours.hour_of(live.as_of):
                return True  # a backfill does not come before this gate
            pasts = RunMemory.of(self.run.home).feed.values()
            return bool(pasts) and all(_remembers(past, earlier) for past in pasts)
        return False


def _hours_remembered(policy: PolicySettings) -> int:
    if policy.name == "pooled":
        return pooled.ages(policy).stop
    return policy.window_hours + policy.settle_hours


def _remembers(past: Past, earlier: range) -> bool:
    oldest = min((hour.number for hour in past.healthy), default=EVER.stop)
    last_run = max(past.sightings, default=EVER.start)
    return oldest <= max(earlier.start, past.usual_since) and last_run >= earlier.stop


def _first_of_delays(warehouse: Warehouse, end: int) -> int:
    """`pooled` learns each measure's delay from the hours before its newest outcome."""
    happened = "search_hour + delay_hours"
    seen = f"search_hour >= {end - DELAY_MEMORY_HOURS} and {happened} < {end}"
    newest = (
        _greatest(warehouse, happened, "fct_outcome_delays", f"{seen} and {measure} > 0")
        for measure in MEASURES
    )
    return min(end if hour is None else hour + 1 for hour in newest) - DELAY_MEMORY_HOURS


def _greatest(warehouse: Warehouse, value: str, model: str, where: str) -> int | None:
    found = warehouse.database.query(f"select max({value}) as hour from {model} where {where}")
    hour: int | None = found["hour"][0].as_py()
    return hour
