"""Walks forward through the logs: builds each table from the past, and values it on what came."""

import logging
from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from elaal.metrics import REVENUE, Metric
from elaal.replay.past import Candidate, Past, known_outcomes
from elaal.replay.schedule import Schedule
from elaal.settings import Settings
from elaal.warehouse import Warehouse

ESTIMATORS = ("ipw", "adjusted")

log = logging.getLogger(__name__)


class Walk:
    """Running sums for each candidate. The first `marked` candidates get a bit in `chosen_by`."""

    def __init__(
        self,
        settings: Settings,
        candidates: Sequence[Candidate],
        marked: int,
        metrics: Sequence[Metric],
    ) -> None:
        self.metrics = metrics
        self._arms, self._window_hours = settings.cohorts.arms, settings.policy.window_hours
        self._candidates, self._marked, self._fold = candidates, marked, settings.queries.fold
        self._cohorts = settings.cohorts
        self._totals = np.zeros((len(candidates), len(ESTIMATORS), len(metrics)))
        self._choices: list[pa.Table] = []
        self.searches = 0
        self.loads_used = np.zeros((len(candidates), len(self._arms)), dtype=bool)
        self.agrees_with_first = np.ones(len(candidates), dtype=bool)
        self.static_searches, self.expected_searches = np.zeros((2, len(self._arms)))

    @property
    def values(self) -> NDArray[np.float64]:
        """Returns means per search, by candidate, estimator and metric."""
        return self._totals / self.searches

    @property
    def choices(self) -> pa.Table:
        """Returns the rows of `stg_replay_choices`."""
        return pa.concat_tables(self._choices)

    def through(self, warehouse: Warehouse, schedule: Schedule) -> Self:
        outcomes = known_outcomes(warehouse, self.metrics)
        for number, step in enumerate(schedule.steps, start=1):
            hours = [hour for hour in step if hour in schedule.weights]
            rows = _read_step(warehouse, hours, self.metrics)
            by_hour = np.array([schedule.weights[hour] for hour in hours])
            weights = by_hour[np.searchsorted(hours, rows["search_hour"])]
            if len(rows):
                past = Past(
                    warehouse, self._cohorts, step.start, self._fold, outcomes, self.metrics
                )
                self._add(past, rows, weights)
            if number % 8 == 0:
                log.info("  table %d of %d", number, len(schedule.steps))
        return self

    def _add(self, past: Past, rows: pd.DataFrame, weights: NDArray[np.float64]) -> None:
        query, queries = pd.factorize(rows["query"])
        chosen = np.searchsorted(
            self._arms, [past.ad_loads(candidate, queries) for candidate in self._candidates]
        )
        usual = past.usual_outcomes(self._window_hours, queries)[query]
        volume = rows["searches"].to_numpy()
        self.searches += int(volume.sum())
        self.expected_searches += volume @ (1 / weights)
        self.loads_used[np.arange(len(chosen))[:, None], chosen] = True
        self.agrees_with_first &= (chosen == chosen[0]).all(axis=1)
        # The adjusted estimator starts from the usual outcome of every search that was made.
        self._totals[:, 1] += volume @ usual

        is_static = rows["static_searches"].to_numpy() > 0
        static, usual = rows[is_static], usual[is_static]
        arm, count = (
            np.searchsorted(self._arms, static["arm"]),
            static["static_searches"].to_numpy(),
        )
        weight = weights[is_static, arm]
        outcomes = static[[*map(_static_column, self.metrics)]].to_numpy()
        agrees = chosen[:, query[is_static]] == arm
        self._totals[:, 0] += (agrees * weight) @ outcomes
        self._totals[:, 1] += (agrees * weight) @ (outcomes - count[:, None] * usual)
        self.static_searches += np.bincount(arm, count, len(self._arms))
        cells = static[["search_hour", "query", "arm"]].assign(
            chosen_by=(1 << np.arange(self._marked)) @ agrees[: self._marked],
            weight=weight,
            **{f"usual_{m.column}": own for m, own in zip(self.metrics, usual.T, strict=True)},
        )
        self._choices.append(pa.Table.from_pandas(cells, preserve_index=False))


def _static_column(metric: Metric) -> str:
    """Returns the cells' column of what static searches earned, without `policy.max_revenue`."""
    return "whole_static_revenue" if metric == REVENUE else f"static_{metric.column}"


def _read_step(warehouse: Warehouse, hours: list[int], metrics: Sequence[Metric]) -> pd.DataFrame:
    """Reads the sums of these hours, by hour, query and arm.

    They are sorted, so that sums of floating-point numbers come out the same each time.
    A static search counts for its cohort's load even where a rule changed it, as the rule would
    have changed that load for any policy.
    """
    sums = ("searches", "static_searches", *map(_static_column, metrics))
    in_step = (
        f"search_hour between {hours[0]} and {hours[-1]} "
        f"and search_hour in ({', '.join(map(str, hours))})"
    )
    static = ", ".join(
        f"if(cohort_ad_load is null, 0, {name})"
        for name in ("searches", *(m.column for m in metrics))
    )
    return warehouse.database.query(f"""
        select
            search_hour, query, arm,
            {", ".join(f"cast(sum({name}) as double) as {name}" for name in sums)}
        from (
            select search_hour, query, arm, {", ".join(sums)} from fct_hourly_cells where {in_step}
            union all
            select
                search_hour, query, coalesce(cohort_ad_load, arm), if(is_on_arm, 0, searches),
                {static}
            from fct_noncompliant_searches where {in_step} and query != ''
        ) as cells
        group by 1, 2, 3 order by 1, 2, 3
    """).to_pandas()
