"""The shop's logs: searches with their ad clicks, and orders that name only a user."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from elaal.market.chance import around_one, stream
from elaal.market.files import LogLayout, WrittenLogs, as_they_happen, write_files
from elaal.market.outcomes import Delay
from elaal.market.retail.by_context import contexts_of
from elaal.market.retail.serving import AdServer
from elaal.market.retail.shoppers import Sales, Shoppers, population
from elaal.market.retail.truth import Decide, Shop, ShopShape
from elaal.market.rows import Grain, labelled, timestamps
from elaal.market.rules import loads_under
from elaal.market.searches import MILLISECONDS_IN_HOUR, USER_PREFIX, cohort_names, cohorts_of
from elaal.market.tables import Tables
from elaal.settings import Settings
from elaal_client.rules import Rule
from elaal_client.table import Table

MEDIAN_DELAY_HOURS = 0.25
_IDS_IN_AN_HOUR = 10**8
_ORGANIC_LISTINGS = 4
# The orders for each search that come from people who never search, and their mean value.
_DIRECT_ORDERS, _DIRECT_BASKET = 0.01, 60


def usual_delay(settings: Settings) -> Delay:
    return Delay(MEDIAN_DELAY_HOURS, settings.logs.attribution_hours)


def write_logs(
    folder: Path,
    settings: Settings,
    hours: range,
    shape: ShopShape,
    layout: LogLayout,
    ad_loads: Mapping[str, int] | Table | Decide | None = None,
    rules: Sequence[Rule] = (),
) -> WrittenLogs:
    """Writes the logs of `hours`, served as those of the paper's market are.

    `ad_loads` may also be a function of query and context. It then serves the adaptive cohort,
    and any challenger gets the default load.
    """
    shop = Shop(shape, loads_under(rules, settings.cohorts.arms))
    delay = layout.delay or usual_delay(settings)
    layout = replace(layout, delay=delay)
    contexts = contexts_of(shop, settings)
    tables = Tables(
        settings,
        shop.rows,
        shop.query_names,
        {} if callable(ad_loads) else ad_loads,
        rules,
        hours_per_table=layout.hours_per_table,
        sample_of=contexts.sample if contexts else None,
    )
    by_segment = shop.loads_of(ad_loads) if callable(ad_loads) else None
    server = AdServer(shop, settings.cohorts, tables, rules, by_segment, contexts)

    def drawn() -> Iterator[tuple[pa.Table, pa.Table]]:
        wanted = layout.hours_to_draw(hours)
        # What is left of the budgets depends on the whole day so far.
        earlier = wanted.start % 24 if shape.budgets and layout.continues else 0
        for hour in range(wanted.start - earlier, wanted.stop):
            shoppers = Shoppers.draw(shop, hour, delay)
            sales = server.serve(shoppers, cohorts_of(shoppers.user, settings, hour))
            if hour in wanted:
                yield _search_rows(shop, sales, settings, layout.grain), _order_rows(shop, sales)

    return write_files(folder, hours, as_they_happen(drawn(), hours, layout), layout)


def _search_rows(shop: Shop, sales: Sales, settings: Settings, grain: Grain) -> pa.Table:
    shoppers = sales.shoppers
    columns: dict[str, Any] = {
        "search_id": labelled("s", shoppers.hour * _IDS_IN_AN_HOUR + np.arange(len(sales.cohort))),
        "user_id": labelled(USER_PREFIX, shoppers.user),
        "timestamp": timestamps(shoppers.milliseconds),
        "query": shop.query_names(shoppers.query),
        **shop.contexts(shoppers.segment),
        "cohort": pa.array(cohort_names(settings)).take(sales.cohort),
        "ad_load": pa.array(sales.ad_load, pa.int32()),
    }
    if grain == "search":
        return pa.table(columns | {str(metric): own for metric, own in sales.of_ads.items()})
    clicked = np.pad(sales.clicked, ((0, 0), (0, _ORGANIC_LISTINGS)))
    search, slot = np.nonzero(
        np.arange(clicked.shape[1]) < sales.ad_load[:, None] + _ORGANIC_LISTINGS
    )
    of_listings: dict[str, Any] = {
        "position": slot + 1,
        "is_sponsored": slot < sales.ad_load[search],
        "clicks": clicked[search, slot].astype(np.int64),
    }
    for name, charges in sales.charges.items():
        of_listings[str(name)] = np.zeros(len(search))
        of_listings[str(name)][clicked[search, slot]] = charges
    return pa.table({name: own.take(search) for name, own in columns.items()} | of_listings)


def _order_rows(shop: Shop, sales: Sales) -> pa.Table:
    shoppers, ordered = sales.shoppers, sales.ordered
    random = stream(shop.shape.seed, "direct orders", shoppers.hour)
    direct = random.poisson(_DIRECT_ORDERS * len(ordered))
    start = shoppers.hour * MILLISECONDS_IN_HOUR
    numbers = np.append(np.flatnonzero(ordered), len(ordered) + np.arange(direct))
    users = random.integers(population(shop), 2 * population(shop), direct)
    moments = start + random.integers(0, MILLISECONDS_IN_HOUR, direct)
    values = np.round(_DIRECT_BASKET * around_one(random, 1, direct), 2)
    columns: dict[str, Any] = {
        "event_id": labelled("o", shoppers.hour * _IDS_IN_AN_HOUR + numbers),
        "user_id": labelled(USER_PREFIX, np.append(shoppers.user[ordered], users)),
        "timestamp": timestamps(np.append(shoppers.order_milliseconds[ordered], moments)),
        "order_value": np.append(sales.order_value[ordered], values),
    }
    return pa.table(columns)
