"""A small two-phase experiment with listings, in a zone half an hour off UTC.

Its searches are kept as plain rows, from which the tests recompute what the report says.
"""

import numpy as np
import pandas as pd

ZONE = "Asia/Kolkata"
LAUNCH = pd.Timestamp("2026-02-04", tz=ZONE)
LOADS = {"C": 1, "T2": 2, "T4": 4}
FIRST_SHARES = {"C": 0.4, "T2": 0.25, "T4": 0.25, "LAAL": 0}
SHARES = {"C": 0.2, "T2": 0.1, "T4": 0.1, "LAAL": 0.5}
WEIGHT, WINDOW, ENOUGH, DEFAULT = 0.02, 24, 40, 2
BRANDS = ["q0", "q2", "q3", "q5", "q8", "q9"]
_NEVER_ON, _ALWAYS_ON = "q8", "q9"

SETTINGS = {
    "logs": {"timezone": ZONE},
    "policy": {
        "revenue_weight": WEIGHT,
        "window_hours": WINDOW,
        "min_searches": ENOUGH,
        "default_ad_load": DEFAULT,
    },
    "cohorts": {
        "static": {name: {"ad_load": load, "share": SHARES[name]} for name, load in LOADS.items()},
        "adaptive": {"name": "LAAL", "share": SHARES["LAAL"]},
        "earlier_shares": [{"until": LAUNCH.date(), "shares": FIRST_SHARES}],
    },
}


def draw_searches(count=36_000, users=5000):
    """Two and a half days of static cohorts, then six and a half with the adaptive one too."""
    random = np.random.default_rng(5)
    at = LAUNCH + pd.to_timedelta(random.integers(-60 * 3600, 156 * 3600, count), unit="s")
    user = random.integers(0, users, count)
    cohort = np.where(
        at < LAUNCH, _cohort(user / users, FIRST_SHARES), _cohort(user / users, SHARES)
    )
    cohort[(user % 500 == 0) & (at.day == 7)] = "T2"
    rank = np.minimum(random.zipf(1.15, count) - 1, random.integers(0, 3000, count))
    rank = np.where(random.random(count) < 0.5, random.integers(0, 36, count), rank)
    rows = pd.DataFrame(
        {"at": at, "user": user, "cohort": cohort, "query": [f"q{r}" for r in rank]}
    )
    chosen = np.array([1, 2, 4])[(rank + at.day) % 3]
    rows["arm"] = rows["cohort"].map(LOADS | {"OUT": 1}).fillna(pd.Series(chosen)).astype(int)
    rows["shown"] = rows["arm"] - ((rows["arm"] > 1) & (random.random(count) < 0.1))
    is_bidding = ((rank + at.day) % 2 == 0) & rows["query"].isin(BRANDS)
    rows["brand_on"] = (is_bidding & (rows["query"] != _NEVER_ON)) | (rows["query"] == _ALWAYS_ON)
    appeal = 0.02 * (1 + rank % 7) * np.sqrt(rows["shown"]) + 0.1 * rows["brand_on"]
    rows["ad_conversion"] = (random.random(count) < appeal).astype(int)
    organic = random.random(count) < 0.7 - 0.11 * rows["shown"] + 0.1 * (user % 2)
    rows["conversion"] = rows["ad_conversion"] + organic
    rows["revenue"] = (rows["ad_conversion"] * random.lognormal(3, 0.7, count)).round(2)
    rows["reward"] = rows["conversion"] + WEIGHT * rows["revenue"]
    rows["day"] = (rows["at"] - LAUNCH).dt.days
    rows["hour"] = (rows["at"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)
    return rows


def listings(searches):
    """The ads, of which only the first converts, and one organic result."""
    rows = searches.loc[searches.index.repeat(searches["shown"] + 1)].reset_index(names="number")
    position = rows.groupby("number").cumcount() + 1
    is_top, is_organic = position == 1, position > rows["shown"]
    other_app = "app" + (rows["number"] % 40 // position).astype(str)
    return pd.DataFrame(
        {
            "search_id": rows["number"].astype(str),
            "user_id": "person-" + rows["user"].astype(str),
            "timestamp": rows["at"],
            "query": rows["query"],
            "cohort": rows["cohort"],
            "ad_load": rows["arm"],
            "position": position,
            "is_sponsored": ~is_organic,
            "app_id": ("own-" + rows["query"]).where(is_top & rows["brand_on"], other_app),
            "conversion": is_top * rows["ad_conversion"]
            + is_organic * (rows["conversion"] - rows["ad_conversion"]),
            "revenue": is_top * rows["revenue"],
        }
    )


def _cohort(place, shares):
    return np.array([*shares, "OUT"])[
        np.searchsorted(np.cumsum([*shares.values()]), place, "right")
    ]
