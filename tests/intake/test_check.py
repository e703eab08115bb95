"""`elaal check`."""

import json
import re

import pytest
import yaml

from elaal.intake.file_reader import Limit
from tests.support import as_csv, query, search

INSTALL = {"search_id": "s1", "timestamp": "2026-03-04T23:05:00Z", "revenue": 1.5}


def check(home, *target, expect=0):
    return home.command("check", *target, "--json", expect=expect).json["files"]


def test_it_shows_the_mapping_rows_totals_and_bad_rows_and_changes_nothing(home):
    resent = search("Maps", 2, conversion=1, revenue=1.5, user_id="007")
    rows = [resent, resent, search(revenue=2), search(cohort="T9")]
    home.write("a.csv", as_csv([row | {"note": ""} for row in rows]).replace("query", "term"))
    home.configure(logs={"columns": {"query": "term"}, "max_bad_share": 0.5})
    before = sorted(home.root.rglob("*"))

    (file,) = check(home)
    assert (file["mapping"]["query"], file["unused_columns"]) == ("term", ["note"])
    assert file["typed_rows"][0] == resent | {"query": "maps", "timestamp": "2026-03-04T23:00:00Z"}
    assert {name: counts["searches"] for name, counts in file["cohorts"].items()} == {
        "C": 1,
        "T2": 1,
    }
    assert file["totals"] == {"searches": 2, "users": 2, "conversions": 1, "revenue": 3.5}
    assert (file["rows"], file["bad_rows"], file["bad_row_examples"][0]["row"]) == (4, 1, 5)
    text = home.command("check", "a.csv").out
    for fact in ("a.csv would be read", "term", "007", "3.5", "row 5: cohort must be"):
        assert fact in text
    assert sorted(home.root.rglob("*")) == before


@pytest.mark.parametrize(
    "content", [as_csv([search()]).replace("query", "search_term"), as_csv([INSTALL])]
)
def test_the_settings_that_it_offers_make_a_rejected_file_readable(home, content):
    home.write("a.csv", content)
    (file,) = check(home, "logs/a.csv", expect=3)
    home.configure(**yaml.safe_load(file["settings_to_add"]))
    assert check(home, "logs/a.csv")[0]["totals"]["searches"] == 1


@pytest.mark.parametrize(("conversion", "is_asked"), [(1, True), (0, False)])
def test_it_asks_whether_the_revenue_of_orders_is_from_ads(home, conversion, is_asked):
    home.write("orders.csv", [INSTALL | {"conversion": conversion}])
    home.configure(sources={"orders": {"url": "logs/orders.csv", "holds": "outcomes"}})
    assert ("is what advertisers paid" in home.command("check").out) == is_asked


def test_it_says_when_no_file_has_ad_revenue(home):
    home.write("searches.csv", [search(conversion=1, charge=2)])
    assert "None of these files has any ad revenue" in home.command("check").out
    home.configure(logs={"columns": {"revenue": "charge"}})
    assert "None of these files" not in home.command("check").out


def test_a_file_may_lie_anywhere_and_needs_no_home(home, tmp_path):
    (tmp_path / "dump").write_text(as_csv([search()]).partition("\n")[2])
    home.logs.rmdir()
    (file,) = check(home, tmp_path / "dump", expect=3)
    assert "header" in yaml.safe_load(file["settings_to_add"])["logs"]
    assert "no file or source" in home.command("check", "nowhere", expect=2).err


def test_it_says_when_it_has_left_files_out(home):
    home.write("searches-1.csv", [search()])
    assert "Sampled" not in home.command("check").out
    home.write("searches-2.csv", [search()])
    assert "Sampled 1 of 2 files" in home.command("check").out


def test_it_samples_each_source_by_its_own_settings(home):
    for day in (1, 2, 3):
        home.write(f"searches-{day}.csv", [search()])
    home.write("installs.csv", [INSTALL, INSTALL, INSTALL | {"revenue": -0.5}])
    sources = {"installs": {"url": "logs/installs.csv", "holds": "outcomes"}}
    home.configure(sources=sources)
    assert sorted(file["holds"] for file in check(home)) == ["outcomes", "searches"]
    (file,) = check(home, "installs")
    assert file["totals"] == {"outcomes": 2, "searches": 1, "conversions": 2, "revenue": 1}

    home.configure(sources=sources | {"gone": {"url": "unmounted"}})
    result = home.command("check", expect=4)
    assert "gone" in result.err
    assert "installs.csv of the source installs would be read" in result.out


@pytest.mark.parametrize("limit", [Limit(100, 1 << 30), Limit(10**6, 1)], ids=["rows", "bytes"])
@pytest.mark.parametrize("form", [as_csv, json.dumps])
def test_a_sample_of_a_large_file_ends_with_a_whole_row(home, monkeypatch, limit, form):
    monkeypatch.setattr("elaal.intake.preview.SAMPLE", limit)
    home.write("a", form([search("maps " * 200) for _ in range(1000)]))
    (file,) = check(home)
    assert (file["is_whole_file"], file["bad_rows"]) == (False, 0)
    assert 0 < file["rows"] == file["totals"]["searches"] < 1000


