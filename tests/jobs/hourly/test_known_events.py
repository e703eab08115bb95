"""A sale from its first surge to the return of the usual, on the real command."""

from datetime import timedelta

import pytest

from tests.quality.test_known_events import offered
from tests.support import T, search

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)
POLICY = {"window_hours": 2, "min_searches": 10}
OF_MADE_UP_USERS = ["sample_ratio_mismatch"]


def traffic(hours, searches, converts):
    """Six ads earn the most, unless so many searches convert that one ad does."""
    return [
        search("maps", load, converts * (load == 1), 10 + 20 * load**2 / 3, hours_ago=-hour - 0.5)
        for hour in hours
        for load in [1, 2, 3, 4, 5, 6] * searches
    ]


def test_the_offered_line_opens_every_gate_for_a_sale_and_for_its_end(home):
    home.configure(policy=POLICY)
    home.write("before.csv", traffic(range(-26, 0), 5, converts=1))
    home.run()
    assert home.live["ad_loads"] == {"maps": 6}

    home.write("sale.csv", traffic([22, 23], 60, converts=5))
    feed, shift = home.run(as_of=T + 24 * HOUR, expect=3).json["gates"]
    assert "The mean ad load would move" in shift

    home.configure(policy=POLICY | {"tie_break": 0.002}, publish=offered(feed))
    assert home.run(as_of=T + 24 * HOUR, expect=3).json["gates"] == [shift]

    home.configure(policy=POLICY, publish=offered(feed))
    assert home.run(as_of=T + 24 * HOUR).json["warning_codes"] == OF_MADE_UP_USERS
    assert home.live["ad_loads"] == {"maps": 1}

    home.write("after.csv", traffic([24, 25], 5, converts=1))
    assert home.run(as_of=T + 26 * HOUR).json["warning_codes"] == OF_MADE_UP_USERS
    assert home.live["ad_loads"] == {"maps": 6}
    assert "publish.known_events went from null to [{" in home.command("history").out
