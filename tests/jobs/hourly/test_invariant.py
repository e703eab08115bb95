"""After any history of arrivals, the result is that of the rows that stand."""

import shutil
from datetime import timedelta
from decimal import Decimal
from random import Random

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from elaal.warehouse import sync
from tests import reference
from tests.shipper import OutcomeShipper, Shipper
from tests.support import (
    Deployment,
    T,
    as_csv,
    history,
    query,
    replaced_hours,
    search,
    stored_files,
    winning,
)

pytestmark = pytest.mark.system


@pytest.mark.parametrize(("seed", "outcomes_by"), [(1, None), (2, "search"), (3, "user")])
def test_any_sequence_of_arrivals_equals_a_rebuild(experiment, seed, outcomes_by):
    random, home, has_outcomes = Random(seed), experiment.home, bool(outcomes_by)
    if outcomes_by == "user":
        experiment.become_a_marketplace()
    # So low that late rows and withdrawals keep tipping users over the limit and back.
    experiment.logs["max_searches_per_user_hour"] = 2
    experiment.configure(max_revenue=60)
    shipper = Shipper(experiment, random)
    shipper.exclusion(None)
    for hours_ago in (0, 5, 30):
        shipper.late_file(None, hours_ago)
    outcomes = OutcomeShipper(shipper)
    if has_outcomes:
        experiment.configure(settle_hours=1)
        outcomes.begin()
    home.run("--force", as_of=T - timedelta(hours=3))
    events = [shipper.late_file, shipper.resend, shipper.late_installs, shipper.earlier_first_row]
    events += [shipper.correction, shipper.reused_name, shipper.appended]
    events += [shipper.deletion, shipper.forget, shipper.exclusion, shipper.restarted_ids]
    random.shuffle(events)

    for turn, as_of in enumerate([T - timedelta(hours=2), T, T]):
        untouched = list(shipper.content)
        for event in [*outcomes.turns[turn] * has_outcomes, *events[turn::3]]:
            event(untouched)
        home.run("--force", as_of=as_of)
        experiment.check(shipper.rows, as_of, outcomes.rows)

    totals = home.command("status", "--json").json["rows"]
    listings = {(row["search_id"], row["user_id"], row["position"]) for row in shipper.rows}
    assert totals["loaded"] == len(listings) + len(reference.events(outcomes.rows))
    assert query(home, "from int_searches where is_bot")
    incremental = history(home)
    shutil.rmtree(home.root / "state" / "warehouse")
    assert home.run().json["outcome"] == "unchanged"
    assert history(home) == incremental


def test_a_late_install_rebuilds_its_own_hour_alone_and_every_row_is_counted(home):
    hourly = [search(hours_ago=hours) for hours in range(1, 60)]
    home.configure(logs={"max_bad_share": 0.4})
    home.write("history.csv", hourly)
    home.run()

    home.write(
        "late.csv", [hourly[29] | {"conversion": 1}, search(hours_ago=30), search(cohort="?")]
    )
    home.write("junk.csv", [search(revenue=-1)] * 5)
    before = stored_files(home)
    record = home.run(expect=3).json

    hour = int(T.timestamp()) // 3600 - 30
    assert replaced_hours(home, before, "fct_searches") == [hour]
    assert query(home, "select search_hour from fct_searches where conversions = 1") == [(hour,)]
    rows = {"read": 8, "loaded": 1, "duplicate": 1, "quarantined": 1, "rejected": 5}
    assert record["rows"] == rows
    assert home.command("status", "--json").json["rows"] == rows | {"read": 67, "loaded": 60}


def test_a_late_search_that_makes_a_bot_takes_the_users_other_queries_with_it(home):
    home.configure(logs={"max_searches_per_user_hour": 1})
    home.write("first.csv", [search("maps", user_id="a"), search("news", user_id="b")])
    home.run()
    home.write("late.csv", [search("games", user_id="a")])
    home.run("--force")
    assert query(home, "select query from fct_hourly_cells") == [("news",)]


