import re
from decimal import Decimal

import numpy as np
import pytest
import yaml

from benchmarks.report_error_rates import mart_row
from elaal.evidence.estimate import Results
from elaal.evidence.paper.calibration import (
    Recommendation,
    calibrate,
    default_ad_load,
    revenue_weight,
    suggestions,
)
from elaal.evidence.verdict.comparability import Comparability
from elaal.report.advice import advice
from elaal.settings import Settings
from tests.evidence.made_up import PAPER, collected, design, moments, sums, sums_of


@pytest.mark.parametrize(
    ("cohorts", "reason"),
    [
        ({"C": sums(99, 0.5, 1, 1), "T2": sums(99, 0.4, 2, 1)}, "do not clearly fall"),
        ({"C": sums(100, 1, 1), "T2": sums(100, 2, 2)}, "clearly rise together"),
        ({"C": sums(100, 2, 0), "T2": sums(100, 1, 0)}, "no revenue"),
        ({"C": sums(100, 2, 3), "T2": sums(100, 1, 3)}, "same revenue"),
        ({"C": sums(100, 2, 1), "LAAL": sums(100, 1, 2)}, "two static cohorts"),
    ],
)
def test_no_weight_is_suggested_without_a_clear_trade_off(cohorts, reason):
    results = collected(revenue_weight(cohorts, PAPER))
    assert results.estimates == []
    assert reason in results.skipped["it"]


def test_the_weights_error_matches_its_spread_over_experiments():
    random, weights = np.random.default_rng(0), []
    for _ in range(300):
        cohorts = {}
        for name, load in PAPER.loads.items():
            c = random.poisson(3 - 0.2 * load, 2000)
            r = 10 * load + 8 * (c - 3 + 0.2 * load) + random.exponential(10, 2000)
            money = [Decimal(total) for total in (r.sum(), r @ r, c @ r)]
            cohorts[name] = sums_of(2000, int(c.sum()), money[0], int(c @ c), *money[1:])
        weights += revenue_weight(cohorts, PAPER)
    estimates = [weight.estimate for weight in weights]
    assert np.mean(estimates) == pytest.approx(0.02, rel=0.01)
    assert np.mean([w.std_error for w in weights]) == pytest.approx(np.std(estimates), rel=0.1)


def test_low_volume_ends_at_exactly_the_static_share_of_the_minimum():
    def row(cohort, earlier_searches, conversion):
        counts = {"cohort": cohort, "earlier_searches": earlier_searches, "searches": 10}
        return mart_row(sums(10, conversion, 0)) | counts

    volumes = [row("C", 0, 1), row("T2", 10, 2), row("T3", 0, 2), row("C", 11, 9)]
    results = collected(default_ad_load(volumes, {"current": PAPER}, PAPER))
    assert results.find("default_ad_load", outcome="ad_load").estimate == 2
    assert set(results.skipped) == {"it/T4", "it/T5", "it/T6"}


def calibrated(low_volume, searches=20_000, users=200_000, **policy):
    """A shop where 5 ads earn 0.05 more than 1 and lose 0.005 conversions, so they tie at 0.1."""
    by_load = {"C": (0.037, 0.03), "T3": (0.034, 0.06), "T5": (0.032, 0.08)}
    cohorts = {name: sums(users, *means, 0.2, 0.2) for name, means in by_load.items()}
    volumes = [
        {"cohort": name, "earlier_searches": 0, "searches": searches}
        | moments(searches, *means, 0.2, 0.2)
        for name, means in (by_load | low_volume).items()
    ]
    results, own = Results(), design(default_ad_load=3, **policy)
    calibrate(results, cohorts, volumes, own)
    said = "\n".join(advice(results, own, Comparability()))
    return Recommendation.of(results, own).to_document(), said, results


def test_a_load_that_leads_by_the_old_weight_or_by_luck_is_not_paired_with_the_new_weight():
    pair, said, results = calibrated({"C": (0.038, 0.03)})
    assert [e.estimate for e in results.select("default_ad_load", outcome="ad_load")] == [1, 1]
    assert pair == {"revenue_weight": 0.1, "default_ad_load": 3}
    assert re.findall(r"(?m)^policy\.(\w+): ([\d.]+)", said) == [
        (k, f"{v}") for k, v in pair.items()
    ]
    assert said.index("earn about the same") < said.index("reward in money") < said.index("0.1 (")


def test_a_load_that_clearly_leads_at_the_new_weight_is_suggested_with_its_cost():
    pair, said, results = calibrated({"T5": (0.030, 0.18)}, searches=200_000)
    assert suggestions(results, Comparability())["default_ad_load"] == 1
    assert pair == {"revenue_weight": 0.1, "default_ad_load": 5}
    assert "revenue by +200.0% and conversions by −11.8%" in said


@pytest.mark.parametrize(
    ("policy", "pair"),
    [
        ({}, {"revenue_weight": 0.01, "default_ad_load": 3}),
        ({"revenue_weight": 0.02}, {"revenue_weight": 0.02, "default_ad_load": 1}),
        ({"reward": {"revenue": 1, "conversion": 5}}, {"default_ad_load": 5}),
    ],
)
def test_without_a_new_weight_a_load_rests_only_on_a_reward_that_the_owner_chose(policy, pair):
    found, said, _ = calibrated({}, searches=500_000, users=500, **policy)
    assert found == pair
    assert ("default_ad_load: no suggestion" in said) == (not policy)


def test_the_rewards_that_it_shows_are_accepted():
    said = calibrated({})[1]
    metrics = yaml.safe_load(re.search(r"metrics: ({.*?}})", said)[1])
    rewards = [yaml.safe_load(own) for own in re.findall(r"policy.reward: ({.*?})", said)]
    accepted = [Settings(metrics=metrics, policy={"reward": own}).policy.weights for own in rewards]
    assert accepted == [{"revenue": 1, "conversion": 5}, {"revenue": 1, "order_value": 0.12}]
