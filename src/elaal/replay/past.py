"""All that a replay knows at one hour. Every read here ends with the searches before it.

An outcome is known from the time at which it happened, however late it was logged. One in a
search's own row is known from the hour of that search.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from elaal.dimensions import MOST_VALUES, OTHER
from elaal.metrics import BUILT_IN, Metric, as_doubles
from elaal.policy import pooled
from elaal.policy.base import policy_of
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.policy.delay import Outcomes
from elaal.policy.goal import Uncounted
from elaal.policy.inputs import GoalInputs, PooledHistory
from elaal.policy.pooled.context.sample import Sample, Sums
from elaal.policy.pooled.context.table import in_contexts
from elaal.policy.pooled.history import (
    BLOCK_TWELFTHS,
    EXPECTED_COLUMNS,
    MOST_QUERIES,
    columns_of,
    rest_of,
)
from elaal.policy.spellings import folder
from elaal.settings import CohortSettings, PolicySettings
from elaal.settings.queries import Fold
from elaal.warehouse import Warehouse
from elaal.warehouse.traffic import counted

Candidate = PolicySettings | int
"""A policy, or one load for every query."""

# With fewer searches, a query's own mean is a worse guess at its next outcome than the market's.
_ENOUGH_FOR_A_MEAN = 30
_LEARNED = "coalesce(folded_query, query)"


def known_outcomes(warehouse: Warehouse, metrics: Sequence[Metric]) -> Outcomes | None:
    """Builds what a `Past` needs to hide later outcomes. None in a home without outcomes."""
    if not warehouse.has_outcomes:
        return None
    warehouse.build("stg_settings", "stg_cohorts", "fct_replay_revisions")
    return all_outcomes(warehouse, metrics)


def all_outcomes(warehouse: Warehouse, metrics: Sequence[Metric]) -> Outcomes | None:
    """Reads when the outcomes became known, for a `Past` with hindsight."""
    if not warehouse.has_outcomes:
        return None
    traffic = counted(warehouse.read("fct_hourly_traffic")).to_pandas()
    return Outcomes.of(warehouse.read("fct_outcome_delays").to_pandas(), traffic, metrics)


def _columns(metrics: Iterable[Metric]) -> tuple[list[str], list[str]]:
    """Returns the cells' columns of these metrics, and those that have a part for large amounts."""
    columns = dict.fromkeys(column for metric in metrics for column in columns_of(metric))
    return list(columns), [f"{metric.column}_squared" for metric in metrics if not metric.is_whole]


def _cells_known_at(hour: int, metrics: Iterable[Metric]) -> str:
    """Returns SQL for rows that add up to `fct_hourly_cells` as it stood at that hour."""
    keys = "search_hour, folded_query, query, arm"
    at_once = ["searches", "static_searches", *EXPECTED_COLUMNS]
    columns, in_two_parts = _columns(metrics)
    outcomes = [*columns, *(f"large_{name}" for name in in_two_parts)]
    return f"""(
        select {keys}, {", ".join([*at_once, *outcomes])} from fct_hourly_cells
        union all
        select {keys}, {"0, " * len(at_once)} {", ".join(f"-{name}" for name in outcomes)}
        from fct_replay_revisions where happened_hour >= {hour}
    ) as cells"""


