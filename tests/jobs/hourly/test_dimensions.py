"""Dimensions, through whole runs and commands."""

from itertools import product

import pytest

from elaal_client import Decider
from tests.support import query, search, winning

pytestmark = pytest.mark.system

POOLED = {
    "dimensions": ["platform", "country"],
    "policy": {"name": "pooled", "default_ad_load": 1, "revenue_weight": 1},
    "cohorts": {
        "static": {"C": {"ad_load": 1, "share": 0.01}, "T2": {"ad_load": 2, "share": 0.01}},
        "adaptive": {"share": 0.98},
    },
}


def two_screens():
    """A second ad earns 0.2 more, and costs 0.4 conversions in the app and none on the web."""
    rows = []
    for platform, load, n in product(("App", "Web"), (1, 2), range(1500)):
        name = ("maps", "", f"rare {platform} {load} {n}")[n % 3]
        converts = n // 3 % 5 < (1 if (platform, load) == ("App", 2) else 3)
        context = {"platform": platform, "country": ("DE", "PL")[n // 15 % 2]}
        rows.append(search(name, load, int(converts), 0.2 * load, 1 + n // 30 % 24, **context))
    return rows


def adaptive_loads(home, query, *contexts):
    with Decider(home.root / "exports") as decider:
        user = next(u for u in map(str, range(99)) if decider.decide(u, "").cohort == "LAAL")
        return [decider.decide(user, query, context).ad_load for context in contexts]


def test_pooled_gives_busy_new_and_empty_queries_the_load_of_their_context(home):
    home.configure(**POOLED)
    home.write("searches.csv", two_screens())
    home.run()
    contexts = ({"platform": "app"}, {"platform": "WEB", "country": "?"}, {"platform": "tv"}, None)
    for name in ("maps", "", "never seen", "rare Web 1 2"):
        assert adaptive_loads(home, name, *contexts)[:2] == [1, 2]
    assert adaptive_loads(home, "never seen", *contexts)[2:] == [1, 1]
    assert home.live["contexts"] == {"web": {"default_ad_load": 2, "ad_loads": {"maps": 2}}}
    assert (
        home.command("explain", "maps", "--context", "platform=web", "--json").json["ad_load"] == 2
    )


def test_a_dimension_that_no_source_has_is_named_and_stops_no_table(home):
    home.configure(dimensions=["select"])
    home.write("a.csv", winning("maps", 2, market="PL"))
    home.write("b.csv", winning("maps", 2, 30))
    assert "dimension_missing" in home.run().json["warning_codes"]
    assert home.live["ad_loads"] == {"maps": 2}
    home.configure(dimensions=["select"], logs={"columns": {"select": "market"}})
    assert "dimension_missing" not in home.run().json["warning_codes"]
    counts = query(
        home, "select dimension_select, count(*) from fct_searches group by 1 order by 1"
    )
    assert counts == [("", 30), ("pl", 100)]
