"""What the tab's pages say, and the page that `elaal lineage` writes."""

import json
import re
import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

from elaal.console.tab.query import standard_errors
from elaal.evidence.estimate import Results
from elaal.home import Home
from elaal.metrics import BUILT_IN
from elaal.report.files import write_report
from elaal.report.page import Page
from elaal.runs.kept.query_history import counts_by_hour
from tests.console.support import HOSTILE, open_tab, text_of
from tests.support import Deployment, T, free_port, search, winning


@pytest.fixture(scope="module")
def used_home(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("tab"))
    home.configure(policy={"window_hours": 1}, publish={"max_shift": 10})
    home.write("first.csv", winning("maps", 2) + winning(HOSTILE, 6) + winning("gone", 1))
    home.run()
    later = {"hours_ago": -0.5}
    rows = winning("maps", 5, 200, **later) + winning(HOSTILE, 1, **later)
    home.write("second.csv", rows + winning("rare", 3, 20, **later))
    home.write("<i>bad.csv", [search(cohort=HOSTILE)])
    home.run(as_of=T + timedelta(hours=1), expect=3)
    return home


@pytest.fixture
def tab(used_home, monkeypatch):
    return open_tab(used_home, monkeypatch)


def test_the_loads_are_counted_by_query_and_by_search(tab):
    rows = "1 1 31.2% 2 0 0.0% 3 0 0.0% 4 0 0.0% 5 1 62.5% 6 0 0.0% 4, by default all others 6.2%"
    assert text_of(tab.get("table"), "loads").endswith(rows)


def test_changes_count_a_query_that_fell_back_to_the_default(tab):
    changes = text_of(tab.get("table"), "changes")

    assert "more ads: 2 ; with fewer: 1 ; new to the table: 0 ; gone from it: 1" in changes
    assert changes.endswith(f"maps 200 2 5 {HOSTILE} 100 6 1 gone 0 1 4")


@pytest.mark.parametrize(
    ("query", "answer"),
    [
        (" MAPS", "maps gets 5 ads That load scored highest over 200 searches"),
        (HOSTILE, f"{HOSTILE} gets 1 ad That load"),
        ("rare", "the window has 20 of its searches, and the policy needs 100."),
        ("never\x00seen", "gets 4 ads That is the default"),
    ],
)
def test_any_query_is_explained(tab, query, answer):
    assert answer in text_of(tab.get("", params={"query": query}), "explanation")


@pytest.mark.parametrize(
    ("query", "loads"), [("maps", (2, 5)), (HOSTILE, (6, 1)), ("gone", (1, 4))]
)
def test_a_querys_load_is_followed_through_the_versions(tab, query, loads):
    page = text_of(tab.get("", params={"query": query}))
    assert re.findall(r"UTC LAAL: (\d)", page) == list(map(str, loads))


def test_a_busy_querys_hours_are_read_apart(used_home):
    decision = used_home.root / "state" / "decisions" / used_home.live["version"]
    counts = counts_by_hour(Home(used_home.root), decision, {"maps"}, BUILT_IN)
    assert counts.to_numpy().tolist() == [[5, 200, 200, 2000]]


def test_part_of_a_query_finds_the_busiest_first(tab):
    assert text_of(tab.get("", params={"query": "A"}), "matches").endswith(
        f"maps 200 5 {HOSTILE} 100 1"
    )


def test_part_of_a_query_is_found_during_a_pause(used_home, tmp_path, monkeypatch):
    home = Deployment(tmp_path)
    shutil.copytree(used_home.root, home.root, dirs_exist_ok=True)
    home.command("pause", "--load", 3)

    page = open_tab(home, monkeypatch).get("", params={"query": "map"})

    assert text_of(page, "matches").endswith("maps 200 3")


def test_the_charts_give_each_hours_figures_and_mark_the_publishes(tab):
    week = text_of(tab.get(""), "week")

    assert "2026-03-04 23:00 UTC Searches: 300 2026-03-05 00:00 UTC Searches: 320" in week
    assert "00:00 UTC Revenue per search: 10" in week
    assert week.count("Published the table of 2026-03-05 01:00 UTC") == 4


def test_health_names_what_is_wrong(tab):
    page = tab.get("")

    assert text_of(page, "health").startswith(
        "Needs attention The last run failed; a file was rejected; a source has no recent rows."
    )
    assert "logs/ has no rows after 2026-03-05 01:00 UTC" in text_of(page, "warnings")
    assert "closed" not in text_of(page, "gates")
    assert text_of(page, "guardrails").endswith("within 3% not tripped Loss of conversions off")


def test_no_page_waits_for_a_lock(tab, used_home):
    state = used_home.root / "state"
    with (
        FileLock(state / "run.lock"),
        FileLock(state / "publish.lock"),
    ):
        assert {tab.get(route).status_code for route in ("", "table", "?query=rare")} == {200}


