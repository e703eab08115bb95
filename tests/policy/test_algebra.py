import numpy as np
from scipy.optimize import nnls

from elaal.policy.pooled.algebra import invert, solve_non_negative


def test_the_non_negative_solution_is_scipys():
    random, positives = np.random.default_rng(3), set()
    for _ in range(200):
        design, response = random.normal(size=(5, 3)), random.normal(size=5)
        solution = solve_non_negative(design.T @ design, design.T @ response)
        np.testing.assert_allclose(solution, nnls(design, response)[0], atol=1e-9)
        positives.add(np.count_nonzero(solution))
    assert positives == {0, 1, 2, 3}


def test_bulk_inverses_agree_with_numpy():
    roots = np.random.default_rng(0).normal(size=(50, 5, 8))
    matrices = roots @ roots.mT
    inverses, log_determinants = invert(matrices.transpose(1, 2, 0))
    assert np.allclose(inverses.transpose(2, 0, 1), np.linalg.inv(matrices))
    assert np.allclose(log_determinants, np.linalg.slogdet(matrices).logabsdet)
