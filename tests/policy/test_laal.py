from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from elaal.metrics import CONVERSION, REVENUE
from elaal.policy import laal
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.settings import PolicySettings
from tests import reference


def choose(cells, **policy):
    """`cells` maps each arm to one query's searches, conversions and revenue."""
    searches, conversions, revenue = (
        np.array([column]) for column in zip(*cells.values(), strict=True)
    )
    counts = ArmCounts(
        tuple(cells), searches, {CONVERSION: conversions, REVENUE: revenue.astype(float)}
    )
    return laal.choose(counts, PolicySettings(**policy))[0]


def test_exactly_m_searches_are_enough():
    assert choose({1: (50, 1, 0), 2: (50, 9, 0)}) == 2
    assert choose({1: (50, 1, 0), 2: (49, 9, 0)}) == UNDECIDED


def test_an_arm_without_searches_competes_with_means_of_zero():
    assert choose({0: (0, 0, 0), 3: (1000, 2, 0)}) == 0
    assert choose({0: (0, 0, 0), 3: (1000, 4, 0)}) == 3


def test_equal_scores_go_to_fewer_ads_even_where_floats_differ():
    assert 0.07 * 100 > 7
    assert choose({1: (100, 0, 0), 2: (100, 0, 0)}, tie_break=0) == 1
    assert choose({1: (100, 7, 0), 2: (100, 0, 100)}, tie_break=0, revenue_weight=0.07) == 1
    assert choose({1: (1000, 300, 0), 2: (1000, 301, 0)}, smoothing=0) == 1


@pytest.mark.parametrize("seed", range(20))
def test_small_random_windows_agree_with_exact_arithmetic(seed):
    random = Random(seed)
    arms = sorted(random.sample(range(12), random.randint(2, 7)))
    policy = {
        "revenue_weight": random.choice([0, 0.01, 0.07]),
        "tie_break": random.choice([0, 0.001, 0.1]),
        "smoothing": random.choice([0, 1e-6]),
        "min_searches": random.randint(0, 6),
    }
    for _ in range(50):
        searches = [
            {
                "query": "q",
                "arm": random.choice(arms),
                "conversion": random.choice([0, 1, 7]),
                "revenue": Fraction(Decimal(random.choice(["0", "100", "0.1"]))),
            }
            for _ in range(random.randint(0, 10))
        ]
        pulls = {arm: [s for s in searches if s["arm"] == arm] for arm in arms}
        cells = {
            arm: (
                len(own),
                sum(s["conversion"] for s in own),
                float(sum(s["revenue"] for s in own)),
            )
            for arm, own in pulls.items()
        }
        expected = reference.algorithm_1(searches, arms, policy).get("q", UNDECIDED)
        assert choose(cells, **policy) == expected