def test_intervals_from_the_hours_scatter_mostly_cover_the_truth():
    random, covered = np.random.default_rng(1), []
    for _ in range(50):
        arms = np.repeat(np.arange(1, 7), 72)
        searches = 1 + random.poisson(np.where(arms == 4, 900, 10))
        sales = random.poisson(0.02 * arms * searches)
        counts = pd.DataFrame({"arm": arms, "searches": searches, "conversions": 0})
        counts["revenue"] = random.gamma(sales, 5)
        sums = counts.groupby("arm").sum()
        for arm, error in standard_errors(counts, dict.fromkeys(BUILT_IN, 1)).items():
            miss = sums["revenue"][arm] / sums["searches"][arm] - 0.1 * arm
            covered.append(abs(miss) < 1.96 * error)

    assert len(covered) == 300
    assert 0.92 < np.mean(covered) < 0.99


def test_rejected_files_and_warnings_are_shown_as_text(tab, used_home):
    page, status = tab.get(""), used_home.command("status", "--json").json

    assert text_of(page, "rejected").startswith("Rejected files <i>bad.csv :")
    reason = " ".join(status["rejected_files"][0]["reason"].replace("`", "").split())
    assert (text_of(page).count(reason), "`" in text_of(page)) == (1, False)
    assert text_of(page, "refusals").endswith("<i>bad.csv was rejected.")
    assert " ".join(status["warnings"][0].replace("`", "").split()) in text_of(page, "warnings")


@pytest.mark.parametrize(
    "route",
    ["elaal.yaml", "openapi.json", "docs", "lineage/..%2F..%2Felaal.yaml", "%2E%2E/index.html"],
)
def test_nothing_but_its_pages_is_served(tab, route):
    assert tab.get(route).status_code == 404


def test_a_file_beside_a_report_is_not_served(tab, used_home):
    (used_home.root / "reports/hourly/latest/notes.txt").write_text("mine")

    assert tab.get("hourly-report/notes.txt").status_code == 404
    assert tab.get("hourly-report/results.json").json()["estimates"] == used_home.estimates()


def test_a_new_home_says_what_comes_next(home, monkeypatch):
    tab = open_tab(home, monkeypatch)

    assert "trigger elaal_hourly" in text_of(tab.get("", params={"query": "maps"}))
    assert "elaal lineage" in text_of(tab.get("lineage"))
    assert "Nothing has been checked yet" in text_of(tab.get("data-docs"))
    assert [path.name for path in home.root.iterdir()] == ["logs"]


def test_bad_settings_and_an_unset_home_are_explained(home, monkeypatch):
    tab = open_tab(home, monkeypatch)
    home.configure(policy={"window_hours": "long"})
    assert "policy.window_hours" in text_of(tab.get(""))

    monkeypatch.delenv("ELAAL_HOME")
    assert "ELAAL_HOME is not set" in text_of(tab.get(""))


def test_redis_out_of_reach_is_a_warning(tab, monkeypatch):
    port = free_port()
    monkeypatch.setenv("ELAAL_REDIS_URL", f"redis://:hunter2@127.0.0.1:{port}")
    warnings = text_of(tab.get(""), "warnings")
    assert f"127.0.0.1:{port}" in warnings
    assert "hunter2" not in warnings


def test_a_goal_the_verdict_and_pooled_scores_are_shown(home, monkeypatch):
    home.configure(policy={"name": "pooled", "goal": {"max_mean_ad_load": 3}})
    home.write("log.csv", winning("maps", 2) + [search("maps", 1) for _ in range(50)])
    home.run()
    report = Page("Full report", "Two days", f"{HOSTILE} wins.", ["By 3%."], is_simulated=True)
    write_report(home.root / "reports/full/latest", Results(), report)
    tab = open_tab(home, monkeypatch)

    page = tab.get("")
    assert text_of(page, "verdict").startswith(f"{HOSTILE} wins. By 3%. Simulated logs · Two days")
    assert "show at most 3 ads a search on average" in text_of(page, "goal-1")
    answer = text_of(tab.get("", params={"query": "maps"}), "explanation")
    assert "Pooled score (standard error)" in answer
    assert "never tried" in answer

    (kept,) = home.root.glob("state/decisions/*/estimates.npz")
    from_kept = home.command("explain", "maps", "--json").json
    kept.write_bytes(b"damaged")
    assert home.command("explain", "maps", "--json").json == from_kept


def test_lineage_leads_from_every_exposure_back_to_the_logs(used_home, tmp_path):
    out = tmp_path / "new folder" / "lineage.html"
    assert used_home.command("lineage", "--out", out, "--json").json == {"page": str(out)}

    page = out.read_text(encoding="utf-8")
    manifest, _ = json.JSONDecoder().raw_decode(page, re.search(r'\{"metadata": ', page).start())

    def reaches_the_logs(node):
        parents = manifest["parent_map"][node]
        return node == "source.elaal.lake.log_rows" or any(map(reaches_the_logs, parents))

    assert {"exposure.elaal.ad_load_table", "exposure.elaal.hourly_report"} <= {
        *manifest["exposures"]
    }
    assert [name for name in manifest["exposures"] if not reaches_the_logs(name)] == []
    assert manifest["metadata"]["send_anonymous_usage_stats"] is False


def test_lineage_needs_no_data_and_refuses_a_folder_as_its_page(home, tmp_path):
    assert "is a folder" in home.command("lineage", "--out", tmp_path, expect=2).err

    home.command("lineage")
    assert "fct_window_arm_means" in (home.root / "reports/lineage/index.html").read_text()
    assert not (home.root / "state/warehouse").exists()
