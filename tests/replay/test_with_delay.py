"""The hourly job under `pooled`, `explain` and the replay, where installs follow their searches."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from elaal.home import Home
from elaal.hours import hour_of
from elaal.metrics import BUILT_IN, CONVERSION
from elaal.policy import laal, pooled
from elaal.policy.counts import UNDECIDED
from elaal.policy.delay import Outcomes
from elaal.replay.past import Past, known_outcomes
from elaal.settings import with_overrides
from elaal.warehouse import snapshot
from tests.policy.histories import window_counts
from tests.replay.simulated import SETTINGS, history_of
from tests.support import Deployment, T

CAP = 150


@pytest.fixture(scope="module")
def delayed(tmp_path_factory):
    """A simulated day, in which some installs are refunded and some are paid for twice."""
    home = Deployment(tmp_path_factory.mktemp("delayed"))
    home.configure(**SETTINGS | {"policy": SETTINGS["policy"] | {"max_revenue": CAP}})
    flags = ("--traffic", 0.003, "--days", 1, "--as-of", T, "--delay-hours", 3)
    home.command("simulate", "--logs", "search", *flags)
    paid = pd.read_parquet(next(home.logs.glob("*outcomes*"))).query("revenue > 0")
    again = paid.assign(
        event_id="again-" + paid["event_id"],
        timestamp=(paid["timestamp"] + timedelta(hours=2)).clip(upper=T - timedelta(seconds=1)),
        conversion=0,
        revenue=paid["revenue"] * np.resize([-2, 1], len(paid)),
    )
    again.to_parquet(home.logs / "simulated-outcomes-again.parquet")
    assert home.run().json["outcomes"]["late"] == 0
    return home


def known_at(home, hour):
    """From the files alone: the searches with their totals by then, and those outcomes' delays."""

    def read(pattern):
        rows = pd.concat(map(pd.read_parquet, home.logs.glob(pattern)))
        rows["hour"] = (rows["timestamp"] - T) // timedelta(hours=1) + hour_of(T)
        return rows[rows["hour"] < hour].set_index("search_id")

    searches = read("simulated-2*").query("cohort != 'OUT'")
    events = read("simulated-outcomes-*").join(searches["hour"].rename("search_hour"), how="inner")
    totals = events.groupby("search_id")[["conversion", "revenue"]].sum()
    searches = searches.join(totals.clip(0)).fillna(0)
    events["delay_hours"] = events["hour"] - events["search_hour"]
    delays = events.groupby(["search_hour", "delay_hours"], as_index=False).agg(
        outcomes=("hour", "size"), conversions=("conversion", "sum"), revenue=("revenue", "sum")
    )
    traffic = searches.rename(columns={"hour": "search_hour", "conversion": "conversions"})
    outcomes = Outcomes.of(delays, traffic.assign(searches=1), BUILT_IN)
    return searches.assign(revenue=searches["revenue"].clip(upper=CAP)), outcomes


def pooled_beliefs(home, hour, policy):
    searches, outcomes = known_at(home, hour)[0], known_at(home, hour_of(T))[1].before(hour)
    queries, history = history_of(searches, hour - policy.settle_hours)
    return queries, pooled.estimate(history, outcomes.arrived(hour, pooled.ages(policy)))


def test_the_published_table_and_its_explanation_allow_for_the_delay(delayed):
    policy = Home(delayed.root).settings().policy
    queries, posteriors = pooled_beliefs(delayed, hour_of(T), policy)
    loads = posteriors.choose(policy)
    assert delayed.live["ad_loads"] == dict(zip(queries, loads.tolist(), strict=True))
    _, history = history_of(known_at(delayed, hour_of(T))[0], hour_of(T))
    assert (pooled.choose(history, policy) != loads).any()

    arms = delayed.command("explain", "maps", "--json").json["arms"]
    expected = posteriors.mean({CONVERSION: 1})[:, queries.get_loc("maps")]
    assert [arm["estimated_conversion"] for arm in arms] == pytest.approx(expected)
    assert "simulated logs" in (delayed.root / "reports/hourly/latest/index.html").read_text()


def test_a_replayed_table_sees_only_what_had_happened(delayed):
    settings, hour = Home(delayed.root).settings(), hour_of(T) - 6
    settled = with_overrides(settings, ["policy.settle_hours=2"]).policy
    rule = with_overrides(settings, ["policy.name=laal", "policy.min_searches=1"]).policy
    with snapshot(Home(delayed.root), settings, "replay") as warehouse:
        past = Past(warehouse, settings.cohorts, hour, outcomes=known_outcomes(warehouse, BUILT_IN))
        for policy in (settings.policy, settled):
            queries, posteriors = pooled_beliefs(delayed, hour, policy)
            assert past.ad_loads(policy, queries).tolist() == posteriors.choose(policy).tolist()

        queries, history = history_of(known_at(delayed, hour)[0], hour)
        loads = laal.choose(window_counts(history), rule)
        assert UNDECIDED not in loads
        assert past.ad_loads(rule, queries).tolist() == loads.tolist()
        hindsight = Past(warehouse, settings.cohorts, hour)
        assert hindsight.ad_loads(rule, queries).tolist() != loads.tolist()
