"""The shop's serving loop: choose the loads, show the ads, charge for clicks, and learn."""

from collections.abc import Sequence

import numpy as np

from elaal.market.chance import Integers
from elaal.market.retail.by_context import ShopContexts
from elaal.market.retail.campaigns import Pacer
from elaal.market.retail.shoppers import Sales, Shoppers
from elaal.market.retail.truth import Shop
from elaal.market.rules import bounds_of
from elaal.market.searches import loads_by_cohort
from elaal.market.tables import Tables
from elaal.settings import CohortSettings
from elaal_client.rules import Rule


class AdServer:
    """Serves all cohorts of one world, hour after hour, from the same budgets."""

    def __init__(
        self,
        shop: Shop,
        cohorts: CohortSettings,
        tables: Tables,
        rules: Sequence[Rule] = (),
        adaptive_loads: Integers | None = None,
        contexts: ShopContexts | None = None,
    ) -> None:
        """Any `adaptive_loads` are by segment, and replace the adaptive cohort's table."""
        self._shop, self._cohorts, self._tables, self._rules = shop, cohorts, tables, rules
        self._adaptive_loads, self._contexts = adaptive_loads, contexts
        self._by_row: Integers | None = None
        self.by_segment: Integers
        """The latest loads, by adaptive cohort and segment."""
        self._pacer = Pacer(shop.campaigns) if shop.campaigns else None

    def serve(self, shoppers: Shoppers, cohort: Integers) -> Sales:
        """Serves the next hour. `cohort` is each search's index into `cohort_names`."""
        shop, cohorts, hour = self._shop, self._cohorts, shoppers.hour
        if (by_row := self._tables.serve(hour)) is not self._by_row:
            self._by_row, self.by_segment = by_row, self._in_contexts(by_row)
        ad_load = loads_by_cohort(cohorts, self.by_segment)[cohort, shoppers.segment]
        if self._adaptive_loads is not None:
            is_adaptive = cohort == len(cohorts.static)
            ad_load[is_adaptive] = self._adaptive_loads[shoppers.segment[is_adaptive]]
        ad_load = bounds_of(self._rules, hour, shoppers.query, shop.query_names).nearest(ad_load)
        sales = Sales.of(shop, shoppers, cohort, ad_load, self._pacer)
        for learner in self._tables.learners:
            weight = learner.settings.capped_revenue_weight
            learner.observe(hour, *sales.as_learned(shop, cohorts, weight))
        if self._contexts and self._tables.learners:
            self._contexts.observe(sales)
        return sales

    def _in_contexts(self, by_row: Integers) -> Integers:
        if not (self._contexts and self._tables.by_context):
            return by_row[:, self._shop.row]
        return np.array([*map(self._contexts.loads, by_row, self._tables.by_context)])
