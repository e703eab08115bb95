"""A version explains even a rare query, from files of hours that it shares with other versions."""

import shutil
from datetime import timedelta

import pytest

from tests.support import T, search, winning

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)


def files(home):
    return {file.name: file.stat().st_ino for file in (home.root / "state" / "hours").iterdir()}


def rare(home):
    arm = home.command("explain", "rare", "--json").json["arms"][1]
    return arm["searches"], round(arm["mean_revenue"] * arm["searches"], 3)


def test_versions_share_unchanged_hours_and_each_keeps_its_own_counts(home):
    home.configure(publish={"keep_versions": 2})
    late, leaving = (search("rare", 2, revenue=4, hours_ago=hours) for hours in (5, 72))
    home.write("first.csv", [*winning("maps", 3), late, leaving])
    home.run()
    first = files(home)
    assert (len(first), rare(home)) == (3, (2, 8))

    home.write("late.csv", [late | {"revenue": 7}])
    home.run(as_of=T + HOUR)
    assert rare(home) == (1, 7)
    assert first.items() < files(home).items()
    assert len(files(home)) == 4

    home.command("rollback")
    assert rare(home) == (2, 8)

    home.command("rollback", "--release")
    home.run(as_of=T + 2 * HOUR)
    assert (len(files(home)), rare(home)) == (2, (1, 7))


def test_a_long_window_keeps_every_hour(home):
    home.configure(policy={"window_hours": 250, "min_searches": 1000})
    home.write("log.csv", [search("rare", 2, revenue=1, hours_ago=h) for h in range(1, 260)])
    home.run()
    assert rare(home) == pytest.approx((250, 250))


def test_lost_or_damaged_hours_are_named_and_come_back(home):
    home.write("log.csv", [*winning("maps", 3), search("rare", 2, revenue=4)])
    home.run()
    folder = home.root / "state" / "hours"
    (file,) = folder.iterdir()

    file.write_bytes(b"not Parquet")
    assert "missing or damaged" in home.command("explain", "rare", expect=4).err
    assert home.command("explain", "maps", "--json").json["ad_load"] == 3

    home.run()
    assert rare(home) == (1, 4)
    shutil.rmtree(folder)
    assert "missing or damaged" in home.command("explain", "rare", expect=4).err
    home.run()
    assert rare(home) == (1, 4)
