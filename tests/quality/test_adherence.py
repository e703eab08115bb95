"""Whether the backend obeys the table, on made-up searches and counts."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from elaal.quality.adherence import Logged, Tally, ignored_spans, latest, tally
from elaal.serving.loads import Loads
from elaal.settings import Settings
from elaal_client.contexts import ContextLoads
from elaal_client.keys import query_key
from elaal_client.rules import Rule
from elaal_client.table import Challenger, Table
from tests.support import REPOSITORY, T

TABLE = Table("v", T, T, T, "laal", 4, 24, Settings().cohorts.assignment(), {"maps": 2, "tv": 6})


def counted(*searches, table=TABLE, nearby=(), defaults=(4,), **fields):
    fields = {"context": {}, "of_challenger": False, "is_inferred": False} | fields
    logged = [Logged(query, ad_load=n, live=Loads(table, T), **fields) for query, n in searches]
    return tally(logged, [Loads(own, T) for own in nearby], defaults)


@pytest.mark.parametrize("kind", ["", "context_"])
def test_loads_are_those_of_the_deciders_published_vectors(kind):
    vectors = json.loads((REPOSITORY / "docs/serving-vectors.json").read_bytes())
    table = Table.from_document(vectors[f"{kind}table"])
    names = {table.assignment.cohorts[-1].name: False, table.challenger.name: True}
    adaptive = [case for case in vectors[f"{kind}decisions"] if case["cohort"] in names]

    assert "stale" in {case["reason"] for case in adaptive}
    for case in adaptive:
        loads, key = Loads(table, datetime.fromisoformat(case["at"])), query_key(case["query"])
        found = loads.of(key, case.get("context"), of_challenger=names[case["cohort"]])
        assert found == case["ad_load"], case


def test_only_searches_whose_live_load_is_not_the_default_count():
    assert counted(("maps", 2), ("tv", 4), ("tv", 3), ("rare", 4), ("rare", 3)) == (1, 2)


def test_a_load_that_a_rule_fixes_tells_nothing_and_one_that_it_limits_is_obeyed():
    table = TABLE._replace(rules=(Rule("maps", max_ad_load=0), Rule("tv", max_ad_load=5)))
    assert counted(("maps", 0), ("tv", 5), ("tv", 6), table=table) == (1, 1)


def test_the_load_of_a_table_that_a_reader_may_still_have_is_left_out():
    before = TABLE._replace(ad_loads={"maps": 5, "tv": 6})
    assert counted(("maps", 5), ("maps", 2), ("maps", 4), nearby=[before]) == (1, 1)


def test_without_ad_load_only_too_many_ads_are_a_miss():
    assert counted(("maps", 1), ("maps", 2), ("maps", 3), ("tv", 4), is_inferred=True) == (1, 1)


def test_the_challenger_and_contexts_have_their_own_loads():
    table = TABLE._replace(
        challenger=Challenger("NEW", 0, 1, 3, {"maps": 1}),
        dimensions=("country",),
        contexts={("pl",): ContextLoads(1, {"maps": 5})},
    )
    of_new = {"of_challenger": True, "defaults": (4, 3)}
    assert counted(("maps", 1), ("maps", 2), ("tv", 3), table=table, **of_new) == (1, 1)
    assert counted(
        ("maps", 5), ("rare", 1), ("rare", 4), table=table, context={"country": "pl"}
    ) == (
        2,
        1,
    )


@pytest.mark.parametrize("fallback", [2, 4])
def test_a_backend_is_caught_on_the_settings_default_or_on_one_that_a_goal_chose(fallback):
    queries = ["maps"] * 5 + ["rare"] * 5 + ["tv"]
    assert counted(*((query, fallback) for query in queries), defaults=(2,)) == (0, 6)


def test_a_stale_table_gives_the_default_within_the_rules():
    later = Loads(TABLE._replace(rules=(Rule("tv", max_ad_load=1),)), T + timedelta(hours=25))
    assert (later.of("maps"), later.of("tv")) == (4, 1)


def hours_of(random, per_hour, shares):
    searches = random.poisson(per_hour, len(shares))
    obeyed = random.binomial(searches, shares)
    return {
        hour: Tally(*own) for hour, own in enumerate(zip(obeyed, searches - obeyed, strict=True))
    }


@pytest.mark.parametrize("per_hour", [1, 5, 50, 5000])
def test_chance_raises_nothing_and_six_ignored_days_are_one_span(per_hour):
    random = np.random.default_rng(per_hour)
    assert ignored_spans(hours_of(random, per_hour, [0.7] * 24 * 365)) == []

    for _ in range(20):
        tallies = hours_of(random, per_hour, [0.95] * 240 + [0.1] * 144 + [0.95] * 240)
        (span,) = ignored_spans(tallies)
        slack = 12 // per_hour
        assert (span.hours.start, span.hours.stop) == pytest.approx((240, 384), abs=slack)
        assert not latest(tallies).is_ignored


def test_the_latest_share_is_of_the_ignored_span_until_the_backend_has_clearly_recovered():
    tallies = {0: Tally(50, 0), 1: Tally(0, 30), 2: Tally(), 3: Tally(10, 0)}
    assert latest(tallies) == (range(1, 4), (10, 30), True)
    assert str(latest(tallies)).startswith("25% of the 40 adaptive searches checked got the")

    assert latest(tallies | {4: Tally(12, 1)}) == (range(3, 5), (22, 1), False)
    assert latest(tallies | dict.fromkeys(range(4, 28), Tally())) is None
