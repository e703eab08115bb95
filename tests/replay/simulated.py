"""A small market with strong effects and large static cohorts, in which a replay is precise."""

from elaal.hours import hour_of
from elaal.market import MarketShape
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
