"""Which faults of the logs stop a verdict. benchmarks/lost_logs.py runs more experiments."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from benchmarks.lost_logs import CASES, REAL_EFFECT, judgements
from benchmarks.report_error_rates import mart_row
from elaal.evidence.period import Span, date_of, number_of
from elaal.evidence.verdict.newcomers import Arrivals, effect_on_returning
from elaal.evidence.verdict.validity import validity_warnings
from elaal.quality.outages import outage_warnings
from tests.evidence.made_up import PAPER, sums

HALVES = {"C": 0.5, "LAAL": 0.5}


def test_only_a_real_effect_passes_for_one():
    found = judgements(2, 60_000)
    assert found == {case: {"no verdict": 2} for case in CASES} | {
        "Nothing is wrong": {"verdict": 2},
        REAL_EFFECT: {"who comes back": 2},
    }


def finding(newcomers, returning=(8000, 10_000)):
    """`newcomers` holds the control's and the adaptive cohort's by day. The last is the period."""
    by_day = pd.DataFrame(newcomers, columns=list(HALVES))
    arrivals = Arrivals(by_day, pd.DataFrame([HALVES] * len(by_day)))
    users = dict(zip(HALVES, np.add(newcomers[-1], returning).tolist(), strict=True))
    day = date_of(len(by_day) - 1)
    return effect_on_returning(users, HALVES, arrivals, Span(day, day))


def test_the_finding_names_who_stays_away():
    found = finding([(20_000, 20_000), (5000, 5000)])
    assert (found.cohorts, found.newcomers) == (["C"], 10_000)
    assert found.change == pytest.approx(-0.2, abs=0.001)


@pytest.mark.parametrize(
    "newcomers",
    [
        [(20_000, 20_000), (100, 100)],
        [(20_000, 20_000), (0, 0)],
        [(16_000, 20_000), (5000, 5000)],
        [(20_000, 20_000), (0, 900), (900, 0), (5000, 5000)],
    ],
    ids=["too few to tell", "none", "old users were lost", "a day was lost and made up for"],
)
def test_newcomers_that_are_merely_not_out_of_proportion_are_not_enough(newcomers):
    assert finding(newcomers) is None


def test_newcomers_arrive_on_local_days_under_the_shares_of_their_day():
    launch = date(2026, 2, 4)
    midnight = number_of(launch) * 96 - 22
    rows = [
        {"quarter_hour": midnight - 1, "cohort": "C", "users": 7},
        {"quarter_hour": midnight, "cohort": "LAAL", "users": 4},
    ]
    zone = ZoneInfo("Asia/Kolkata")
    arrivals = Arrivals.of(rows, zone, lambda day: HALVES if day >= launch else {"C": 1})
    assert arrivals.surplus(["C"]).to_dict("index") == {
        number_of(launch) - 1: {"surplus": 0, "variance": 0},
        number_of(launch): {"surplus": -2, "variance": 1},
    }


def traffic(seed, visits_an_hour, visit):
    """Four weeks with a daily cycle, in which searches come in visits of about `visit`."""
    random, hour = np.random.default_rng(seed), np.arange(672)
    rate = np.outer(1 + 0.8 * np.sin(hour * np.pi / 12), list(PAPER.shares.values()))
    visits = random.poisson(visits_an_hour * rate)
    searches = pd.DataFrame(random.poisson(visits * (visit - 1)) + visits, hour, list(PAPER.shares))
    rows = searches.rename_axis(index="search_hour", columns="cohort").stack()
    rows = rows[rows > 0].rename("searches").reset_index()
    conversions = random.binomial(rows["searches"], 0.5)
    return rows.assign(conversions=conversions, paid_searches=random.binomial(conversions, 0.05))


@pytest.mark.parametrize("visit", [1, 20])
@pytest.mark.parametrize("visits_an_hour", [2, 50, 1000])
def test_healthy_traffic_has_no_outage(visits_an_hour, visit):
    assert not list(outage_warnings(traffic(0, visits_an_hour, visit)))


@pytest.mark.parametrize("cohort", ["T3", "LAAL"])
def test_a_cohorts_lost_hours_are_named(cohort):
    rows = traffic(0, 5000, 3).query("not (cohort == @cohort and 48 <= search_hour < 60)")
    (warning,) = outage_warnings(rows)
    assert warning.startswith(f"{cohort} has 0 searches")
    assert "{from: 1970-01-03T00:00:00Z, to: 1970-01-03T12:00:00Z}" in warning


def test_lost_rows_and_dead_revenue_in_one_cohort_raise_doubts():
    def row(cohort, searches, revenue):
        counts = {
            "users": 1000,
            "searches": 1000 * searches,
            "searches_squared": 2000 * searches**2,
        }
        return {"cohort": cohort, **mart_row(sums(1000, 1, revenue, 1, revenue)), **counts}

    assert not list(validity_warnings([row("C", 10, 5), row("T2", 11, 6)], PAPER))
    fewer, unpaid = validity_warnings([row("C", 10, 5), row("T2", 7, 6), row("T3", 10, 0)], PAPER)
    assert "(T2 -30%)" in fewer
    assert unpaid.startswith("T3 has no revenue at all")
