"""Dimensions, through whole runs and commands."""

from datetime import timedelta
from itertools import product

import pytest

from elaal.state.databases import CATALOG
from elaal_client import Decider
from tests.console.support import open_tab, text_of
from tests.support import Deployment, T, query, search, winning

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


@pytest.fixture(scope="module")
def screens(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("screens"))
    home.configure(**POOLED)
    home.write("searches.csv", two_screens())
    home.run()
    return home


def test_pooled_gives_busy_new_and_empty_queries_the_load_of_their_context(screens):
    home = screens
    contexts = ({"platform": "app"}, {"platform": "WEB", "country": "?"}, {"platform": "tv"}, None)
    for name in ("maps", "", "never seen", "rare Web 1 2"):
        assert adaptive_loads(home, name, *contexts)[:2] == [1, 2]
    assert adaptive_loads(home, "never seen", *contexts)[2:] == [1, 1]
    assert home.live["contexts"] == {"web": {"default_ad_load": 2, "ad_loads": {"maps": 2}}}
    assert (
        home.command("explain", "maps", "--context", "platform=web", "--json").json["ad_load"] == 2
    )


def test_commands_and_pages_say_where_a_load_differs(screens, monkeypatch):
    said = screens.command("explain", "never seen").out
    assert "has an ad load of 1 without a context" in said
    assert "Where platform is 'web': 2" in said
    for platform, why in (("web", "the default where platform is 'web'"), ("wbe", "plain default")):
        assert why in screens.command("explain", "", "--context", f"platform={platform}").out
    assert "contexts with loads of their own: 1" in screens.command("status").out
    assert "without dimensions" in screens.command("table", "--format", "csv").err
    tab = open_tab(screens, monkeypatch)
    assert "platform is web 2 1 Where several" in text_of(tab.get("table"), "contexts")
    page = tab.get("?query=maps")
    assert "gets 1 ad without a context" in text_of(page, "answer")
    assert text_of(page, "contexts").startswith("Where Ads platform is web 2 Where several")


def test_replay_values_the_loads_of_contexts(screens):
    found = screens.command("replay", "--json").json
    rewards = {
        e["term"]: e["estimate"]
        for e in found["estimates"]
        if (e["analysis"], e["group"], e["outcome"]) == ("replay_value", "ipw", "reward")
    }
    # One ad earns 0.8, two earn 0.6 in the app and 1 on the web.
    assert rewards["current"] / rewards["always 1"] == pytest.approx(0.9 / 0.8, rel=0.03)


def test_a_backend_that_logs_a_dimension_and_does_not_pass_it_is_named(screens):
    def served(web_load):
        for n, (platform, load) in product(range(150), [("app", 1), ("web", web_load)]):
            context = {"platform": platform, "country": "DE"}
            yield search(
                f"new {n}",
                load,
                1,
                0.2,
                0.5,
                cohort="LAAL",
                search_id=f"{platform}{n}",
                user_id=f"{platform}{n}",
                **context,
            )

    with CATALOG.open(screens.root / "state") as catalog, catalog:
        catalog.execute("update served set since = ?", [(T - timedelta(hours=1)).isoformat()])
    screens.write("new.csv", list(served(web_load=1)))
    warnings = " ".join(screens.run().json["warnings"])
    assert "logs platform and country, but does not seem to pass" in warnings
    screens.write("new.csv", list(served(web_load=2)))
    assert "context_not_passed" not in screens.run().json["warning_codes"]


def test_the_shift_gate_sees_the_loads_of_contexts(home):
    home.configure(**POOLED | {"policy": POOLED["policy"] | {"name": "fixed"}})
    home.write("searches.csv", [row | {"query": ""} for row in two_screens()])
    home.run()
    home.configure(**POOLED, publish={"max_shift": 0.3})
    assert "would move from 1.00 to 1.50" in home.run(expect=3).json["error"]


def test_a_recoded_dimension_and_a_rule_for_no_search_are_named(home):
    def deliver(name, hours_ago, country):
        home.write(name, winning("maps", 2, 1200, hours_ago=hours_ago, country=country))

    home.configure(dimensions=["country"])
    deliver("old.csv", 30, "PL")
    deliver("new.csv", 1, "616")
    (home.root / "rules.csv").write_text("country,max_ad_load\nPoland,1\n")
    warnings = " ".join(home.run().json["warnings"])
    assert "100% have a country that was rare or unknown until a day ago, such as '616'" in warnings
    assert "has the country 'poland', so the rules that name it have no effect" in warnings
    deliver("new.csv", 1, "PL")
    (home.root / "rules.csv").write_text("country,max_ad_load\nPL,1\n")
    assert {"dimension_changed", "rule_unmatched"}.isdisjoint(home.run().json["warning_codes"])


def test_a_rule_for_a_small_country_is_not_taken_for_a_mistake(home):
    home.configure(dimensions=["country"])
    home.write(
        "log.csv", [*winning("maps", 2, 1200, country="PL"), search(country="Côte d'Ivoire")]
    )
    (home.root / "rules.csv").write_text("country,max_ad_load\nCôte d'Ivoire,1\nPoland,1\n")
    (warning,) = (own for own in home.run().json["warnings"] if "have no effect" in own)
    assert "has the country 'poland', so" in warning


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
