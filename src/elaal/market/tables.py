"""The tables from which a simulated market's adaptive cohorts are served.

A table has a load for each adaptive cohort and row of the catalogue, whose last is of rare queries.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from elaal.market.cells import Cells, Events
from elaal.market.chance import Integers
from elaal.market.contest.learner import ContextTable, Learner, SampleOf
from elaal.market.names import QueryNames
from elaal.market.rules import bounds_of, loads_under
from elaal.policy.pooled.context.table import ContextChoice
from elaal.settings import PolicySettings, Settings
from elaal_client.rules import Rule
from elaal_client.table import Table


class Tables:
    """Gives each hour's table: the one that is given, or else what the policies have learned."""

    def __init__(
        self,
        settings: Settings,
        rows: int,
        names_of: QueryNames,
        given: Mapping[str, int] | Table | None,
        rules: Sequence[Rule],
        *,
        hours_per_table: int,
        has_expected: bool = False,
        only: PolicySettings | None = None,
        sample_of: SampleOf | None = None,
    ) -> None:
        """With `only`, that policy takes the place of the settings' own and their challenger's."""
        self._rows, self._names_of, self._rules = np.arange(rows), names_of, rules
        self._hours_per_table, self._hours_served = hours_per_table, 0
        policies = [own.policy for own in (settings, settings.cohorts.challenger) if own]
        policies = [only] if only else policies
        self.learners = [
            Learner(settings.cohorts, rows, policy, has_expected=has_expected, sample_of=sample_of)
            for policy in (policies if given is None else [])
        ]
        self.latest = self._as_loads(given or {}, settings)
        self.by_context = self._contexts_of(given) if isinstance(given, Table) else []
        """What else the latest tables hold, if they may have contexts."""

    def serve(self, hour: int) -> Integers:
        if self.learners and self._hours_served % self._hours_per_table == 0:
            bounds = (
                bounds_of(self._rules, hour, self._rows, self._names_of) if self._rules else None
            )
            self.latest = np.array([learner.table(hour, bounds) for learner in self.learners])
            self.by_context = [learner.by_context for learner in self.learners]
        self._hours_served += 1
        return self.latest

    def observe(self, hour: int, cells: Cells, events: Events | None) -> None:
        for learner in self.learners:
            learner.observe(hour, cells, events)

    def _contexts_of(self, table: Table) -> list[ContextTable]:
        names = self._names_of(self._rows[:-1]).to_pylist()
        rows, tables = {name: row for row, name in enumerate(names)}, []
        for own in (table, table.challenger or table):
            contexts = {
                values: ContextChoice(default, {rows[q]: loads[q] for q in loads.keys() & rows})
                for values, (default, loads) in own.contexts.items()
            }
            is_listed = np.array([*(name in own.ad_loads for name in names), False])
            tables.append(ContextTable(is_listed, contexts))
        return tables

    def _as_loads(self, given: Mapping[str, int] | Table, settings: Settings) -> Integers:
        names, usual = self._names_of(self._rows[:-1]).to_pylist(), settings.policy.default_ad_load
        tables: list[tuple[Mapping[str, int], int]]
        if isinstance(given, Table):
            tables = [
                (own.ad_loads, own.default_ad_load) for own in (given, given.challenger or given)
            ]
        else:
            tables = [(given, usual)]
        loads = [[*(own.get(str(name), rest) for name in names), rest] for own, rest in tables]
        served = np.array(loads[: len(settings.cohorts.adaptive_names)])
        return np.where(
            np.isin(served, loads_under(self._rules, settings.cohorts.arms)), served, usual
        )
