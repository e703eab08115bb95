"""Gates, versions and warnings, as an operator meets them."""

import json
import os
from datetime import timedelta

import pytest
import yaml

from tests.support import Deployment, T, elaal_process, search, winning

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)


def paper_cohorts(**changes):
    shares = {"C": 0.05, "T2": 0.01, "T3": 0.01, "T4": 0.01, "T5": 0.01, "T6": 0.01} | changes
    return {name: {"ad_load": n, "share": s} for n, (name, s) in enumerate(shares.items(), 1)}


def test_last_months_log_is_explained_and_then_published_with_latest(home):
    second_page = {"position": 2, "timestamp": (T + HOUR).isoformat()}
    rows = winning("maps", 2, hours_ago=0.5, position=1, is_sponsored=True)
    home.write("log.csv", [*rows, rows[0] | second_page])

    refusal = home.command("run", "--force", expect=3).err
    for fact in ("is empty", "2026-03-04T23:30:00Z", "--as-of latest"):
        assert fact in refusal
    assert not (home.root / "exports" / "live.json").exists()

    home.run(as_of="latest")
    assert (home.live["as_of"], home.live["ad_loads"]) == ("2026-03-05T00:00:00Z", {"maps": 2})


def test_stale_data_and_a_large_shift_keep_the_live_table(home):
    home.write("a.csv", winning("maps", 2))
    home.run()
    first = home.live

    assert "max_data_age_hours is 6" in home.run(as_of=T + 6 * HOUR, expect=3).err
    assert home.live == first

    home.write("b.csv", [search("maps", 6, conversion=5, hours_ago=0.9)])
    assert "from 2.00 to 6.00" in home.run(as_of=T + 5 * HOUR, expect=3).err
    assert home.live["confirmed_at"] > first["confirmed_at"]
    assert home.live | {"confirmed_at": first["confirmed_at"]} == first

    home.run("--force", as_of=T + 6 * HOUR)
    assert home.live["ad_loads"] == {"maps": 6}


def test_versions_are_kept_once_and_a_backfill_stays_behind(home):
    home.configure(publish={"keep_versions": 2})
    home.write("log.csv", winning("maps", 3, hours_ago=3) + winning("news", 4))
    version = home.run().json["version"]
    assert home.run().json["outcome"] == "unchanged"
    live, report = home.live, home.estimates()

    backfill = home.run(as_of=T - 2 * HOUR).json
    assert (backfill["outcome"], home.live, home.estimates()) == ("kept", live, report)
    kept = home.command("table", "--version", backfill["version"]).json
    assert kept["ad_loads"] == {"maps": 3}

    newest = home.run(as_of=T + HOUR).json["version"]
    assert home.command("status", "--json").json["versions"] == [version, newest]
    assert {f.name for f in (home.root / "state" / "decisions").iterdir()} == {version, newest}


def test_cohorts_go_out_past_other_gates_unless_they_move_static_users(published):
    home, before = published, published.live

    home.configure(cohorts={"static": paper_cohorts(C=0.04)})
    assert "would move users" in home.run(expect=3).err
    assert home.live["cohorts"] == before["cohorts"]

    home.configure(cohorts={"adaptive": {"share": 0}})
    warnings = home.run(as_of=T + 100 * HOUR, expect=3).json["warnings"]
    assert home.live["cohorts"][-1] == {"name": "LAAL", "ad_load": None, "start": 1000, "end": 1000}

    (advice,) = [warning for warning in warnings if "Add this line" in warning]
    entry = yaml.safe_load(advice.partition("elaal.yaml: ")[2])
    home.configure(cohorts={"adaptive": {"share": 0}, "earlier_shares": entry})
    assert "[unrecorded_shares]" not in home.run().err


def test_a_rejected_file_fails_one_run_and_blocks_nothing(home):
    home.write("good.csv", winning("maps", 3))
    home.write("bad.csv", [search(revenue="lots")])

    assert "bad.csv was rejected" in home.run(expect=3).err
    assert home.live["ad_loads"] == {"maps": 3}

    home.run()
    assert "Rejected: bad.csv" in home.command("status").out


def test_the_hourly_report_starts_where_the_shares_last_changed(home):
    earlier = [{"until": "2026-03-04", "shares": {"C": 0.5, "T2": 0.5}}]
    home.configure(logs={"timezone": "Asia/Kolkata"}, cohorts={"earlier_shares": earlier})
    either_side = [f"2026-03-03T18:{minute}Z" for minute in (29, 30)]
    home.write("log.csv", [search(conversion=1, timestamp=at) for at in either_side] + [search()])
    home.run()
    totals = {(e["term"], e["outcome"]): e["estimate"] for e in home.estimates()}
    assert totals["C", "conversion"] == 1 / 0.05


