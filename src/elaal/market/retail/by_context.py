"""What a policy learns of the shop's contexts, and what its table then gives each segment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elaal.market.chance import Integers
from elaal.market.contest.learner import ContextTable
from elaal.market.retail.shoppers import Sales
from elaal.market.retail.truth import ORDER_VALUE, Shop
from elaal.market.searches import MILLISECONDS_IN_HOUR
from elaal.metrics import CAPPED_REVENUE, CONVERSION, REVENUE
from elaal.policy import pooled
from elaal.policy.pooled.context.sample import Sample, Sums
from elaal.policy.pooled.context.table import in_contexts
from elaal.settings import CohortSettings, PolicySettings, Settings


class ShopContexts:
    """Keeps the static cohorts' searches, as `fct_pooled_contexts` does."""

    def __init__(self, shop: Shop, cohorts: CohortSettings, dimensions: Sequence[str]) -> None:
        self._shop, self._cohorts = shop, cohorts
        logged, nothing = shop.contexts(np.arange(len(shop.row))), pa.repeat("", len(shop.row))
        self._values = {own: pc.utf8_lower(logged.get(own.lower(), nothing)) for own in dimensions}
        """Each dimension's value, by segment."""
        self._hours: list[tuple[int, pd.DataFrame]] = []

    def observe(self, sales: Sales) -> None:
        shoppers, own_loads = sales.shoppers, list(self._cohorts.loads.values())
        is_static = sales.ad_load == np.append(own_loads, -1)[sales.cohort.clip(0, len(own_loads))]
        columns = {
            "segment": shoppers.segment,
            "arm": sales.ad_load,
            "order_hour": shoppers.order_milliseconds // MILLISECONDS_IN_HOUR,
            CONVERSION: sales.ordered,
            ORDER_VALUE: sales.order_value,
            **sales.of_ads,
        }
        static = pd.DataFrame({str(name): own[is_static] for name, own in columns.items()})
        self._hours.append((shoppers.hour, static))

    def sample(self, hour: int, policy: PolicySettings, rows: pd.Index) -> Sample | None:
        """Returns what is known at `hour`, for a history of these rows of the catalogue."""
        ages = pooled.ages(policy)
        if not (kept := [own for at, own in self._hours if hour - 1 - at in ages]):
            return None
        searches = pd.concat(kept)
        for metric in (CONVERSION, ORDER_VALUE):
            searches[metric] = searches[metric] * (searches["order_hour"] < hour)
        searches[REVENUE] -= (1 - policy.capped_revenue_weight) * searches.get(CAPPED_REVENUE, 0)
        segment = searches["segment"].to_numpy()
        columns = {name: values.take(segment) for name, values in self._values.items()}
        sums = {"query": self._shop.row[segment], "arm": searches["arm"].to_numpy()}
        sums["searches"] = np.ones(len(segment))
        for metric in policy.metrics:
            amount = searches[metric].to_numpy(np.float64)
            sums |= zip(Sums.columns(metric), (np.sign(amount), amount, amount**2), strict=True)
        table, queries = pa.table(columns | sums), pa.array(rows.to_numpy(np.int64))
        return Sample.of(table, queries, list(self._values), self._cohorts.arms, policy.metrics)

    def loads(self, by_row: Integers, table: ContextTable) -> Integers:
        """Returns each segment's load, as a reader of the table would find it."""
        row = self._shop.row
        values = pa.table(self._values).to_pandas()
        return in_contexts(table.contexts, values, by_row[row], row, table.is_listed[row])


def contexts_of(shop: Shop, settings: Settings) -> ShopContexts | None:
    return (
        ShopContexts(shop, settings.cohorts, settings.dimensions) if settings.dimensions else None
    )
