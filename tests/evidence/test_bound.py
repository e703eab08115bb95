"""The regret bound, against a case worked by hand."""

from dataclasses import replace

import pandas as pd
import pytest

from elaal.evidence.paper.bound import QueryFacts, bound_terms, measure, regret_bound, tuning
from tests.evidence.made_up import collected, design

DESIGN = replace(
    design(window_hours=2, min_searches=15_000, tie_break=0.004, smoothing=0.5),
    shares={"C": 0.25, "T2": 0.25, "LAAL": 0.5},
    loads={"C": 1, "T2": 2},
)
FACTS = QueryFacts(
    searches=50_000,
    hours=6,
    warm_up_searches=20_000,
    greedy_searches=8000,
    fallback_searches=4000,
    smallest_window=20_000,
    largest_window=20_000,
    support_lower=0.8,
    support_upper=1.2,
    reward_scale=2,
    variation_budget=0.1,
)


def head_hours():
    """Hour 4 is silent, so hours 2 and 3 have full windows and hour 5 has half of one."""
    rates = {0: (0.5, 0.5), 1: (0.5, 0.5), 2: (0.6, 0.45), 3: (0.6, 0.45), 5: (0.6, 0.35)}
    rows = [
        ("maps", 100 + hour, cohort, arm, searches, searches * rates[hour][arm - 1], 0.0, 2.0)
        for hour in rates
        for cohort, arm, searches in (("C", 1, 4000), ("T2", 2, 2000), ("LAAL", 1, 4000))
    ]
    columns = "query search_hour cohort arm searches conversions revenue greatest_reward"
    return pd.DataFrame(rows, columns=columns.split())


def test_the_facts_are_counted_from_the_hours():
    assert vars(measure(head_hours(), 6, DESIGN)) == pytest.approx(vars(FACTS))


def test_each_term():
    # An arm expects 0.8 * 0.25 * 20,000 = 4,000 searches. ln(3 * 2 * 50,000 / 0.05) = 15.6073,
    # so alpha = 0.088338 and n_min = 3,646.65. ln(12,000,000) = 16.3004, and ln(60) = 4.09434.
    assert bound_terms(FACTS, DESIGN) == pytest.approx(
        {
            "alpha": 0.088338,
            "warm_up": 20_000,
            "exploration": 30_000,  # 1.2 * 0.5 * 50,000
            "exploration_noise": 319.935,  # sqrt(25,000 * 4.09434)
            "estimation_noise": 756.411,  # 16,000 * sqrt(16.3004 / 7,293.3)
            "drift": 4000,  # 2 * 20,000 * 0.1
            "tie_break": 16,  # 0.004 / 2 * 8,000
            "smoothing": 2.19379,  # 8,000 / 3,646.65
            "fallback": 4000,
            "bound": 59_094.54,
        },
        rel=1e-5,
    )


def test_the_corollaries():
    # (216 / (0.2 * 50,000 * 0.01)) ^ (1/3), and 1.2 ^ -0.75 * 0.8 ^ -0.25 * (0.2 / 50,000) ^ 0.25.
    assert list(tuning(FACTS, DESIGN).values()) == pytest.approx([1.29266, 0.041244], rel=1e-4)


def test_there_is_no_bound_without_support():
    thin = bound_terms(replace(FACTS, smallest_window=150), DESIGN)
    assert thin == {"alpha": pytest.approx(1.02004, rel=1e-5)}
    assert bound_terms(replace(FACTS, support_lower=0), DESIGN) == {}


def test_the_bound_is_not_claimed_for_another_policy():
    pooled = replace(DESIGN, policy=DESIGN.policy.model_copy(update={"name": "pooled"}))
    assert "not pooled" in collected(regret_bound(head_hours(), 6, pooled)).skipped["it"]
