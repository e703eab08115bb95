"""Mishaps that would put a wrong table live, and the remedy that each message gives."""

import shutil
from datetime import timedelta

import pytest

from tests.support import T, search, winning

pytestmark = pytest.mark.system

HOUR, MONTH = timedelta(hours=1), timedelta(days=30)


def test_an_emptied_rules_file_ends_no_rule(published):
    home, file = published, published.root / "rules.csv"
    file.write_bytes(b"")
    home.command("publish")
    home.set_rules("help line,exact,,0,")
    home.command("publish")
    rules = home.live["rules"]

    file.write_bytes(b"")
    assert "The last good rules stay active" in home.run(expect=2).err
    for content in (b"\r\n", b"\xef\xbb\xbf"):
        file.write_bytes(content)
        home.command("publish", expect=2)
    file.unlink()
    file.symlink_to("unmounted/rules.csv")
    home.command("publish", expect=2)
    assert (home.live["rules"], home.live["ad_loads"]["help line"]) == (rules, 0)

    file.unlink()
    home.command("publish")
    assert "rules" not in home.live
    home.set_rules("help line,exact,,0,")
    home.command("publish")
    home.set_rules()
    home.command("publish")
    assert "rules" not in home.live


def test_emptied_settings_do_not_put_the_defaults_live(published):
    home, file = published, published.root / "elaal.yaml"
    file.write_bytes(b"")
    home.command("publish")
    home.configure(policy={"default_ad_load": 3})
    home.run()

    file.write_bytes(b"")

    assert "is empty" in home.run(expect=2).err
    assert home.live["default_ad_load"] == 3
    assert home.command("pause", "--json").json["ad_load"] == 3
    home.command("resume")
    file.unlink()
    home.run()
    assert home.live["default_ad_load"] == 4


@pytest.mark.parametrize("is_restored", [False, True])
def test_a_few_searches_after_an_outage_do_not_replace_the_table(home, is_restored):
    home.write("before.csv", winning("maps", 3, searches=301))
    home.run()
    live = home.live
    if is_restored:
        shutil.rmtree(home.root / "state" / "decisions")
    home.write("after.csv", winning("news", 4, searches=30, hours_ago=-79.5))

    refusal = home.run(as_of="latest", expect=3).err

    assert "too few searches: 30," in refusal
    assert home.live == live
    home.run("--force", as_of="latest")
    assert home.live["ad_loads"] == {}


def test_nor_does_a_trickle_that_thins_the_table_step_by_step(home):
    home.configure(policy={"window_hours": 24})
    for hour, searches in {-30: 6_000, -20: 2_000, 0: 700, 6: 100, 24: 10, 25: 10}.items():
        home.write(f"{hour}.csv", winning("maps", 3, searches=searches, hours_ago=0.5 - hour))
    home.run(as_of=T)
    home.run(as_of=T + 6 * HOUR)
    live = home.live

    refusal = home.run(as_of=T + 24 * HOUR, expect=3).err

    assert "too few searches: 110, which is under a tenth of the 8,000" in refusal
    assert home.live == live
    home.run("--force", as_of=T + 24 * HOUR)
    assert home.run(as_of=T + 25 * HOUR).json["outcome"] == "published"


def test_a_short_window_is_not_thin_at_night(home):
    home.configure(policy={"window_hours": 1})
    for hour, searches in enumerate([2_000, 400, 100]):
        home.write(f"{hour}.csv", winning("maps", 3, searches=searches, hours_ago=0.5 - hour))
    home.run(as_of=T + HOUR)
    assert home.run(as_of=T + 2 * HOUR).json["gates"] == []


def test_a_longer_window_is_no_thin_one(published):
    published.configure(policy={"window_hours": 1000})
    assert published.run().json["gates"] == []


def one_offs(name, hours_ago):
    """Four in five searches are for a query of their own, and earn most with one ad."""
    return [
        search(f"{name} {n}" if n % 5 else "maps", load, int(load == (1 if n % 5 else 5)), 0, ago)
        for n in range(6_000)
        for load, ago in [(n // 5 % 6 + 1, hours_ago)]
    ]


def test_the_shift_is_that_of_the_searches_to_come(home):
    def configure(default_ad_load):
        home.configure(policy={"min_searches": 1, "default_ad_load": default_ad_load})

    configure(1)
    home.write("first.csv", one_offs("first", 1))
    home.run()

    configure(5)
    assert "would move from 1.80 to 5.00" in home.run(expect=3).err

    home.run("--force")
    # The live table has not seen these queries, but it would give those to come the same load.
    home.write("second.csv", [row | {"ad_load": 1} for row in one_offs("second", -72.5)[1::5]])
    home.write("maps.csv", winning("maps", 5, hours_ago=-72.5))
    assert home.run(as_of="latest").json["gates"] == []


def test_large_moves_that_cancel_each_other_get_a_warning(home):
    home.write("first.csv", winning("maps", 1) + winning("news", 6))
    home.run()
    home.write("second.csv", [search("maps", 6, conversion=9), search("news", 1, conversion=9)])

    assert "moves by 5.00 on average" in home.run().err
    assert home.live["ad_loads"] == {"maps": 6, "news": 1}


def run_a_month_ahead(home, set_clock):
    set_clock(T + MONTH)
    home.write("ahead.csv", winning("later", 6, hours_ago=-719))
    home.run("--force", as_of=T + MONTH)
    set_clock(T + HOUR)


def test_a_table_from_a_clock_that_was_ahead_is_replaced(published, set_clock):
    home = published
    home.configure(logs={"keep_days": 14})
    run_a_month_ahead(home, set_clock)
    assert "dated in the future" in home.command("status").out

    result = home.run(as_of=T + HOUR)

    assert (result.json["outcome"], home.live["ad_loads"]) == ("published", {"maps": 3})
    assert home.live["confirmed_at"] == "2026-03-05T01:00:00Z"
    assert "was dated in the future" in result.err
    assert "100 stored searches are over a day ahead of the clock" in result.err
    assert "from 2026-03-04 to 2026-03-04" in home.command("report").err
    home.command("forget", "ahead.csv")
    assert "clock" not in home.run(as_of=T + HOUR).err


def test_status_warns_of_a_table_that_was_confirmed_in_the_future(published, set_clock):
    set_clock(T + MONTH)
    published.write("more.csv", winning("maps", 3, hours_ago=-0.5))
    published.run(as_of="latest")
    set_clock(T + HOUR)
    assert "dated in the future" in published.command("status").out
    published.run(as_of="latest")
    assert "dated in the future" not in published.command("status").out


def test_a_pause_does_not_keep_its_date(published, set_clock):
    run_a_month_ahead(published, set_clock)
    published.command("pause")
    assert published.run().json["outcome"] == "paused"
    assert (published.live["as_of"], published.live["ad_loads"]) == ("2026-03-05T00:00:00Z", {})


def test_a_clock_that_is_behind_replaces_no_table_and_loses_no_file(home, set_clock):
    home.write("days.csv", [search(conversion=1, hours_ago=ago) for ago in range(2, 100)])
    home.run()
    live = home.live
    set_clock(T - 60 * HOUR)
    home.write("newest.csv", winning("maps", 1))

    refusal = home.command("run", expect=3).err

    assert "newest.csv was rejected" in refusal
    assert "The clock seems to be behind" in refusal
    assert home.live == live
    assert home.command("run", "--json", expect=3).json["files"] == []
    set_clock(T)
    assert [(f["file"], f["status"]) for f in home.run("--force").json["files"]] == [
        ("newest.csv", "admitted")
    ]
