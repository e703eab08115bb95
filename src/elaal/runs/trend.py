"""The last week by hour, and what its runs did, for pages that may not open the warehouse."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from elaal import hours
from elaal.home import Home
from elaal.metrics import CONVERSION, Metric
from elaal.policy.delay import share_arrived
from elaal.quality.feed.arrivals import OLDEST_AGE, arrived_by_age
from elaal.quality.feed.gate import Past, usual_searches
from elaal.quality.feed.series import series_of
from elaal.runs import traffic
from elaal.runs.kept import outcomes
from elaal.runs.memory import RunMemory
from elaal.runs.record import TableFate
from elaal.runs.run import Run
from elaal.state.databases import CACHE
from elaal.state.documents import Document

HOURS = 168
_AS_GOOD_AS_ALL = 0.95


class PastRun(NamedTuple):
    outcome: TableFate
    closed_gates: list[str]


class Trend(BaseModel):
    """The last week's series and runs, each keyed by hour."""

    end: int = 0
    searches: dict[int, float] = Field(default_factory=dict)
    usual_searches: dict[int, tuple[float, float]] = Field(default_factory=dict)
    per_search: dict[str, dict[int, float]] = Field(default_factory=dict)
    """Each watched metric's mean per search, as the feed gate sees it."""
    arriving_hours: dict[str, int] = Field(default_factory=dict)
    """For each watched metric, how many of the newest hours still lack outcomes."""
    mean_loads: dict[str, dict[int, float]] = Field(default_factory=dict)
    """The mean ad load of each cohort that a policy serves."""
    runs: dict[int, PastRun] = Field(default_factory=dict)
    closed_gates: dict[str, str] = Field(default_factory=dict)
    """The reason of each gate that was closed at the newest run."""

    @classmethod
    def of(cls, home: Home) -> "Trend | None":
        return _TREND.read(home.state)


_TREND = Document(CACHE, "trend", Trend)


def keep(run: Run, outcome: TableFate, closed_gates: Mapping[str, str]) -> None:
    """Saves the week that ends with this run. A run for a past hour must not call it."""
    end, totals = hours.hour_of(run.window().as_of), traffic.read(run)
    span = range(end - HOURS, end)
    recent = totals[totals["search_hour"].isin(span)]
    searches = {hour.number: hour.searches for hour in series_of(totals, CONVERSION)}
    events = run.settings.publish.event_hours(run.settings.logs.zone)
    delays, pasts = outcomes.delays(run.decision), RunMemory.of(run.home).feed

    before = (Trend.of(run.home) or Trend()).runs
    runs = {hour: past for hour, past in before.items() if span.start <= hour <= end}
    if outcome != "unchanged" or end not in runs or runs[end].closed_gates:
        runs[end] = PastRun(outcome, list(closed_gates))
    trend = Trend(
        end=end,
        searches={hour: count for hour, count in searches.items() if hour in span},
        usual_searches={h: usual for h in span if (usual := usual_searches(searches, h, events))},
        per_search={
            metric.plural: {h.number: h.total / h.searches for h in series_of(recent, metric)}
            for metric in run.settings.learned_metrics
        },
        arriving_hours={
            own.plural: arriving_hours(recent, delays, pasts.get(own.plural, Past()), own, end)
            for own in run.settings.learned_metrics
        },
        mean_loads={
            name: _mean_load(recent[recent["cohort"] == name])
            for name in run.settings.cohorts.adaptive_names
        },
        runs=runs,
        closed_gates=dict(closed_gates),
    )
    _TREND.write(run.home.state, trend)


def arriving_hours(
    totals: pd.DataFrame, delays: pd.DataFrame | None, past: Past, metric: Metric, end: int
) -> int:
    """Counts the newest hours that lack outcomes, by their own times and by what runs have seen."""
    seen = arrived_by_age(series_of(totals, metric), past.observations, end)
    shares = np.array([seen.get(age, 1) for age in range(OLDEST_AGE)])
    if delays is not None:
        shares = np.minimum(shares, share_arrived(delays, metric, end, OLDEST_AGE))
    return int(np.cumprod(shares < _AS_GOOD_AS_ALL).sum())


def _mean_load(rows: pd.DataFrame) -> dict[int, float]:
    slots = rows.assign(slots=rows["arm"] * rows["searches"])
    sums = slots.groupby("search_hour")[["slots", "searches"]].sum()
    return {int(hour): ads / searches for hour, ads, searches in sums.itertuples()}
