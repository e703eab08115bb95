"""What a policy sees of a simulated market: sums by arm and query, and outcomes that come later."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers
from elaal.metrics import Metric
from elaal.policy.counts import UNDECIDED
from elaal.policy.pooled.history import EXPECTED_COLUMNS, columns_of
from elaal.settings import CohortSettings

Cells: TypeAlias = dict[str, Floats]
"""An hour's sums by arm and row of the catalogue, named as in `fct_hourly_cells`. Others are 0."""


def columns_of_searches(
    amounts: Mapping[Metric, NDArray[Any]], is_static: NDArray[np.bool_]
) -> dict[str, Floats]:
    """Returns what each search adds to the cells' columns of these metrics."""
    columns: dict[str, Floats] = {}
    for metric, logged in amounts.items():
        amount = logged.astype(np.float64)
        events = amount if metric.is_whole else np.sign(amount)
        values = (events, amount, amount**2, is_static * amount, is_static * events)
        columns.update(zip(columns_of(metric), values, strict=False))
    return columns


@dataclass(frozen=True)
class Events:
    """The installs or orders that follow one hour's searches, at most one for each."""

    cell: Integers
    """An index into the flattened arms by rows."""
    is_static: NDArray[np.bool_]
    amounts: Mapping[Metric, Floats]
    delay_hours: Integers
    """The hours from the search's hour to the event's."""

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(
            np.concatenate([part.cell for part in parts]),
            np.concatenate([part.is_static for part in parts]),
            {m: np.concatenate([part.amounts[m] for part in parts]) for m in parts[0].amounts},
            np.concatenate([part.delay_hours for part in parts]),
        )

    def by_delay(self) -> Iterator[tuple[int, Self]]:
        order = np.argsort(self.delay_hours.astype(np.int16), kind="stable")
        delays, starts = np.unique(self.delay_hours[order], return_index=True)
        for delay, part in zip(delays.tolist(), np.split(order, starts)[1:], strict=True):
            amounts = {metric: own[part] for metric, own in self.amounts.items()}
            yield (
                delay,
                type(self)(self.cell[part], self.is_static[part], amounts, self.delay_hours[part]),
            )


class Placement:
    """The cells of some searches. A policy counts only those of a cohort, at an arm's load."""

    def __init__(
        self,
        cohorts: CohortSettings,
        rows: int,
        cohort: Integers,
        query: Integers,
        ad_load: Integers,
    ) -> None:
        """`cohort` indexes the cohorts' shares. The last of the `rows` is of all rare queries."""
        self._shape = (len(cohorts.arms), rows)
        self._kept = kept = (cohort < len(cohorts.shares)) & np.isin(ad_load, cohorts.arms)
        arm = np.searchsorted(cohorts.arms, ad_load[kept])
        self._cell = arm * rows + np.minimum(query[kept], rows - 1)
        own_loads = np.array([cohorts.loads.get(name, UNDECIDED) for name in cohorts.shares])
        self._is_static = ad_load[kept] == own_loads[cohort[kept]]

    def cells(self, amounts: Mapping[Metric, NDArray[Any]]) -> Cells:
        """Sums the searches, and these amounts of theirs."""
        counts = {"searches": np.ones(len(self._cell)), "static_searches": self._is_static}
        return self._summed(counts | columns_of_searches(self._counted(amounts), self._is_static))

    def expected(self, expected_revenue: Floats) -> Cells:
        value = expected_revenue[self._kept]
        values = (value > 0, value, value**2, self._is_static * value)
        return self._summed(dict(zip(EXPECTED_COLUMNS, values, strict=True)))

    def events(self, amounts: Mapping[Metric, NDArray[Any]], delay_hours: Integers) -> Events:
        """Returns an event for each of the searches."""
        return Events(self._cell, self._is_static, self._counted(amounts), delay_hours[self._kept])

    def _counted(self, amounts: Mapping[Metric, NDArray[Any]]) -> dict[Metric, Floats]:
        return {metric: own[self._kept].astype(np.float64) for metric, own in amounts.items()}

    def _summed(self, columns: Mapping[str, NDArray[Any]]) -> Cells:
        size = self._shape[0] * self._shape[1]
        return {
            name: np.bincount(self._cell, own, size).astype(np.float64).reshape(self._shape)
            for name, own in columns.items()
        }
