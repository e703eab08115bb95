"""Metrics, a reward in money and orders by user, through whole runs and commands."""

import re
from datetime import datetime, timedelta
from hashlib import md5
from itertools import count, product

import pytest
import yaml

from tests.console.support import open_tab, text_of
from tests.erasure.support import holders
from tests.support import Deployment, T, query, search

pytestmark = pytest.mark.system

REWARD = {"revenue": 1, "order_value": 0.12}
SHOP = {
    "currency": "EUR",
    "metrics": {"order_value": {"money": True, "reward_label": "commission"}, "select": {}},
    "policy": {"reward": REWARD, "min_searches": 2, "default_ad_load": 1},
    "cohorts": {
        "static": {"C": {"ad_load": 1, "share": 0.25}, "T2": {"ad_load": 2, "share": 0.25}},
        "adaptive": {"share": 0.5},
    },
    "sources": {"orders": {"url": "logs/orders*", "holds": "outcomes"}},
}


def shop(**policy):
    return SHOP | {"policy": SHOP["policy"] | policy}


def order(of, value, minutes=10, **columns):
    at = datetime.fromisoformat(of["timestamp"]) + timedelta(minutes=minutes)
    return {"user_id": of["user_id"], "timestamp": at.isoformat(), "order_value": value} | columns


def user_in_half(half, prefix):
    ids = (f"{prefix}-{number}" for number in count())
    return next(own for own in ids if int(md5(own.encode()).hexdigest()[14], 16) % 2 == half)


