"""`elaal publish`, and what becomes of rules and a challenger in a pause."""

from datetime import UTC, datetime, timedelta

import pytest
from filelock import FileLock

from elaal import hours
from elaal.serving import Decider

HOLD_OUT = {"name": "OLD", "share": 0.1, "policy": {"name": "fixed", "default_ad_load": 2}}
ADAPTIVE_USER, TOP_USER = "user1", "0001"


def served(home, user, query):
    with Decider(home.root / "exports") as decider:
        return decider.decide(user, query)[:3]


def test_rules_go_out_beside_a_run_and_a_lifted_one_gives_the_policy_its_choice_back(published):
    before = published.live
    published.set_rules("maps,,,1,", "crisis,word,,0,", "old,,,0,2020-01-01")
    with FileLock(published.root / "state" / "run.lock"):
        assert published.command("publish", "--json").json["rules"] == 2
    assert published.live["ad_loads"] == {"maps": 1, "crisis": 0}
    assert served(published, ADAPTIVE_USER, "a Crisis line")[1:] == (0, "rule")
    answer = published.command("explain", "maps", "--json").json
    assert (answer["reason"], answer["rule"]["without_it"]["ad_load"]) == ("rule", 3)
    assert "Without them it would be 3" in published.command("explain", "maps").out

    (published.root / "rules.csv").unlink()
    assert "2 ended" in published.command("publish").out
    assert published.live == before
    assert "unchanged" in published.command("publish").out


def test_a_faulty_file_leaves_the_last_good_rules_and_holds_back_no_share(published):
    published.set_rules("crisis,word,,0,")
    published.command("publish")
    rules = published.live["rules"]
    published.set_rules("crisis,word,,none of them,")
    published.configure(cohorts={"adaptive": {"share": 0}})
    assert "The last good rules stay active" in published.command("publish", expect=2).err
    assert published.live["rules"] == rules
    assert served(published, ADAPTIVE_USER, "maps")[0] == "OUT"


def test_cohorts_that_move_static_users_need_force_and_hold_back_no_rule(published):
    published.set_rules("crisis,word,,0,")
    published.configure(cohorts={"salt": "new", "challenger": HOLD_OUT})
    assert "--force" in published.command("publish", expect=3).err
    assert (published.live["salt"], len(published.live["rules"])) == ("elaal", 1)
    assert "challenger" not in published.live
    published.command("publish", "--force")
    assert (published.live["salt"], published.live["challenger"]["name"]) == ("new", "OLD")


@pytest.mark.parametrize(("policy", "load"), [(HOLD_OUT["policy"], 2), ({"name": "pooled"}, 3)])
def test_a_new_challenger_has_the_main_table_unless_it_is_a_hold_out(published, policy, load):
    cohorts = published.live["cohorts"]
    published.configure(cohorts={"challenger": HOLD_OUT | {"policy": policy}})
    warning = published.command("publish").err
    assert '"LAAL": 0.9}' in warning
    assert published.live["cohorts"] == cohorts
    challenger = published.live["challenger"]
    assert (challenger["start"], challenger["end"]) == (9000, 10000)
    assert challenger["ad_loads"].get("maps", challenger["default_ad_load"]) == load
    assert "challenger OLD, with a share of 0.1" in published.command("status").out


def test_a_pause_covers_the_challenger_and_yields_to_rules(published):
    published.set_rules("maps,,,2,")
    published.command("publish")
    published.command("pause", "--load", 5)
    published.configure(cohorts={"challenger": HOLD_OUT})
    published.set_rules("news,,6,,")
    published.command("publish")
    for table in (published.live, published.live["challenger"]):
        assert (table["default_ad_load"], table["ad_loads"]) == (5, {"news": 6})

    (published.root / "exports" / "live.json").write_text("{")
    published.command("pause")
    assert served(published, TOP_USER, "news")[:2] == ("OLD", 6)


def test_a_rule_that_has_ended_since_it_went_out_is_explained_and_not_counted(
    published, monkeypatch
):
    end = hours.now() + timedelta(hours=1)
    published.set_rules(f"maps,,,1,{end.isoformat()}")
    published.command("publish")
    monkeypatch.setattr(hours, "now", lambda: end)
    assert "from a rule that has ended" in published.command("explain", "maps").out
    assert published.command("status", "--json").json["live"]["rules"] == 0


def test_a_lifted_rule_gives_a_challenger_without_a_table_the_main_choice(published):
    published.set_rules("maps,,,1,")
    published.configure(cohorts={"challenger": HOLD_OUT | {"policy": {"name": "pooled"}}})
    published.command("publish")
    published.set_rules()
    published.command("publish")
    assert published.live["challenger"]["ad_loads"] == published.live["ad_loads"] == {"maps": 3}


def test_a_hold_out_gets_its_load_back_after_a_rollback_to_before_it(published):
    published.configure(cohorts={"challenger": HOLD_OUT})
    published.command("publish")
    published.command("rollback", published.live["version"])
    published.command("publish")
    assert served(published, TOP_USER, "maps")[:2] == ("OLD", 2)


def test_the_line_for_earlier_shares_starts_the_new_ones_on_their_first_whole_day(
    published, monkeypatch
):
    monkeypatch.setattr(hours, "now", lambda: datetime(2026, 3, 5, 20, tzinfo=UTC))
    published.configure(logs={"timezone": "Asia/Tokyo"}, cohorts={"challenger": HOLD_OUT})
    assert "{until: 2026-03-07, " in published.command("publish").err


def test_a_star_in_a_rule_is_warned_of_until_each_form_is_listed(published):
    published.set_rules("map*,word,,0,")
    assert "[rule_wildcard]" in published.command("publish").err
    assert "rule_wildcard" in published.run().json["warning_codes"]
    published.set_rules("map,word,,0,", "maps,word,,0,")
    assert "[rule_wildcard]" not in published.command("publish").err
    assert published.live["ad_loads"]["maps"] == 0
