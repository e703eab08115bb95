"""`elaal run`, `rollback` and `status` with a real Redis beside the files."""

from datetime import timedelta

import pytest

from elaal.serving import Decider
from tests.support import T, winning

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)


def status(home):
    return home.command("status", "--json").json


def test_redis_follows_the_files_through_an_outage_a_hold_and_a_loss_of_data(home, valkey):
    """One story, since each run takes seconds."""
    home.configure(publish={"redis_url": valkey.url})
    home.write("a.csv", winning("maps", 3) + winning("fading", 3, hours_ago=72))
    valkey.kill()
    assert f"Cannot use Redis at {valkey.url}" in home.run(expect=4).err
    first, first_loads = home.live["version"], {"maps": 3, "fading": 3}
    assert home.live["ad_loads"] == first_loads
    assert "Cannot use Redis" in status(home)["redis"]["error"]

    valkey.start()
    assert not status(home)["redis"]["is_level"]
    home.run()
    assert home.live["version"] == first
    assert valkey.document() == home.live

    home.write("b.csv", winning("chess", 5))
    home.run()

    home.command("rollback")
    rolled_back = home.live
    assert (rolled_back["version"], rolled_back["ad_loads"]) == (first, first_loads)
    assert valkey.document() == rolled_back
    assert (status(home)["held"], status(home)["redis"]["is_level"]) == (first, True)
    assert "elaal rollback --release" in home.command("status").out

    valkey.client.flushall()
    home.write("c.csv", winning("newer", 3, searches=1, hours_ago=0.5))
    home.configure(publish={"redis_url": valkey.url}, cohorts={"adaptive": {"share": 0}})
    home.run(as_of=T + HOUR)
    assert (home.live["version"], home.live["ad_loads"]) == (first, first_loads)
    assert home.live["confirmed_at"] > rolled_back["confirmed_at"]
    assert valkey.document() == home.live
    with Decider(valkey.url) as decider:
        assert decider.decide("user1", "maps").reason == "outside"

    home.command("rollback", "--release")
    home.run(as_of=T + HOUR)
    # The searches for "fading" have left the window, so it goes back to the default.
    assert home.live["ad_loads"] == {"maps": 3, "chess": 5}
    assert valkey.document() == home.live
    assert status(home)["held"] is None