def trade(hours):
    """A second ad earns 1 more and halves the orders, which are of 300 for tv and of 5 for tea."""
    searches, orders = [], []
    of_an_hour = product(("tv", "tea"), [("C", 1), ("T2", 2), ("LAAL", 2), ("LAAL", 2)], range(8))
    for ago, (place, (name, (cohort, load), n)) in product(hours, enumerate(of_an_hour)):
        # With alike halves, the reports' adjustment for queries comes to 0.
        user = {"user_id": user_in_half(ago % 2, f"u{ago}-{place}"), "cohort": cohort}
        row = search(name, load, revenue=load, hours_ago=ago, select=n % 2 * 8 // load, **user)
        searches.append(row)
        orders += [order(row, 300 if name == "tv" else 5)] if n < 4 // load else []
    return searches, orders


def figures(home, analysis, report="full", **wanted):
    wanted |= {"analysis": analysis}
    return {
        e["outcome"]: e["estimate"] for e in home.estimates(report) if wanted.items() <= e.items()
    }


@pytest.fixture(scope="module")
def trading(tmp_path_factory):
    home, (searches, orders) = Deployment(tmp_path_factory.mktemp("shop")), trade(range(1, 7))
    home.configure(**SHOP, guardrails={"max_loss": {"select": 0.05}, "max_reward_loss": None})
    home.write("searches.csv", searches)
    home.write("orders.csv", [*orders, *(order(search(), 9) for _ in range(50))])
    home.first_run = home.run().json
    return home


def test_each_query_gets_the_load_with_the_most_money(trading):
    assert trading.live["ad_loads"] == {"tv": 1, "tea": 2}
    assert trading.first_run["outcomes"] == {"credited": 120, "late": 0, "unmatched": 50}
    assert "unmatched_outcomes" not in trading.first_run["warning_codes"]


def test_explain_and_the_tab_split_the_reward(trading, monkeypatch):
    said = trading.command("explain", "tv").out
    assert re.search(r"ad revenue +commission +reward", said)
    assert re.search(r"1 +48 +€1\.0000 +€18\.0000 +€19\.0000", said)
    tab = open_tab(trading, monkeypatch)
    assert "2 144 €2.0000 €9.0000 €11.0000" in text_of(tab.get("", params={"query": "tv"}))
    assert "Order value per search as usual" in text_of(tab.get(""))
    assert "Loss of select within 5%" in text_of(tab.get(""))


def test_every_metric_is_an_outcome_and_the_gain_is_in_its_own_units(trading):
    said = trading.command("report").out
    assert "Reward is revenue + 0.12 x order_value, in EUR." in said
    gain = {"revenue": 192, "conversion": -48, "order_value": -7320, "select": -384}
    gain["reward"] = 192 - 0.12 * 7320
    found = figures(trading, "gain_total", term="LAAL", group="C")
    assert found == pytest.approx(gain)
    assert figures(trading, "gain_per_30_days")["reward"] == pytest.approx(
        found["reward"] * 2 * 120
    )
    by_analysis = {}
    for estimate in trading.estimates("full"):
        by_analysis.setdefault(estimate["analysis"], set()).add(
            estimate["outcome"].removesuffix("_per_user")
        )
    # A forecast can cover only what the policy learns.
    assert by_analysis.pop("goal_tradeoff") == {"revenue", "conversion", "reward", "order_value"}
    assert all(own >= {"order_value", "select"} for own in by_analysis.values() if "revenue" in own)
    assert "€" in (trading.root / "reports/full/latest/index.html").read_text()


def test_calibrate_suggests_a_load_and_no_weight(trading):
    suggested = trading.command("calibrate", "--json").json
    assert suggested["revenue_weight"] is None
    assert "policy.reward states" in suggested["skipped"]["revenue_weight"]


def test_replay_tries_a_reward_whose_metric_is_not_yet_learned(trading):
    found = trading.command("replay", "--set", "policy.reward={select: 1}", "--json").json
    values = {
        (e["term"], e["outcome"]): e["estimate"]
        for e in found["estimates"]
        if (e["analysis"], e["group"]) == ("replay_value", "ipw")
    }
    assert values["current", "reward"] == pytest.approx((19 + 2.15) / 2)
    assert values["reward={select: 1}", "select"] == pytest.approx(4)
    assert "metric_select" not in str(query(trading, "describe fct_hourly_cells"))


def test_a_fall_in_a_metric_that_costs_is_a_gain(home):
    home.configure(**shop(reward={"revenue": 1, "select": -0.1}))
    home.write("searches.csv", trade(range(1, 50))[0])
    home.run()
    said = home.command("report").out
    assert re.search(r"\nSelect +−[\d,]+ .* −50.0%", said)
    assert re.search(r"\nAd revenue +\+€[\d,]+ .* \+100.0%", said)
    assert "units of select" not in said
    page = (home.root / "reports/full/latest/index.html").read_text()
    assert '<bdi>Select</bdi></th><td class="gain">▲ −' in page


def test_a_guardrail_and_the_feed_gate_watch_a_metric(home):
    home.configure(**SHOP, guardrails={"max_loss": {"select": 0.05}, "max_reward_loss": None})
    searches, orders = trade(range(1, 50))
    dead_from = (T - timedelta(hours=8)).isoformat()
    home.write("searches.csv", searches)
    home.write(
        "orders.csv", [o | {"order_value": 0} if o["timestamp"] > dead_from else o for o in orders]
    )
    home.run(as_of=T - timedelta(hours=8))
    record = home.run(expect=3).json
    assert "order_value per search came to 0" in record["error"]
    assert "50.0% less in select per search than the control C" in " ".join(record["guardrails"])


def test_a_metric_that_no_source_has_closes_the_gate_until_it_is_mapped(home):
    home.configure(**SHOP)
    searches, orders = trade([1])
    home.write("searches.csv", searches)
    home.write("orders.csv", [{"total": row.pop("order_value")} | row for row in orders])
    record = home.run(expect=3).json
    assert "No source has the metric order_value" in record["error"]
    assert {"metric_missing", "optional_column"} <= set(record["warning_codes"])

    home.configure(**SHOP, logs={"columns": {"order_value": "total"}})
    assert not {"metric_missing", "optional_column"} & set(home.run().json["warning_codes"])
    assert home.live["ad_loads"] == {"tv": 1, "tea": 2}


def test_a_metric_starts_where_the_files_that_are_still_there_do(home):
    home.configure(cohorts=SHOP["cohorts"], policy={"default_ad_load": 1, "min_searches": 2})
    for name, hours in (("gone", [5, 6]), ("kept", [3, 4]), ("new", [1, 2])):
        rows, _ = trade(hours)
        home.write(
            f"{name}.csv",
            [row | {"revenue": 99 * row["ad_load"]} if name == "gone" else row for row in rows],
        )
    home.run()
    (home.logs / "gone.csv").unlink()

    policy = {"default_ad_load": 1, "min_searches": 2}
    home.configure(cohorts=SHOP["cohorts"], metrics={"select": {}}, policy=policy)
    home.run()
    assert "select is complete only from 2026-03-04T20:00" in home.command("report").out
    means = figures(home, "cohort_summary", term="C")
    assert (means["select_per_user"], means["users"]) == (4, 96)
    assert figures(home, "gain_total")["select"] == pytest.approx(-2 * 128)

    home.configure(
        cohorts=SHOP["cohorts"],
        metrics={"select": {}},
        policy=policy | {"reward": {"select": 1, "revenue": 1}},
    )
    assert "metric_incomplete" in home.run("--force").json["warning_codes"]
    assert home.live["ad_loads"] == {"tv": 1, "tea": 1}


def test_a_tie_break_that_decides_is_named_with_one_that_does_not(home):
    rows = [search("tea", load, revenue=0.004 + load / 2000) for load in (1, 2) * 5]
    home.write("searches.csv", rows)
    settings = {"cohorts": SHOP["cohorts"]}
    home.configure(**settings, policy=shop(reward={"revenue": 1})["policy"])
    (warning,) = (said for said in home.run().json["warnings"] if "tie_break" in said)
    assert home.live["ad_loads"] == {"tea": 1}

    fitting = float(re.search(r"Set policy.tie_break: (\S+)\.$", warning)[1])
    home.configure(**settings, policy=shop(reward={"revenue": 1}, tie_break=fitting)["policy"])
    assert "tie_break_decides" not in home.run().json["warning_codes"]
    assert home.live["ad_loads"] == {"tea": 2}


def test_a_late_search_takes_the_order_and_a_change_feed_lowers_and_deletes_it(home):
    def credited():
        home.run("--force")
        return query(home, "select query, metric_order_value from fct_searches where conversions")

    def version(value, minutes, is_deleted=False):
        updated = (T + timedelta(minutes=minutes)).isoformat()
        return order(
            first, value, 300 - minutes, event_id="o", updated_at=updated, is_deleted=is_deleted
        )

    home.configure(**SHOP)
    first = search("early", hours_ago=9, select=0)
    home.write("first.csv", [first])
    home.write("orders-1.csv", [version(300, 0)])
    assert credited() == [("early", 300)]
    home.write("late.csv", [search("late", hours_ago=7, user_id=first["user_id"])])
    home.write("orders-2.csv", [version(40, 100)])
    assert credited() == [("late", 40)]
    home.write("orders-3.csv", [version(40, 200, is_deleted=True)])
    assert credited() == []


def test_orders_that_reach_no_search_give_no_table_and_no_verdict_until_their_ids_match(home):
    home.configure(**SHOP)
    searches, orders = trade(range(1, 7))
    home.write("searches.csv", searches)
    home.write("orders.csv", [row | {"user_id": row["user_id"].upper()} for row in orders])
    fault = "Of 120 outcomes with order_value, 0 were credited"
    assert fault in home.run(expect=3).json["error"]
    assert fault in home.command("report").out
    assert not figures(home, "gain_total") | figures(home, "relative_effect")
    assert fault in home.command("replay", "--json", expect=3).json["error"]

    select = "select *, lower(user_id) as user_id from rows"
    home.configure(**SHOP | {"sources": {"orders": SHOP["sources"]["orders"] | {"select": select}}})
    home.run()
    assert home.live["ad_loads"] == {"tv": 1, "tea": 2}


def test_a_report_gives_no_gain_from_orders_in_cents_until_their_hours_are_excluded(home):
    home.configure(**SHOP)
    searches, orders = trade(range(1, 40))
    in_cents = (T - timedelta(hours=4)).isoformat()
    home.write("searches.csv", searches)
    home.write(
        "orders.csv",
        [
            o | {"order_value": o["order_value"] * 100 ** (o["timestamp"] > in_cents)}
            for o in orders
        ],
    )
    home.run(expect=3)
    (warning,) = (
        said for said in home.command("report", "--json").json["warnings"] if "distorts" in said
    )
    assert figures(home, "relative_effect")
    page = (home.root / "reports/full/latest/index.html").read_text()
    assert "LAAL vs C, per search" in page
    assert "are no evidence for or against any load" in page
    assert "Per search against" not in page
    assert not figures(home, "gain_total")
    replayed = home.command("replay", "--json").json
    assert "broken_hours" in replayed["warning_codes"]
    assert "Faulty logs could explain this" in replayed["caveat"]
    assert (
        f"{replayed['caveat']}</h1>" in (home.root / "reports/replay/latest/index.html").read_text()
    )
    assert "[broken_hours]" in home.command("plan").err

    home.configure(**SHOP, logs=yaml.safe_load(warning.partition("elaal.yaml: ")[2]))
    home.command("report")
    assert figures(home, "gain_total")["order_value"] == pytest.approx(-1220 * 35)

    home.configure(**SHOP)
    home.run("--force")
    assert "these totals mix two units" in home.command("report").out


def test_one_force_has_the_gate_wait_for_all_that_the_orders_bring(home):
    home.configure(**SHOP)
    searches, orders = trade(range(1, 50))
    due = (T - timedelta(hours=20)).isoformat()
    home.write("searches.csv", searches)
    sparse = [row | {"order_value": 50 * (n % 10 == 0)} for n, row in enumerate(orders)]
    home.write("orders.csv", [row for row in sparse if row["timestamp"] < due])
    first = T - timedelta(hours=18)
    gates = " ".join(home.run(as_of=first, expect=3).json["gates"])
    assert "conversions per search" in gates
    assert "order_value" not in gates

    home.run("--force", as_of=first)
    assert "feed_awaited" in home.run().json["warning_codes"]
    home.command("report")
    assert figures(home, "gain_total")


def test_one_huge_order_is_named_until_the_suggested_cap_holds_it(home):
    home.configure(**SHOP)
    searches, orders = trade(range(1, 7))
    home.write("searches.csv", searches)
    home.write("orders.csv", [*orders, order(searches[-1], 9e8), order(searches[-2], "")])
    (warning,) = (said for said in home.run().json["warnings"] if "900,000,000" in said)
    assert "'tea'" in warning
    assert warning in home.command("report", "--json").json["warnings"]

    select = f"select *, {warning.partition('as with: ')[2]} from rows"
    home.configure(**SHOP | {"sources": {"orders": SHOP["sources"]["orders"] | {"select": select}}})
    assert "outlier_payment" not in home.run().json["warning_codes"]
    assert query(home, "select count(*) from fct_searches where metric_order_value > 300") == [(1,)]


def test_a_run_with_a_mistyped_header_leaves_the_feed_gate_nothing_to_remember(home):
    searches, orders = trade(range(1, 40))
    added = (T - timedelta(hours=12)).isoformat()
    totals = [{"total": row.pop("order_value")} for row in orders]
    home.write("searches.csv", searches)
    home.write("orders-1.csv", [row for row in orders if row["timestamp"] < added])
    home.write(
        "orders-2.csv",
        [
            row | total
            for row, total in zip(orders, totals, strict=True)
            if row["timestamp"] >= added
        ],
    )
    home.configure(**SHOP, logs={"columns": {"order_value": "totl"}})
    said = " ".join(home.run(expect=3).json["warnings"])
    assert "has no column 'totl'" in said
    assert "columns: {order_value: total}" in said

    home.configure(**SHOP, logs={"columns": {"order_value": "total"}})
    home.run()
    assert home.live["ad_loads"] == {"tv": 1, "tea": 2}


def test_a_refund_by_user_is_warned_of_and_finds_its_order_by_that_orders_time(home):
    def credited(refund):
        home.write("orders.csv", [order(first, 300, conversion=1), refund])
        is_warned = "refunds_by_user" in home.run("--force").json["warning_codes"]
        return is_warned, query(home, "select sum(metric_order_value) from fct_searches")[0][0]

    home.configure(**SHOP)
    first = search(hours_ago=9, select=0)
    home.write("searches.csv", [first, search(hours_ago=7, user_id=first["user_id"], select=0)])
    assert credited(order(first, -100, minutes=300, conversion=0)) == (True, 300)
    assert credited(order(first, -100, conversion=0)) == (False, 200)


def test_erasure_takes_a_users_orders_even_without_a_search_and_when_they_come_again(home):
    alice = search(user_id="alice@example.org")
    home.configure(**SHOP, logs={"max_bad_share": 0.9})
    home.write("searches.csv", [bob := search(select=1)])
    orders = [order(alice, 10), order(alice, "junk"), order(bob, 7)]
    home.write("orders.csv", orders)
    home.run()
    assert holders(home, "alice@example")

    home.command("forget", "--user", alice["user_id"])
    home.write("orders-again.csv", orders)
    assert home.run().json["outcomes"] == {"credited": 1, "late": 0, "unmatched": 0}
    assert holders(home, "alice@example") == []
