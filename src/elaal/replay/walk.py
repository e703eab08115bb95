"""Walks forward through the logs: builds each table from the past, and values it on what came.

Every policy is understated a little, since a table serves for a whole step where a live one is
replaced each hour, and since the newest hours lack the outcomes that are still to come.
"""

import logging
from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from elaal.metrics import CONVERSION, Metric, as_doubles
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
        self._dimensions = [dimension.column for dimension in settings.all_dimensions]
        self._totals = np.zeros((len(candidates), len(ESTIMATORS), len(metrics)))
        self._ads, self._chance = np.zeros((2, len(candidates)))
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
    def mean_ad_loads(self) -> NDArray[np.float64]:
        return np.asarray(self._ads / self.searches)

    @property
    def errors_by_chance(self) -> NDArray[np.float64]:
        """Returns the standard error of each candidate's conversions less the control load's.

        It is the one that the searches would have at their queries' usual rates.
        """
        return np.asarray(np.sqrt(self._chance) / self.searches)

    @property
    def choices(self) -> pa.Table:
        """Returns the rows of `stg_replay_choices`."""
        return pa.concat_tables(self._choices)

    def through(self, warehouse: Warehouse, schedule: Schedule) -> Self:
        outcomes = known_outcomes(warehouse, self.metrics)
        of_contexts = ["stg_settings", "int_context_searches"] if self._dimensions else []
        warehouse.build("stg_cohorts", "int_static_searches", *of_contexts)
        for number, step in enumerate(schedule.steps, start=1):
            hours = [hour for hour in step if hour in schedule.weights]
            by_hour = pd.DataFrame([schedule.weights[hour] for hour in hours], hours)
            if len(volumes := _volumes(warehouse, hours)):
                past = Past(
                    warehouse,
                    self._cohorts,
                    step.start,
                    self._fold,
                    outcomes,
                    self.metrics,
                    self._dimensions,
                )
                self._add(past, volumes, self._static(warehouse, hours), by_hour)
            if number % 8 == 0:
                log.info("  table %d of %d", number, len(schedule.steps))
        return self

    def _add(
        self, past: Past, volumes: pd.DataFrame, static: pd.DataFrame, weights: pd.DataFrame
    ) -> None:
        """Values one step. `weights` are by hour and arm."""
        query, queries = pd.factorize(volumes["query"])
        contexts = static[["query", *self._dimensions]]
        # Each query without a context, and then each static search in its own.
        served = [past.ad_loads(candidate, queries, contexts) for candidate in self._candidates]
        chosen = np.searchsorted(self._arms, served)
        usual, volume = (
            past.usual_outcomes(self._window_hours, queries),
            volumes["searches"].to_numpy(),
        )
        self.searches += int(volume.sum())
        self.expected_searches += volume @ (1 / weights.loc[volumes["search_hour"]].to_numpy())
        self.loads_used[np.arange(len(chosen))[:, None], chosen] = True
        self.agrees_with_first &= (chosen == chosen[0]).all(axis=1)
        # The adjusted estimator starts from the usual outcome of every search that was made.
        self._totals[:, 1] += volume @ usual[query]

        of_static = queries.get_indexer(pd.Index(static["query"]))
        usual, count = usual[of_static], static["searches"].to_numpy()
        # Only the static searches are read by context, so they stand for all in what that adds.
        plain, in_context = np.split(np.array(served), [len(queries)], axis=1)
        added = (in_context - plain[:, of_static]) @ count / max(count.sum(), 1)
        self._ads += plain[:, query] @ volume + added * volume.sum()
        arm = np.searchsorted(self._arms, static["arm"])
        weight = weights.loc[static["search_hour"]].to_numpy()[np.arange(len(arm)), arm]
        outcomes = static[[metric.column for metric in self.metrics]].to_numpy()
        agrees = chosen[:, len(queries) :] == arm
        self._totals[:, 0] += (agrees * weight) @ outcomes
        self._totals[:, 1] += (agrees * weight) @ (outcomes - count[:, None] * usual)
        rate = usual[:, self.metrics.index(CONVERSION)]
        differs = agrees != (static["arm"].to_numpy() == self._cohorts.control_load)
        self._chance += differs @ (weight**2 * count * rate * np.maximum(1 - rate, 0))
        self.static_searches += np.bincount(arm, count, len(self._arms))
        cells = static[["search_hour", "query", *self._dimensions, "arm"]].assign(
            chosen_by=(1 << np.arange(self._marked)) @ agrees[: self._marked],
            weight=weight,
            **{f"usual_{m.column}": own for m, own in zip(self.metrics, usual.T, strict=True)},
        )
        self._choices.append(pa.Table.from_pandas(cells, preserve_index=False))

    def _static(self, warehouse: Warehouse, hours: list[int]) -> pd.DataFrame:
        """Reads the static cohorts' sums, sorted so that sums of floats always come out alike.

        A static search counts for its cohort's load even where a rule changed it, as the rule would
        have changed that load for any policy.
        """
        keys = ", ".join(["search_hour", "query", *self._dimensions, "arm"])
        return warehouse.database.query(
            f"select {keys}, count(*) as searches, {as_doubles(self.metrics, 'sum')} "
            f"from int_static_searches where {_in_hours(hours)} group by {keys} order by {keys}"
        ).to_pandas()


def _volumes(warehouse: Warehouse, hours: list[int]) -> pd.DataFrame:
    """Reads the searches of all cohorts, by hour and query."""
    return warehouse.database.query(f"""
        select search_hour, query, cast(sum(searches) as double) as searches
        from (
            select search_hour, query, searches from fct_hourly_cells
            union all
            select search_hour, query, searches from fct_noncompliant_searches
            where query != '' and not is_on_arm
        ) as cells
        where {_in_hours(hours)}
        group by 1, 2 order by 1, 2
    """).to_pandas()


def _in_hours(hours: list[int]) -> str:
    listed = ", ".join(map(str, hours))
    return f"search_hour between {hours[0]} and {hours[-1]} and search_hour in ({listed})"
