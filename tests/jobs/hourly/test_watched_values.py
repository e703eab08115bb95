"""The feed gate and the guardrails by dimension, on the real command."""

from datetime import timedelta
from random import Random

import pytest

from tests.support import T, query, search

pytestmark = pytest.mark.system

HOUR = timedelta(hours=1)


def traffic(first, end, poland_earns=1):
    """The hours `[first, end)` from T. Poland has a fifth of the searches."""
    luck, rows = Random(first), []
    for hour in range(first, end):
        for load in [1, 2, 3, 4, 5, 6] * 10:
            for country in ["PL", "DE", "DE", "DE", "DE"]:
                revenue = 30 * (luck.random() < 0.5) * (poland_earns if country == "PL" else 1)
                row = search("maps", load, int(load == 3), revenue, -hour - 0.5, country=country)
                rows.append(row | {"device": row["user_id"]})
    return rows


def test_one_countrys_dead_revenue_closes_the_gate_until_force(home):
    home.configure(dimensions=["country", "device"])
    home.write("log.csv", traffic(-27, -2) + traffic(-2, 0, poland_earns=0))
    record = home.run(expect=3).json
    (gate,) = record["gates"]
    assert "22:00Z to 2026-03-05T00:00Z, revenue in country=pl per search came to 0," in gate
    (personal,) = (warning for warning in record["warnings"] if "may identify people" in warning)
    assert "The dimension device may identify" in personal
    stored = "select dimension, value, sum(searches) from fct_hourly_dimensions group by all"
    assert sorted(query(home, stored)) == [("country", "de", 27 * 240), ("country", "pl", 27 * 60)]

    (broken,) = (
        own for own in home.command("report", "--json").json["warnings"] if "distorts" in own
    )
    assert "revenue in country=pl" in broken

    home.run("--force")
    assert "Gates passed: revenue in country=pl." in home.command("history").out
    home.write("still dead.csv", traffic(0, 1, poland_earns=0))
    assert "feed_awaited" in home.run(as_of=T + HOUR).json["warning_codes"]


def test_a_fault_in_pacing_closes_the_gate_until_it_is_repaired(home):
    def paced(rows, share):
        return [row | {"capped_revenue": share * row["revenue"]} for row in rows]

    home.write("old.csv", paced(traffic(-27, -2), 0.4))
    home.write("new.csv", paced(traffic(-2, 0), 1))
    (gate,) = home.run(expect=3).json["gates"]
    assert "uncapped_revenue per search came to 0," in gate
    home.write("new.csv", paced(traffic(-2, 0), 0.4))
    assert home.run().json["gates"] == []


def test_one_countrys_loss_trips_a_guardrail_that_names_it(home):
    home.configure(dimensions=["country"], publish={"max_feed_change": None})
    adaptive = [
        row | {"cohort": "LAAL", "revenue": row["revenue"] * (1 if row["country"] == "PL" else 1.3)}
        for row in traffic(-20, 0, poland_earns=0.3)
    ]
    # With this column, the reward rests on a metric that the models derive.
    home.write("log.csv", [row | {"capped_revenue": 0} for row in traffic(-20, 0) + adaptive])
    (finding,) = home.run().json["guardrails"]
    assert finding.startswith("A guardrail has tripped in country=pl: over the last 20 hours")
