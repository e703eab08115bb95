import shutil

import pytest

from elaal.errors import UsageError
from elaal.home import Home
from elaal.sources.patterns import matches
from tests.sources.support import ids, lake_rows, searches, take_in
from tests.support import as_csv


def test_a_source_claims_its_files_and_reads_them_its_own_way(home):
    home.configure(
        logs={"timezone": "Asia/Tokyo"},
        sources={"web": {"url": "logs/web*.csv", "columns": {"query": "term"}}},
    )
    home.write("app.csv", searches("a", timestamp="2026-03-04 09:00"))
    home.write("web1.csv", searches("w", timestamp="2026-03-04 09:00", term="mine"))

    assert take_in(home).files == ["app.csv", "web1.csv"]

    rows = {row["search_id"]: row for row in lake_rows(home)}
    assert (ids(home), rows["a"]["query"], rows["w"]["query"]) == (["a", "w"], "maps", "mine")
    assert rows["w"]["shown_hour"] == rows["a"]["shown_hour"]
    assert rows["w"]["shown_hour"] % 24 == 0
    assert take_in(home).files == []


def test_claiming_a_file_replaces_its_rows_and_rereads_no_other(home):
    home.write("app.csv", searches("a"))
    home.write("web.csv", searches("w", term="mine"))
    take_in(home)
    home.configure(sources={"web": {"url": "logs/web.csv", "columns": {"query": "term"}}})

    assert take_in(home).files == ["web.csv"]
    assert sorted(row["query"] for row in lake_rows(home)) == ["maps", "mine"]


def test_two_sources_may_read_one_file(home):
    home.write("events.csv", searches("e", term="mine"))
    plain = {"url": "logs/events.csv"}
    home.configure(sources={"one": plain, "two": plain | {"columns": {"query": "term"}}})

    assert take_in(home).files == ["events.csv", "two:/events.csv"]


def test_a_folder_elsewhere_follows_the_rules_of_logs(home, tmp_path, monkeypatch):
    folder = tmp_path / "drop 1"
    (folder / "cohort=T2").mkdir(parents=True)
    rows = [{key: value for key, value in searches("x")[0].items() if key != "cohort"}]
    for name in ("a.csv", "b.csv.part", "_c.csv"):
        (folder / "cohort=T2" / name).write_text(as_csv(rows))
    monkeypatch.setenv("DROP", str(folder))
    home.configure(sources={"drop": {"url": "${DROP}"}})

    assert take_in(home).files == ["drop:/cohort=T2/a.csv"]
    assert [row["cohort"] for row in lake_rows(home)] == ["t2"]

    shutil.move(folder, tmp_path / "unmounted")
    home.write("more.csv", searches("y"))
    assert "The source drop could not be read" in take_in(home, expect=4).error
    assert ids(home) == ["x", "y"]

    shutil.move(tmp_path / "unmounted", folder)
    assert take_in(home).files == []


def test_a_pattern_that_matches_nothing_is_warned_of(home):
    home.configure(sources={"web": {"url": "logs/wbe*.csv"}})
    assert "The source web holds no files" in take_in(home).warnings


def test_files_stay_claimed_while_a_variable_is_unset(home, monkeypatch):
    home.write("web/1.csv", searches("w", term="mine"))
    home.configure(sources={"web": {"url": "${WEB}", "columns": {"query": "term"}}})
    monkeypatch.setenv("WEB", "logs/web")
    take_in(home)
    monkeypatch.delenv("WEB")

    assert "environment variable WEB" in take_in(home, expect=2).error
    assert [row["query"] for row in lake_rows(home)] == ["mine"]


def test_a_source_out_of_reach_costs_exit_4_after_the_table_is_out(home):
    home.configure(sources={"gone": {"url": "nowhere"}}, policy={"min_searches": 1})
    home.write("log.csv", searches("a", ad_load=3, conversion=1))

    result = home.run(expect=4)

    assert "The source gone" in result.json["error"]
    assert home.live["ad_loads"] == {"maps": 3}
    assert "The source gone" in " ".join(home.command("status", "--json").json["warnings"])


@pytest.mark.parametrize(
    ("pattern", "key", "fits"),
    [
        ("in*.csv", "in1.csv", True),
        ("in*.csv", "old/in1.csv", False),
        ("**/in*.csv", "in1.csv", True),
        ("**/in*.csv", "a/b/in1.csv", True),
        ("day=*", "day=1/hour=2/x.gz", True),
        ("*/x.csv", "x.csv", False),
    ],
)
def test_patterns(pattern, key, fits):
    assert matches(pattern, key) == fits


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"url": "db://me:hunter2@host", "holds": "clicks"}, "'searches' or 'outcomes'"),
        ({"url": "db://me:hunter2@host", "curser": "id"}, "Did you mean cursor?"),
        ({"url": "db://me:hunter2@host", "table": "t", "query": "q"}, "remove one"),
        ({"uri": "db://me:hunter2@host"}, "sources.mine.url: missing"),
        ("db://me:hunter2@host", "indented"),
    ],
)
def test_a_fault_in_a_sources_settings_shows_no_password(home, source, words):
    home.configure(sources={"mine": source})
    with pytest.raises(UsageError) as refusal:
        Home.locate(home.root).settings()
    assert words in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "extra"),
    [
        ({"url": "s3://bucket/"}, "elaal[cloud]"),
        ({"url": "postgresql://127.0.0.1:1/db", "table": "t"}, "elaal[postgres]"),
        ({"url": "logs/table"}, "elaal[tables]"),
    ],
)
def test_a_missing_extra_is_named(home, monkeypatch, source, extra):
    monkeypatch.setattr("elaal.sources.faults.find_spec", lambda module: None)
    monkeypatch.setattr("elaal.sources.buckets.Bucket", None)  # no client, whatever else fails
    home.write("table/_delta_log/00000000000000000000.json", "{}")
    home.configure(sources={"mine": source})
    assert extra in take_in(home, expect=2).error
