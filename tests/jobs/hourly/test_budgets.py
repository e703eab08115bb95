"""Advertisers' budgets, through whole runs and commands."""

from itertools import product

import pytest
import yaml

from tests.console.support import open_tab, text_of
from tests.jobs.hourly.test_marketplace import figures, user_in_half
from tests.serving.support import CHECKOUT
from tests.support import Deployment, search

pytestmark = pytest.mark.system

POLICY = {"reward": {"revenue": 1, "conversion": 1}, "min_searches": 2, "default_ad_load": 1}
COHORTS = {
    "static": {"C": {"ad_load": 1, "share": 0.25}, "T2": {"ad_load": 2, "share": 0.25}},
    "adaptive": {"share": 0.5},
}
CAVEAT = "the gain in ad revenue may be overstated"


def searches(hours):
    """A second ad earns 2 more and costs half a conversion. On tv, budgets cap those 2."""
    rows, cohorts = [], [("C", 1), ("T2", 2), ("LAAL", 2), ("LAAL", 2)]
    for ago, (place, (name, (cohort, load), n)) in product(
        hours, enumerate(product(("tv", "tea"), cohorts, range(8)))
    ):
        columns = {"user_id": user_in_half(ago % 2, f"u{ago}-{place}"), "cohort": cohort}
        columns |= {"revenue": 2 * load, "conversion": int(load == 1 or n % 2)}
        columns["capped_revenue"] = 2 * (name == "tv" and load == 2)
        rows.append(search(name, load, hours_ago=ago, **columns))
    return rows


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("budgets"))
    home.configure(policy=POLICY, cohorts=COHORTS)
    home.write("searches.csv", searches(range(1, 7)))
    home.first_run = home.run().json
    return home


def test_the_table_does_not_chase_capped_revenue(capped, monkeypatch):
    assert capped.live["ad_loads"] == {"tv": 1, "tea": 2}
    assert "has the column capped_revenue" in " ".join(capped.first_run["warnings"])
    assert "leaves out capped revenue" in capped.command("explain", "tv").out
    page = open_tab(capped, monkeypatch).get("", params={"query": "tv"})
    assert "Revenue here leaves out capped revenue" in text_of(page)


def test_the_reports_show_both_revenues_and_judge_by_the_uncapped(capped):
    said = capped.command("report").out
    assert "It leaves out capped revenue" in said
    assert CAVEAT not in said
    gain = {"revenue": 384, "uncapped_revenue": 192, "conversion": -96, "reward": 96}
    assert figures(capped, "gain_total", term="LAAL", group="C") == pytest.approx(gain)
    totals = figures(capped, "ipw_total", "hourly", term="T2")
    assert totals["uncapped_revenue"] == pytest.approx(0.75 * totals["revenue"])
    assert totals["reward"] == pytest.approx(totals["uncapped_revenue"] + totals["conversion"])


def test_replay_values_policies_by_the_revenue_that_counts(capped):
    found = capped.command("replay", "--json").json
    values = {
        (e["term"], e["outcome"]): e["estimate"]
        for e in found["estimates"]
        if (e["analysis"], e["group"]) == ("replay_value", "ipw")
    }
    assert values["always 2", "revenue"] == pytest.approx(3)
    assert "Revenue here leaves out capped revenue" in " ".join(found["notes"])
    refusal = capped.command("replay", "--set", "policy.capped_revenue_weight=1", expect=2)
    assert "changes the stored sums" in refusal.err


def test_charges_that_come_late_count_at_the_weight(home):
    charges = {"charges": {"url": "logs/charges*", "holds": "outcomes"}}
    policy = POLICY | {"capped_revenue_weight": 0.5}
    home.configure(policy=policy, cohorts=COHORTS, sources=charges)
    rows = searches(range(1, 7))
    charged = ("search_id", "timestamp", "revenue", "capped_revenue")
    home.write("charges.csv", [{k: row[k] for k in charged} | {"conversion": 0} for row in rows])
    home.write("searches.csv", [{k: row[k] for k in row if k not in charged[2:]} for row in rows])
    home.run()
    assert home.live["ad_loads"] == {"tv": 2, "tea": 2}
    arms = home.command("explain", "tv", "--json").json["arms"]
    assert [arm["mean_revenue"] for arm in arms] == pytest.approx([2, 3])
    found = home.command("replay", "--json").json
    assert "Revenue here counts 50% of capped revenue" in " ".join(found["notes"])


def test_logs_without_the_column_get_a_caveat_until_it_is_delivered(home):
    home.configure(policy=POLICY, cohorts=COHORTS)
    old = searches(range(4, 10))
    home.write("old.csv", [{k: row[k] for k in row if k != "capped_revenue"} for row in old])
    home.run()
    assert home.live["ad_loads"] == {"tv": 2, "tea": 2}
    assert CAVEAT in home.command("report").out
    home.write("new.csv", searches(range(1, 4)))
    assert "capped_revenue is logged only from" in " ".join(home.run().json["warnings"])
    home.write("old.csv", old)
    assert "metric_incomplete" not in home.run().json["warning_codes"]
    assert home.live["ad_loads"] == {"tv": 1, "tea": 2}


def test_the_select_of_the_recipe_marks_paced_charges_and_its_loss_is_named(home):
    recipe = yaml.safe_load((CHECKOUT / "examples/recipes/marketplace.yaml").read_text())
    sources = {"charges": recipe["sources"]["charges"] | {"url": "logs/charges"}}
    home.configure(policy=POLICY, cohorts=COHORTS, sources=sources)
    rows = searches([1, 30, 40, 41])

    def charge(row, pacing_rate):
        amount = {"amount": row["revenue"], "pacing_rate": pacing_rate}
        ids = dict.fromkeys(("search_id", "charge_id"), row["search_id"])
        return {**ids, "charged_at": row["timestamp"], **amount}

    old, new = rows[len(rows) // 2 :], rows[: len(rows) // 2]
    home.write("searches.csv", [row | {"revenue": 0, "capped_revenue": ""} for row in rows])
    home.write("charges/old.csv", [charge(row, 0.5) for row in old])
    home.write("charges/new.csv", [charge(row, 1) for row in new])
    warnings = " ".join(home.run("--force").json["warnings"])
    arms = home.command("explain", "tea", "--json").json["arms"]
    assert [arm["mean_revenue"] for arm in arms] == pytest.approx([1, 2])
    assert "revenue and no capped_revenue from" in warnings
    home.write("charges/new.csv", [charge(row, 0.5) for row in new])
    assert "metric_missing" not in home.run("--force").json["warning_codes"]
