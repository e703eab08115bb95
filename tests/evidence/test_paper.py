"""Figures of Rashid and Yoganarasimhan's tables, which the estimators must give back."""

from math import sqrt

import pytest

from elaal.evidence.estimate import Results
from elaal.evidence.paper import calibration
from elaal.evidence.paper.users import uniform_benchmark
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.headline import Comparisons, confidence_sequence, relative_effects
from tests.evidence.made_up import PAPER, collected, moments, sums

STATIC = list(PAPER.loads)


def first_experiment():
    users = [2_528_428, 505_193, 505_016, 506_335, 506_713, 506_267]
    revenue = [35.722 + effect for effect in (0, 5.890, 8.818, 10.669, 13.746, 15.455)]
    conversion = [3.192 + effect for effect in (0, -0.046, -0.063, -0.096, -0.133, -0.165)]
    spreads = 0.005 * sqrt(users[0]), 0.255 * sqrt(users[0])
    rows = zip(STATIC, users, conversion, revenue, strict=True)
    return {name: sums(*row, *spreads) for name, *row in rows}


def deployment():
    users = [1_121_219, 223_690, 222_024, 222_586, 221_871, 221_961, 20_097_353]
    revenue = [25.80, 29.48, 31.17, 33.11, 36.11, 36.68, 36.13]
    conversion = [2.152, 2.104, 2.101, 2.091, 2.064, 2.054, 2.127]
    rows = zip([*STATIC, "LAAL"], users, conversion, revenue, strict=True)
    return {name: sums(*row, 2, 0.08 * sqrt(users[-1])) for name, *row in rows}


def test_the_weight_rounds_to_a_hundredth():
    results = collected(calibration.revenue_weight(first_experiment(), PAPER))
    assert round(calibration.suggested_weight(results), 2) == 0.01


def test_the_default_load_is_4_because_busy_queries_do_not_count():
    """The paper's rewards on low-volume searches, beside made-up busy ones that favour 6 ads."""
    searches = [1_787_515, 354_797, 335_833, 338_457, 334_132, 336_299]
    rewards = [0.519, 0.514, 0.536, 0.537, 0.531, 0.526]
    volumes = [
        {"cohort": name, "earlier_searches": earlier, "searches": count, **moments(count, *y)}
        for name, count, reward in zip(STATIC, searches, rewards, strict=True)
        for earlier, y in ((10, (0.4, 100 * (reward - 0.4))), (11, (0.4, 9 * PAPER.loads[name])))
    ]
    results = Results()
    calibration.calibrate(results, first_experiment(), volumes, PAPER)
    assert calibration.suggestions(results, Comparability())["default_ad_load"] == 4


def test_the_best_uniform_load_moves_from_3_to_5():
    results = collected(uniform_benchmark(deployment(), first_experiment(), PAPER))
    best = results.select("uniform_benchmark", outcome="ad_load")
    assert {e.group: e.estimate for e in best} == {"history": 3, "period": 5}


def test_the_policy_earns_2_488_a_user_which_is_clearly_above_five_ads():
    comparisons = Comparisons.among(deployment(), PAPER, by_totals=False)
    assert round(comparisons.level("LAAL", "reward")[0], 3) == 2.488
    for findings in (relative_effects(comparisons), confidence_sequence(comparisons, 22)):
        (gain,) = (e for e in findings if (e.outcome, e.group) == ("reward", "T5"))
        assert gain.estimate == pytest.approx(0.026, abs=0.0005)
        assert gain.side_of(0) == 1
