"""A small market with strong effects and large static cohorts, in which a replay is precise."""

import numpy as np
import pandas as pd

from elaal.hours import hour_of
from elaal.market import MarketShape
from elaal.metrics import CONVERSION, REVENUE
from elaal.policy import pooled
from elaal.policy.pooled.history import Amounts
from tests.support import T

SHAPE = MarketShape(
    seed=5, searches_per_hour=5000, recurring_queries=150, rare_share=0.01, effect=3
)
HOURS = range(hour_of(T) - 24, hour_of(T) + 6)
SETTINGS = {
    "policy": {"name": "pooled", "window_hours": 5, "default_ad_load": 3},
    "cohorts": {
        "static": {
            "C": {"ad_load": 1, "share": 0.3},
            "T3": {"ad_load": 3, "share": 0.1},
            "T6": {"ad_load": 6, "share": 0.2},
        },
        "adaptive": {"share": 0.3},
    },
}
ARMS = (1, 3, 6)


def history_of(searches, end):
    """The queries and the history of a window that ends at the hour `end`, from raw searches."""
    rows = searches.assign(age=end - 1 - searches["hour"]).query("0 <= age < 20")
    rows = rows[rows["query"].isin(rows.loc[rows["age"] < 5, "query"])]
    query, queries = pd.factorize(rows["query"], sort=True)
    edges, is_static = pooled.block_edges(5), rows["cohort"].isin(SETTINGS["cohorts"]["static"])
    cell = (np.digitize(rows["age"], edges) - 1, np.searchsorted(ARMS, rows["ad_load"]), query)

    def summed(value):
        sums = np.zeros((len(edges) - 1, len(ARMS), len(queries)))
        np.add.at(sums, cell, np.asarray(value, dtype=float))
        return sums

    def amounts(value, events):
        return Amounts(*map(summed, (events, value, value**2, is_static * value)))

    metrics = {
        CONVERSION: amounts(rows["conversion"], rows["conversion"]),
        REVENUE: amounts(rows["revenue"], rows["revenue"] > 0),
    }
    return queries, pooled.History(ARMS, 5, *map(summed, (1, rows["age"], is_static)), metrics)
