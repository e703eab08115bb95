"""The policy computes what a literal transcription of its formulas does."""

import numpy as np
import pandas as pd
import pytest

from elaal.metrics import BUILT_IN, CONVERSION
from elaal.policy import delay, pooled
from tests.policy import pooled_formulas
from tests.policy.histories import draw_history


@pytest.mark.parametrize(
    ("arms", "changed_at_age", "eras_kept"), [((0, 1, 4), 0, 3), ((1, 2, 3, 6), 24, 1)]
)
def test_estimates_are_those_of_the_formulas(arms, changed_at_age, eras_kept):
    def rates(age, arm, query):
        tilt = np.where(age < changed_at_age, 0.06, -0.06) * arm
        bump, jump = 0.3 * (query == 0) * (arm == 1), 0.3 * (query == 1) * (age < 40)
        conversion = np.where(query == 2, 0.99, 0.3 + tilt + bump + jump)
        return conversion, 0.02 * (1 + query % 4) * (1 + arm)

    history = draw_history(
        np.geomspace(4000, 20, 12),
        rates,
        arms=arms,
        static_share=0.6,
        piled=lambda age, query: (age // 17 + query) % len(arms),
        payment=lambda random, size: random.lognormal(3, 2, size),
    )
    posteriors, expected = pooled.estimate(history), pooled_formulas.posteriors(history)
    assert posteriors.metrics[CONVERSION].prior.eras_kept == eras_kept
    for posterior, (mean, covariance, kept) in zip(
        posteriors.metrics.values(), expected, strict=True
    ):
        assert posterior.prior.eras_kept == kept
        np.testing.assert_allclose(posterior.mean, mean, rtol=1e-6)
        np.testing.assert_allclose(posterior.covariance(), covariance, rtol=1e-5)


@pytest.mark.parametrize("newest", [-3, 1], ids=["outcomes lag", "outcomes run ahead"])
def test_the_allowance_for_delay_is_that_of_the_formulas(newest):
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        [(hour, wait) for hour in range(-60, 0) for wait in range(12) if hour + wait < newest],
        columns=["search_hour", "delay_hours"],
    )
    rows["outcomes"] = rows["conversions"] = 1 + random.poisson(3, len(rows))
    rows["revenue"] = random.lognormal(0, 3, len(rows)) - 0.1
    searches = random.integers(1, 100, 60)
    own = {"search_hour": range(-1, -61, -1), "searches": searches, "conversions": 2}
    traffic = pd.concat([rows, pd.DataFrame(own)]).fillna(0)
    history = draw_history(
        np.geomspace(2000, 20, 6),
        lambda age, arm, query: (0.4 - 0.03 * arm, 0.1 + 0.02 * arm),
        piled=lambda age, query: (age // 5 + query) % 6,
        window=12,
    )
    arrived = delay.Outcomes.of(rows, traffic, BUILT_IN).arrived(0, range(48))
    expected = [
        pooled_formulas.arrived(rows, "conversions", 120, 48),
        pooled_formulas.arrived(rows, "revenue", 0, 48),
    ]
    np.testing.assert_allclose([*arrived.shares.values()], expected, atol=1e-12)
    posteriors = pooled.estimate(history, arrived)
    for posterior, (mean, _, _) in zip(
        posteriors.metrics.values(),
        pooled_formulas.posteriors(history, expected, searches),
        strict=True,
    ):
        np.testing.assert_allclose(posterior.mean, mean, rtol=1e-6)
