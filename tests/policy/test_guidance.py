"""Expected revenue, in a market where rare payments are all that tells the loads apart."""

import numpy as np
import pytest

from elaal.metrics import REVENUE
from elaal.policy import pooled
from elaal.settings import PolicySettings
from tests.policy.histories import ALONG, draw_history

QUERIES = 150
_random = np.random.default_rng(0)
VOLUMES = 4000 / np.sqrt(np.arange(1, QUERIES + 1))
PAID = _random.lognormal(-4.5, 0.8, QUERIES) * np.exp(
    np.outer(ALONG - 0.5, _random.normal(0, 0.6, QUERIES))
)
BIAS = _random.lognormal(0, 0.4, QUERIES) * np.exp(0.7 * ALONG)[:, None]
OTHER = _random.permutation(QUERIES)


def posteriors_with(expected):
    history = draw_history(
        VOLUMES, lambda age, arm, query: (0.5, PAID[arm, query]), expected=expected
    )
    return pooled.estimate(history)


def share_of_gain(posteriors):
    earned = PAID[posteriors.mean({REVENUE: 1}).argmax(axis=0), np.arange(QUERIES)] @ VOLUMES
    fixed = (PAID @ VOLUMES).max()
    return (earned - fixed) / (PAID.max(axis=0) @ VOLUMES - fixed)


def biased(age, arm, query):
    return (PAID * BIAS)[arm, query]


@pytest.fixture(scope="module")
def without():
    return posteriors_with(None)


@pytest.mark.parametrize(
    "expected",
    [
        biased,
        lambda age, *cell: biased(age, *cell) * np.where(age < 24, 1e4, 1),
        lambda age, *cell: biased(age, *cell) * (age < 72),
        lambda age, *cell: biased(age, *cell) * (age >= 24),
    ],
    ids=["throughout", "in new units", "only lately", "no longer"],
)
def test_a_biased_forecast_finds_better_loads_and_its_bias_is_taken_out(without, expected):
    posteriors = posteriors_with(expected)
    assert share_of_gain(posteriors) > share_of_gain(without) + 0.15
    assert posteriors.guidance.trust.level > 0.6
    # Left in, the bias by load would double the revenue of six ads against one.
    np.testing.assert_allclose(
        posteriors.mean({REVENUE: 1}) @ VOLUMES, 100 * PAID @ VOLUMES, rtol=0.2
    )


@pytest.mark.parametrize(
    "expected",
    [
        lambda age, arm, query: 1,
        lambda age, arm, query: biased(age, arm, OTHER[query]),
        lambda age, arm, query: biased(age, arm, np.where(age < 48, OTHER[query], query)),
        lambda age, arm, query: PAID[5 - arm, query],
    ],
    ids=["noise", "another query's", "broken lately", "loads reversed"],
)
def test_a_worthless_forecast_does_no_harm(without, expected):
    assert share_of_gain(posteriors_with(expected)) > share_of_gain(without) - 0.03


def test_a_forecast_of_nothing_changes_nothing(without):
    posteriors = posteriors_with(lambda age, arm, query: 0)
    assert posteriors.guidance is None
    assert (
        posteriors.mean(PolicySettings().weights) == without.mean(PolicySettings().weights)
    ).all()


@pytest.mark.parametrize("seed", range(12))
def test_any_thin_history_gives_finite_estimates(seed):
    random = np.random.default_rng(seed)
    arms, size = [(0, 2), (1, 2, 5)][seed % 2], random.integers(1, 6)
    is_logged = random.random((288, len(arms), size)) < random.choice([0.01, 0.5, 1], size)
    history = draw_history(
        random.choice([1, 20, 500], size),
        lambda age, arm, query: (0.5 * (seed % 3), 0.1 * (np.array(arms)[arm] > 0)),
        arms=arms,
        static_share=random.choice([0, 0.3, 1]),
        expected=lambda *cell: (
            is_logged[cell] * 10.0 ** (2 * cell[2] - 5) * np.array(arms)[cell[1]]
        ),
    )
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        posteriors = pooled.estimate(history)
        assert np.isfinite(posteriors.scores(PolicySettings())).all()
        assert np.isfinite(posteriors.covariance(PolicySettings().weights)).all()