def test_warnings_are_given_and_do_not_block(home):
    rows = [search("", conversion=1, revenue=0.5) for _ in range(300)]
    rows += [search(ad_load=2, user_id=rows[0]["user_id"]), search(ad_load=9)]
    rows += [
        search("", search_id=rows[1]["search_id"], conversion=1),
        search(ad_load=2, cohort="C"),
    ]
    home.write("log.csv", rows)

    warnings = "\n".join(home.run().json["warnings"])

    for fact in (
        "Sample ratio mismatch",
        "an ad load of 3, 4, 5, 6",
        "no static cohort has (9)",
        "(C) were served another ad_load than their own in 1 ",
        "share a search_id in 1 ",
        "99% of the window's searches have an empty query",
        "two cohorts (1 of C, 1 of T2)",
        "71 of the window's 72 hours",
        "revenue is 0.5% of the reward",
    ):
        assert fact in warnings
    assert "\n".join(home.command("status", "--json").json["warnings"]) == warnings


def test_a_changed_file_that_leaves_out_listings_of_its_searches_is_pointed_out(home):
    shown = search(is_sponsored=False)
    listings = [shown | {"position": position} for position in (1, 2, 3)]

    def validity_warnings(rows):
        home.write("current.csv", rows)
        return [warning for warning in home.run().json["warnings"] if "current.csv" in warning]

    assert validity_warnings(listings) == []
    assert validity_warnings([row | {"revenue": 5} for row in listings]) == []
    (validity_warning,) = validity_warnings([listings[2] | {"conversion": 1}])
    assert "now lack 2 of their earlier listings" in validity_warning


def test_forgetting_the_newest_file_names_the_hour_that_replaces_the_table(home):
    home.write("old.csv", winning("maps", 3, hours_ago=3))
    home.write("wrong.csv", winning("news", 3))
    home.run(as_of="latest")
    home.command("forget", "wrong.csv")

    files = home.command("status", "--json").json["files"]
    assert files == {"old.csv": "admitted", "wrong.csv": "forgotten"}
    assert "--as-of 2026-03-05T00:00:00Z" in home.run(as_of="latest").err
    home.run()
    assert home.live["ad_loads"] == {"maps": 3}


def test_users_text_stays_text_and_no_user_id_leaves(tmp_path):
    hostile = ["it's", "{{ 1 }}", "<script>x</script>", "=1+1", "$(id); --", "\x1b[2J"]
    home = Deployment(tmp_path / "it's {{ 1 }} [a]* x=1")
    names = ["it's {{ 1 }}", "<script>"]
    static = {name: {"ad_load": n, "share": 0.5} for n, name in enumerate(names, 1)}
    cohorts = {"static": static, "adaptive": {"share": 0}}
    home.configure(policy={"min_searches": 1, "default_ad_load": 1}, cohorts=cohorts)
    for query in hostile:
        rows = [
            search(query, n, n - 1, cohort=c, user_id=f"secret{n}") for n, c in enumerate(names, 1)
        ]
        home.write(f"{query.replace('/', '')}.csv", rows)

    home.run()

    assert home.live["ad_loads"] == {query.lower(): 2 for query in hostile}
    spreadsheet = home.command("table", "--format", "csv").out
    assert "'=1+1,2" in spreadsheet
    assert "\x1b" not in spreadsheet + home.command("explain", hostile[-1]).out
    page = (home.root / "reports" / "hourly" / "latest" / "index.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    published = [
        f for d in ("exports", "reports") for f in (home.root / d).rglob("*") if f.is_file()
    ]
    assert not [file for file in published if b"secret" in file.read_bytes()]
    assert json.loads(home.command("forget", "it's.csv", "--json").out)["rows"] == 2


def test_a_query_is_printed_whatever_the_locale(home):
    home.write("log.csv", winning("café", 3))
    home.run()
    ascii_only = {"env": os.environ | {"PYTHONIOENCODING": "ascii"}, "encoding": "utf-8"}

    table = elaal_process("table", "--format", "csv", "--home", home.root, **ascii_only)
    assert table.out == "query,ad_load\ncafé,3\n"
    assert "caf\\xe9" in elaal_process("explain", "café", "--home", home.root, **ascii_only).out


def test_users_of_the_adaptive_cohort_who_are_also_in_static_ones_count_in_each(home):
    seen = ["ann LAAL", "ann LAAL", "ann C", "ann T2", "bo LAAL", "bo C", "cy LAAL", "di C"]
    home.write("log.csv", [search(user_id=s.split()[0], cohort=s.split()[1]) for s in seen])

    assert "two cohorts (2 of C, 2 of LAAL, 1 of T2)" in "\n".join(home.run().json["warnings"])
    users = {e["term"]: e["n"] for e in home.estimates() if e["outcome"] == "conversion"}
    assert (users["LAAL"], users["C"]) == (3, 3)
