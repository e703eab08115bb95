"""The aggregates from which every estimate is computed. Their columns are described in dbt."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from elaal.evidence.design import Design
from elaal.evidence.period import Interruption
from elaal.evidence.sums import Sums, by_cohort
from elaal.metrics import total_of

Rows = list[dict[str, Any]]
Reader = Callable[[str], pa.Table]
"""A function that returns a model's rows, given its name."""


@dataclass(frozen=True)
class Marts:
    cohorts: Rows
    verdict_cohorts: Rows
    verdict_dimensions: Rows
    verdict_days: pd.DataFrame
    verdict_queries: Rows
    traffic: pd.DataFrame
    history: dict[str, Sums]
    historical_policy: dict[str, Sums]
    query_groups: Rows
    trailing_volumes: Rows
    decided_searches: int
    days: pd.DataFrame
    query_cells: pd.DataFrame
    held_out_cells: pd.DataFrame
    head_hours: pd.DataFrame
    cohort_contrasts: pd.DataFrame
    concentration: pd.DataFrame

    @classmethod
    def read(cls, read: Reader, traffic: pd.DataFrame, design: Design) -> Self:
        return cls(
            cohorts=read("fct_period_cohorts").to_pylist(),
            verdict_cohorts=read("fct_verdict_cohorts").to_pylist(),
            verdict_dimensions=(
                read("fct_verdict_dimensions").to_pylist() if design.dimensions else []
            ),
            verdict_days=_frame(read("fct_verdict_days")),
            verdict_queries=read("fct_verdict_queries").to_pylist(),
            traffic=traffic,
            history=static_cohorts(read, "history"),
            historical_policy=by_cohort(read("fct_historical_policy").to_pylist()),
            query_groups=read("fct_query_groups").to_pylist(),
            trailing_volumes=read("fct_trailing_volumes").to_pylist(),
            decided_searches=int(read("fct_query_support")["decided_searches"].to_numpy().sum()),
            days=_frame(read("fct_daily_cohorts")),
            query_cells=_frame(read("fct_query_cells")),
            held_out_cells=_frame(read("fct_held_out_cells")),
            head_hours=_frame(read("fct_head_hours")),
            cohort_contrasts=_frame(read("fct_cohort_contrasts")),
            concentration=_frame(read("fct_concentration")),
        )


def static_cohorts(read: Reader, span: str) -> dict[str, Sums]:
    return by_cohort(row for row in read("fct_static_cohorts").to_pylist() if row["span"] == span)


def in_hours(traffic: pd.DataFrame, hours: range) -> pd.DataFrame:
    return traffic[traffic["search_hour"].between(hours.start, hours.stop - 1)]


def uninterrupted(traffic: pd.DataFrame, interruptions: Iterable[Interruption]) -> pd.DataFrame:
    left_out = [hour for interruption in interruptions for hour in interruption.hours]
    return traffic[~traffic["search_hour"].isin(left_out)]


def outcomes_of(totals: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Returns a column for each outcome, from a mart's column for each metric."""
    columns = {name: total_of(design.weights(name), totals.__getitem__) for name in design.outcomes}
    return pd.DataFrame(columns, dtype=float)


def _frame(table: pa.Table) -> pd.DataFrame:
    """Returns the table as a sorted frame, with floats for decimals.

    Sorting makes sums of floats come out the same in whatever order the engine gave rows.
    """
    fields = [
        field.with_type(pa.float64()) if pa.types.is_decimal(field.type) else field
        for field in table.schema
    ]
    ordered = table.cast(pa.schema(fields)).sort_by([(field.name, "ascending") for field in fields])
    return ordered.to_pandas()