class Past:
    """Supplies a policy's `Inputs` as they stood at a past hour.

    `outcomes` is from `known_outcomes`. With them, those from `hour` on are hidden, unless it
    `has_hindsight`, as a run for a past hour does. `metrics` are all that the policies learn, and
    `dimensions` the columns of any contexts.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        cohorts: CohortSettings,
        hour: int,
        fold: tuple[Fold, ...] = (),
        outcomes: Outcomes | None = None,
        metrics: Sequence[Metric] = BUILT_IN,
        dimensions: Sequence[str] = (),
        *,
        has_hindsight: bool = False,
    ) -> None:
        self._dimensions = dimensions
        self._query, self._arms, self._hour = warehouse.database.query, cohorts.arms, hour
        self._control, self._control_load = cohorts.control, cohorts.control_load
        self._folding = folder(fold)
        self._outcomes, self._cells = outcomes, "fct_hourly_cells"
        if outcomes and not has_hindsight:
            self._outcomes, self._cells = outcomes.before(hour), _cells_known_at(hour, metrics)
        self._metrics, self._first_hour = metrics, warehouse.coverage.first_hour(metrics)
        self._counts: dict[tuple[int, int, int], tuple[pd.Index, ArmCounts]] = {}
        self._pooled: dict[object, tuple[pd.Index, PooledHistory]] = {}

    def ad_loads(
        self, candidate: Candidate, queries: pd.Index, in_context: pd.DataFrame | None = None
    ) -> NDArray[np.int64]:
        """Returns the loads that the candidate's table would have served the queries this hour.

        Those of the rows `in_context` follow, which have a `query` and each dimension's value.
        """
        plain = len(queries)
        queries = queries if in_context is None else queries.append(pd.Index(in_context["query"]))
        if isinstance(candidate, int):
            return np.full(len(queries), candidate)
        policy = policy_of(candidate)
        known, model = policy.fit(self)
        choice = policy.choose(model)
        # An unknown query has the index -1, which is the value appended.
        places = self._places(queries, known)
        listed = np.append(choice.loads, UNDECIDED)[places]
        served = np.where(listed == UNDECIDED, choice.default_ad_load, listed)
        if in_context is not None:
            values, is_listed = in_context[[*self._dimensions]], listed[plain:] != UNDECIDED
            served[plain:] = in_contexts(
                choice.contexts, values, served[plain:], places[plain:], is_listed
            )
        return served

    def usual_outcomes(self, window_hours: int, queries: pd.Index) -> NDArray[np.float64]:
        """Returns the mean per search, by query and metric, whatever the load."""
        known, counts = self._window(window_hours, _ENOUGH_FOR_A_MEAN)
        rates = (
            f"coalesce(cast(sum({m.column}) as double) / sum(searches), 0)" for m in self._metrics
        )
        market = self._query(
            f"select {', '.join(rates)} "
            f"from fct_hourly_traffic where cohort != 'OUT' and {self._last(window_hours)}"
        )
        totals = np.stack([counts.totals[metric] for metric in self._metrics], axis=1).sum(axis=2)
        means = totals / counts.searches.sum(axis=1, keepdims=True)
        otherwise = [column[0].as_py() for column in market.columns]
        return np.vstack([means, otherwise])[self._places(queries, known)]

    def window_counts(self, policy: PolicySettings) -> tuple[pd.Index, ArmCounts]:
        return self._window(policy.window_hours, policy.min_searches, policy.settle_hours)

    def pooled_history(self, policy: PolicySettings) -> tuple[pd.Index, PooledHistory]:
        key, outcomes = (policy.window_hours, policy.settle_hours, policy.metrics), self._outcomes
        if key not in self._pooled:
            rows = self._query(self._blocks(policy))
            names, history = pooled.history_of(rows, self._arms, policy)
            if self._dimensions:
                history = replace(history, by_context=self._sample(policy, names))
            arrived = outcomes.arrived(self._hour, pooled.ages(policy)) if outcomes else None
            self._pooled[key] = pd.Index(names, dtype="str"), PooledHistory.of(history, arrived)
        return self._pooled[key]

    def goal_inputs(self, policy: PolicySettings) -> GoalInputs:
        key = (policy.window_hours, policy.settle_hours)
        rest = rest_of(self._query(self._blocks(policy, of_the_rest=True)), self._arms, policy)
        traffic = self._query(
            "select cohort, arm, searches, searches_without_query, conversions "
            f"from fct_hourly_traffic where cohort != 'OUT' and {self._last(*key)}"
        )
        uncounted = Uncounted.of(traffic.to_pandas(), self._arms, self._control)
        return GoalInputs(rest, uncounted, self._control_load)

    def _sample(self, policy: PolicySettings, queries: list[str]) -> Sample:
        """Returns the earlier searches by context, with all their outcomes, also later ones."""
        remembered = self._last(pooled.block_edges(policy.window_hours)[-1], policy.settle_hours)
        searches, sums = f"int_context_searches where {remembered}", dict[str, str]()
        values = [
            f"if({name} in (select {name} from {searches} group by {name} order by count(*) desc, "
            f"md5({name}) limit {MOST_VALUES}), {name}, '{OTHER}') as {name}"
            for name in self._dimensions
        ]
        for metric in policy.metrics:
            amount = metric.column
            terms = (f"sign({amount})", amount, f"power(cast({amount} as double), 2)")
            sums |= dict(zip(Sums.columns(metric), terms, strict=True))
        keys = ", ".join([*self._dimensions, "arm"])
        amounts = ", ".join(metric.column for metric in policy.metrics)
        rows = self._query(
            f"select {keys}, learned_query as query, count(*) as searches, "
            + ", ".join(f"cast(sum({term}) as double) as {name}" for name, term in sums.items())
            + f" from (select {', '.join(values)}, arm, learned_query, {amounts} from {searches})"
            f" as placed group by {keys}, learned_query"
        )
        learned = pa.array(map(self._folding, queries), pa.string())
        return Sample.of(rows, learned, self._dimensions, self._arms, policy.metrics)

    def _places(self, queries: pd.Index, known: pd.Index) -> NDArray[np.intp]:
        """Returns each query's index in `known`, or -1.

        Any spelling finds the one that is there.
        """
        if self._folding.changes:
            queries, known = queries.map(self._folding), known.map(self._folding)
        return known.get_indexer(queries)

    def _last(self, hours: int, settle_hours: int = 0) -> str:
        end = self._hour - settle_hours
        return f"search_hour between {max(end - hours, self._first_hour)} and {end - 1}"

    def _window(
        self, window_hours: int, least: int, settle_hours: int = 0
    ) -> tuple[pd.Index, ArmCounts]:
        """Returns the counts of queries with `least` searches, and maybe more, to share reads."""
        key = (window_hours, min(least, _ENOUGH_FOR_A_MEAN), settle_hours)
        if key not in self._counts:
            in_window = self._last(window_hours, settle_hours)
            rows = self._query(
                f"select min(min(query)) over (partition by {_LEARNED}) as query, arm, "
                "cast(sum(searches) as bigint) as searches, "
                f"{as_doubles(self._metrics, 'sum')} "
                f"from {self._cells} where {in_window} and {_LEARNED} in "
                f"(select {_LEARNED} from fct_hourly_cells where {in_window} "
                f"group by {_LEARNED} having sum(searches) >= {key[1]}) group by {_LEARNED}, arm"
            ).to_pandas()
            query, known = pd.factorize(rows["query"])
            sums = np.zeros((1 + len(self._metrics), len(known), len(self._arms)))
            sums[:, query, np.searchsorted(self._arms, rows["arm"])] = rows.iloc[:, 2:].to_numpy().T
            totals = dict(zip(self._metrics, sums[1:], strict=True))
            self._counts[key] = known, ArmCounts(self._arms, sums[0].astype(np.int64), totals)
        return self._counts[key]

    def _blocks(self, policy: PolicySettings, *, of_the_rest: bool = False) -> str:
        """Returns SQL for the rows that `fct_pooled_blocks`, or else `fct_goal_rest`, had then."""
        window_hours, settle_hours = policy.window_hours, policy.settle_hours
        age = f"({self._hour - settle_hours - 1} - search_hour)"
        twelfth = " ".join(
            f"when 12 * {age} >= {start * window_hours} then {start}"
            for start in reversed(BLOCK_TWELFTHS[:-1])
        )
        columns, in_two_parts = _columns(policy.metrics)
        terms = {name: name for name in ("searches", "static_searches", *columns)}
        terms |= {"search_ages": f"searches * {age}"}
        terms |= {name: f"coalesce({name}, 0)" for name in EXPECTED_COLUMNS}
        totals = {name: f"cast(sum({term}) as double)" for name, term in terms.items()}
        for name in in_two_parts:
            totals[name] += f" + cast(sum(large_{name}) as double)"
        sums = ", ".join(f"{total} as {name}" for name, total in totals.items())
        busiest = f"""
            with busiest as (
                select {_LEARNED} as learned, min(query) as name from fct_hourly_cells
                where {self._last(window_hours, settle_hours)}
                group by {_LEARNED}
                order by sum(searches) desc, md5({_LEARNED}) limit {MOST_QUERIES}
            )"""
        blocks = f"""
            arm, case {twelfth} end as twelfth, {sums} from {self._cells}
            where {self._last(pooled.block_edges(window_hours)[-1], settle_hours)}
                and {_LEARNED} {"not in" if of_the_rest else "in"} (select learned from busiest)
        """
        if of_the_rest:
            return f"{busiest} select {blocks} group by 1, 2"
        return f"""
            {busiest}, blocks as (select {_LEARNED} as learned, {blocks} group by 1, 2, 3)
            select name as query, blocks.* from blocks inner join busiest using (learned)
        """