def test_a_source_without_files_is_named_rather_than_logs(home):
    (home.root / "export").mkdir()
    home.configure(sources={"searches": {"url": "export"}})
    assert "no file was found for searches" in home.command("check", expect=3).err


def test_it_says_when_a_select_keeps_no_row(home):
    home.write("a.csv", [search(event="search")])
    select = "select * from rows where event = 'Search'"
    home.configure(sources={"searches": {"url": "logs", "select": select}})
    assert "no rows that its select keeps" in home.command("check").out


def before_the_experiment(**columns):
    return [{k: v for k, v in search(**columns).items() if k not in ("cohort", "ad_load")}]


def with_what_it_offers(home, **settings):
    """Configures the home with the lines that the command prints, as pasting them would."""
    home.configure(**settings)
    said = home.command("check", expect=3).out
    assert "YOUR_COLUMN" not in said
    sources = settings.pop("sources", {})
    for block in re.findall(r"(?m)^    sources:\n(?:     .*\n)+", said):
        for name, keys in yaml.safe_load(block)["sources"].items():
            sources[name] = sources.get(name, {}) | keys
    home.configure(**settings, sources=sources)


def test_logs_without_cohorts_run_with_the_select_that_it_offers(home):
    for day in (3, 4):
        (row,) = before_the_experiment()
        row["search_term"] = row.pop("query")
        del row["conversion"], row["revenue"]
        home.write(f"2026-03-0{day}-searches.csv", [row])
        home.write(f"2026-03-0{day}-installs.csv", [INSTALL | {"search_id": row["search_id"]}])
    static = {"it's": {"ad_load": 4, "share": 0.05}, "T2": {"ad_load": 2, "share": 0.05}}
    with_what_it_offers(home, cohorts={"static": static})
    later = search(ad_load=2)
    home.write("2026-03-05-searches.csv", as_csv([later]).replace("query", "search_term"))

    home.run()

    found = "select arm, sum(searches), sum(revenue) from fct_hourly_cells group by all"
    assert sorted(query(home, found)) == [(2, 1, 0), (4, 2, 3)]


@pytest.mark.parametrize(
    "select",
    [None, "select *, revenue / 100 as revenue from rows;", "from rows select * -- all of them"],
)
def test_the_select_that_it_offers_keeps_what_the_source_already_does(home, select):
    home.write("a.csv", before_the_experiment(revenue=200))
    with_what_it_offers(home, sources={"export": {"url": "logs", "select": select}})
    (file,) = check(home)
    assert file["cohorts"]["C"]["revenue"] == (2 if "100" in str(select) else 200)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("dt=2026-03-04/part-0001.csv", "dt=[0-9]*/part-[0-9]*.csv"),
        ("web-ab12cd34ef.csv", "web-*.csv"),
        ("[old] export.csv", "[[]old] export.csv"),
    ],
)
def test_the_source_that_it_offers_takes_all_files_of_that_kind(home, name, pattern):
    home.write(name, before_the_experiment())
    with_what_it_offers(home)
    sources = yaml.safe_load((home.root / "elaal.yaml").read_text())["sources"]
    assert [source["url"] for source in sources.values()] == [f"logs/{pattern}"]
    assert [file["status"] for file in check(home)] == ["admitted"]


ORDER = {"order_id": "o1", "customer_id": "c1", "created_at": "2026-03-04T23:05:00Z", "total": 9}


def test_the_sources_for_orders_and_for_two_kinds_of_search_can_all_be_pasted(home):
    home.write("orders/day-1.csv", [ORDER])
    for name in ("web/day-1.csv", "app/day-1.csv", "other.csv"):
        home.write(name, before_the_experiment())
    said = home.command("check", expect=3)
    assert (said.out + said.err).count("sources:") == 4

    with_what_it_offers(home, sources={"web_day_csv": {"url": "logs/other.csv"}})

    assert {file["source"]: (file["holds"], file["rows"]) for file in check(home)} == {
        "orders_day_csv": ("outcomes", 1),
        "app_day_csv": ("searches", 1),
        "web_day_csv": ("searches", 1),
        "web_day_csv_2": ("searches", 1),
    }


@pytest.mark.parametrize(
    ("header", "holds", "columns"),
    [
        ("when", "outcomes", {"user_id": "customer_id", "timestamp": "YOUR_COLUMN"}),
        ("keywords", None, {"user_id": "customer_id", "query": "YOUR_COLUMN"}),
    ],
)
def test_it_leaves_open_what_it_cannot_guess_and_a_query_rules_out_orders(
    home, header, holds, columns
):
    home.write("a.csv", as_csv([ORDER]).replace("created_at", header))
    (file,) = check(home, expect=3)
    (source,) = yaml.safe_load(file["settings_to_add"])["sources"].values()
    assert source.get("holds") == holds
    assert columns.items() <= source["columns"].items()
