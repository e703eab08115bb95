"""What the tab's pages say, and the page that `elaal lineage` writes."""

import json
import re
from datetime import timedelta
from html import unescape

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from elaal.console.tab.app import create_tab
from tests.support import Deployment, T, free_port, search, winning

HOSTILE = '<script>alert("{{ 7*7 }}")</script> $x مرحبا'


def open_tab(home, monkeypatch):
    """The login is Airflow's to check, which test_up.py covers."""
    monkeypatch.setenv("ELAAL_HOME", str(home.root))
    host = FastAPI()
    host.mount("/elaal", create_tab(require_login=lambda: None))
    return TestClient(host, base_url="http://127.0.0.1/elaal/")


def text_of(page, section=None):
    assert "<script" not in page.text
    html = page.text.partition("</style>")[2]
    if section:
        html = re.search(f'id="{section}">(.*?)</section>', html, re.S)[1]
    return " ".join(unescape(re.sub("<[^>]+>", " ", html)).split())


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
    assert text_of(tab.get(""), "loads").endswith(rows)


def test_changes_count_a_query_that_fell_back_to_the_default(tab):
    changes = text_of(tab.get(""), "changes")

    assert "more ads: 2 ; with fewer: 1 ; new to the table: 0 ; gone from it: 1" in changes
    assert changes.endswith(f"maps 200 2 5 {HOSTILE} 100 6 1 gone 0 1 4")


@pytest.mark.parametrize(
    ("query", "answer"),
    [
        (" MAPS", "maps gets 5 ads . That load scored highest over 200 searches"),
        (HOSTILE, f"{HOSTILE} gets 1 ad ."),
        ("rare", "the window has 20 of its searches, and the policy needs 100."),
        ("never\x00seen", "gets 4 ads . That is the default"),
    ],
)
def test_any_query_is_explained(tab, query, answer):
    assert answer in text_of(tab.get("", params={"query": query}), "explanation")


def test_rejected_files_and_warnings_are_shown_as_text(tab, used_home):
    page, status = tab.get(""), used_home.command("status", "--json").json

    assert text_of(page, "rejected").startswith("Rejected files <i>bad.csv :")
    assert " ".join(status["warnings"][0].split()) in text_of(page, "warnings")


def test_data_docs_show_the_value_that_broke_a_rule(tab):
    page = tab.get("data-docs", params={"subject": "<i>bad.csv"})

    assert "failed must be a cohort of elaal.yaml" in text_of(page)
    assert HOSTILE in text_of(page)
    assert "//" not in page.text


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


def test_the_pooled_policy_shows_its_own_scores(home, monkeypatch):
    home.configure(policy={"name": "pooled"})
    home.write("log.csv", winning("maps", 2) + [search("maps", 1) for _ in range(50)])
    home.run()

    answer = text_of(open_tab(home, monkeypatch).get("", params={"query": "maps"}), "explanation")
    assert "Pooled score (standard error)" in answer
    assert "never tried" in answer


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
