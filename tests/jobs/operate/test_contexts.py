"""Contexts and their rules, through `publish`, a pause, a rollback, `explain` and the tab."""

import pytest

from elaal.jobs.hourly.decide import _version
from elaal.serving import Decider
from elaal.store.exports import Exports, version_name
from elaal_client.contexts import ContextLoads
from elaal_client.rules import Rule
from tests.console.support import open_tab, text_of
from tests.serving.support import make_table
from tests.support import search, winning

USER = "user1"
WEB, POLAND = {"platform": "Web"}, {"country": "PL"}
CONTEXTS = {
    ("pl",): ContextLoads(2, {"maps": 6}),
    ("pl", "app"): ContextLoads(5, {}),
}


def set_rules(home, *rows):
    (home.root / "rules.csv").write_text("\n".join(["query,platform,max_ad_load", *rows]))


def load(home, query, context=None):
    with Decider(home.root / "exports") as decider:
        return decider.decide(USER, query, context).ad_load


@pytest.fixture
def declared(published):
    published.configure(dimensions=["country", "platform"])
    assert "Dimensions: country, platform" in published.command("publish").out
    return published


@pytest.fixture
def learned(declared):
    """A home whose live version has contexts."""
    exports = Exports(declared.root / "exports")
    exports.file_of(declared.live["version"]).unlink()
    exports.keep(table := exports.require_live()._replace(contexts=CONTEXTS))
    exports.set_live(table)
    return declared


def test_a_rule_by_dimension_goes_out_apart_and_changes_no_load(declared):
    before = declared.live
    set_rules(declared, ",web,1", "maps,app,2")
    assert declared.command("publish", "--json").json["rules"] == 2
    assert {k: v for k, v in declared.live.items() if k != "context_rules"} == before
    assert [load(declared, "maps", c) for c in (None, WEB, {"platform": "app"})] == [3, 1, 2]
    assert "unchanged" in declared.command("publish").out
    assert "2 in force, 2 by dimension" in declared.command("status").out


def test_a_rule_does_not_widen_when_its_dimension_leaves_the_settings(declared):
    set_rules(declared, "maps,web,1")
    declared.command("publish")
    declared.configure()
    assert "'platform' is not a dimension" in declared.command("publish", expect=2).err
    assert "dimensions" not in declared.live
    assert [load(declared, "maps", context) for context in (None, WEB)] == [3, 1]


def test_a_pause_drops_contexts_and_keeps_rules_and_a_rollback_brings_them_back(learned):
    set_rules(learned, ",web,1")
    learned.command("publish")
    before = learned.live
    learned.command("pause")
    assert "contexts" not in learned.live
    assert [load(learned, "maps", context) for context in (POLAND, WEB)] == [4, 1]
    learned.command("rollback", before["version"])
    learned.command("resume")
    assert learned.live == before


def test_contexts_last_only_as_far_as_the_dimensions_stay(learned):
    version = learned.live["version"]
    learned.configure(dimensions=["country", "category"])
    for command in (["publish"], ["rollback", version]):
        learned.command(*command)
        assert learned.live["dimensions"] == ["country", "category"]
        assert learned.live["contexts"] == {"pl": {"default_ad_load": 2, "ad_loads": {"maps": 6}}}


def test_a_plain_rule_only_limits_a_contexts_load_and_gives_it_back(learned):
    before, app = learned.live, POLAND | {"platform": "app"}
    set_rules(learned, "maps,,4", "chess,,3")
    learned.command("publish")
    assert [load(learned, "chess", context) for context in (None, POLAND, app)] == [3, 2, 3]
    assert load(learned, "maps", POLAND) == 4
    assert "unchanged" in learned.command("publish").out
    set_rules(learned)
    learned.command("publish")
    assert learned.live == before


def test_a_new_challenger_stands_in_with_the_contexts_and_a_hold_out_has_none(learned):
    dimensions = ["country", "platform"]
    learned.configure(dimensions=dimensions, cohorts={"challenger": {"share": 0.1}})
    learned.command("publish")
    assert learned.live["challenger"]["contexts"] == learned.live["contexts"]
    hold_out = {"name": "OLD", "share": 0.1, "policy": {"name": "fixed"}}
    learned.configure(dimensions=dimensions, cohorts={"challenger": hold_out})
    learned.command("publish")
    assert "contexts" not in learned.live["challenger"]


def test_a_versions_name_covers_contexts_and_is_as_ever_without_them():
    rule = Rule("maps", max_ad_load=1)
    table = make_table(rules=(rule,), dimensions=("country", "platform"))
    released = ["maps", "exact", None, 1, None]
    assert _version(table) == version_name(table.as_of, "laal", 4, {"maps": 2}, released)
    others = [
        table._replace(contexts=CONTEXTS),
        table._replace(contexts=CONTEXTS, dimensions=("platform", "country")),
        table._replace(rules=(rule._replace(context=(("platform", "web"),)),)),
    ]
    assert len(set(map(_version, [table, *others]))) == 4


@pytest.mark.system
def test_a_run_explains_and_lists_rules_by_dimension_and_takes_their_searches(home, monkeypatch):
    home.configure(dimensions=["country", "platform"])
    set_rules(home, ",web,0", "maps,<script>,1", "news,app,1")
    limited = [
        search(q, 0, cohort=name) for q in ("chess", "") * 25 for name in ("C", "T5", "LAAL")
    ]
    rows = [row | {"platform": "app"} for row in winning("maps", 3)]
    home.write("log.csv", [row | POLAND for row in rows + [row | WEB for row in limited]])
    warnings = " ".join(home.run().json["warnings"])
    assert "another ad" not in warnings and "no static cohort has" not in warnings
    assert (home.live["dimensions"], home.live["ad_loads"]["maps"]) == (["country", "platform"], 3)

    answer = home.command("explain", "maps", "--context", "platform=Web", "--json").json
    assert (answer["ad_load"], answer["reason"]) == (0, "rule")
    assert answer["context"] == {"country": "", "platform": "web"}
    assert answer["without_context"] == {"ad_load": 3, "reason": "policy"}
    said = home.command("explain", "maps", "--context", "platform=web").out
    assert "at most 0, in every cohort. Without them it would be 3" in said
    said = home.command("explain", "maps").out
    assert "Where platform is 'web': at most 0" in said and "'app'" not in said
    assert "not a dimension" in home.command("explain", "maps", "--context", "os=x", expect=2).err

    tab = open_tab(home, monkeypatch)
    listed = "every query platform is web any 0 no end maps exact platform is <script> any 1 no end"
    assert listed in text_of(tab.get("table"), "rules")
    assert text_of(tab.get("", params={"query": "maps"}), "rules").endswith(listed)

    exports = Exports(home.root / "exports")
    exports.set_live(exports.require_live()._replace(contexts=CONTEXTS, rules=()))
    for query, expected in (("maps", (6, "policy")), ("chess", (2, "default"))):
        answer = home.command("explain", query, "--context", "country=pl", "--json").json
        assert (answer["ad_load"], answer["reason"]) == expected