def test_a_row_cut_short_by_its_writer_leaves_no_trace(home):
    rows = [{**row, "search_id": row.pop("search_id") + "-whole"} for row in winning("maps", 2)]
    rows = [dict(sorted(row.items(), key=lambda item: item[0] == "search_id")) for row in rows]
    home.write("current.csv", as_csv(rows)[:-4])
    home.run()
    home.write("current.csv", rows)
    home.run()
    assert query(home, "select count(*) from fct_searches") == [(100,)]


def test_changed_settings_reread_the_files_that_are_there_and_lose_nothing(home):
    def counts():
        return query(
            home, "select query, min(hour(searched_at)) from fct_searches group by 1 order by 1"
        )

    home.write("gone.csv", [search("gone", timestamp="2026-03-04 22:00")])
    home.write("here.csv", [search("here", timestamp="2026-03-04 22:00")])
    home.run()
    (home.logs / "gone.csv").unlink()

    home.configure(logs={"timezone": "Europe/Berlin"})
    home.run()
    assert counts() == [("gone", 22), ("here", 21)]

    home.configure(logs={"columns": {"timestamp": "query", "query": "timestamp"}})
    home.run(expect=3)
    assert counts() == [("gone", 22)]

    (home.logs / "here.csv").unlink()
    home.run()
    assert counts() == [("gone", 22), ("here", 21)]


def test_a_new_cohort_brings_its_rows_out_of_the_quarantine(home):
    static = {"C": {"ad_load": 1, "share": 0.05}, "T4": {"ad_load": 4, "share": 0.01}}
    home.configure(logs={"max_bad_share": 1}, cohorts={"static": static})
    home.write("log.csv", [search(), *winning("maps", 6)])
    home.run()
    assert home.live["ad_loads"] == {}

    static["T6"] = {"ad_load": 6, "share": 0.01}
    home.configure(logs={"max_bad_share": 1}, cohorts={"static": static})
    home.run("--force")
    assert home.live["ad_loads"] == {"maps": 6}
    assert not list((home.root / "state" / "quarantine").iterdir())


def test_sums_depend_on_neither_row_order_nor_threads(tmp_path):
    random, size = np.random.default_rng(1), 300_000
    rows = pd.DataFrame([search()] * size).assign(
        search_id=np.arange(size),
        user_id=random.integers(0, 50_000, size),
        revenue=random.lognormal(0, 4, size).round(6).clip(max=1e6),
    )
    results = []
    for threads, log in ((1, rows), (4, rows[::-1])):
        home = Deployment(tmp_path / str(threads))
        home.configure(warehouse={"threads": threads})
        log.to_parquet(home.logs / "log.parquet")
        home.run()
        results.append((home.estimates(), query(home, "select sum(revenue) from fct_hourly_cells")))
    assert results[0] == results[1]
    assert results[0][1] == [(sum(Decimal(f"{revenue:.6f}") for revenue in rows["revenue"]),)]


def test_a_backlog_of_whole_searches_is_loaded_in_parts_that_add_up(experiment, monkeypatch):
    monkeypatch.setitem(sync._LARGER_ON, "duckdb", 30 / 800_000)
    shipper = Shipper(experiment, Random(3))
    for hours_ago in (0, 2):
        shipper.late_file(None, hours_ago)
    assert "building the searches of" in experiment.home.run().err
    experiment.check(shipper.rows)


def test_old_rows_expire_when_asked(home):
    home.configure(logs={"keep_days": 5})
    for days in (0, 4, 6):
        home.write(f"{days}.csv", [search(f"{days} days", hours_ago=1 + 24 * days)])
    home.run()
    assert query(home, "select query from fct_searches order by 1") == [("0 days",), ("4 days",)]
    stored = [row["query"] for file in home.batches for row in pq.read_table(file).to_pylist()]
    assert sorted(stored) == ["0 days", "4 days"]
    assert home.command("status", "--json").json["rows"]["duplicate"] == 0
