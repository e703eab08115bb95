"""Small matrices in bulk. The last axis runs over queries, which NumPy handles fastest."""

from itertools import product
from typing import Any

import numpy as np

from elaal.policy.pooled.history import Floats

_EM_ROUNDS = 25
"""The number of EM steps that fit a mixture's shares. With fewer, they stay nearer the prior."""


def ratio(top: Any, bottom: Any) -> Floats:
    """Divides `top` by `bottom`, with 0 where `bottom` is not positive."""
    quotient = np.zeros(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    np.divide(top, bottom, out=quotient, where=np.asarray(bottom) > 0)
    return quotient


def sums_by(groups: Any, values: Floats, size: int) -> Floats:
    """Adds up the values of each of `size` groups."""
    return np.asarray(np.bincount(groups, values, size), np.float64)


def invert(matrices: Floats) -> tuple[Floats, Floats]:
    """Returns the inverses and log determinants of positive definite matrices, by sweeping.

    On thousands of 6 by 6 matrices this is several times faster than `numpy.linalg`.
    """
    swept, log_determinant = matrices.copy(), np.zeros(matrices.shape[-1])
    for index in range(len(swept)):
        pivot = swept[index, index].copy()
        scaled = swept[index] / pivot
        swept -= swept[index][:, None] * scaled
        swept[index] = swept[:, index] = scaled
        swept[index, index] = -1 / pivot
        log_determinant += np.log(pivot)
    return -swept, log_determinant


def solve_non_negative(matrix: Floats, target: Floats) -> Floats:
    """Returns the `x >= 0` that minimises `x · matrix · x / 2 - target · x`, for a few unknowns.

    It tries every set of them as the positive ones. SciPy's solver takes longer to import than
    the whole policy takes to run.
    """
    feasible = []
    for positive in map(np.array, product((False, True), repeat=len(target))):
        x = np.zeros(len(target))
        x[positive] = np.linalg.solve(matrix[positive][:, positive], target[positive])
        feasible += [x] if (x >= 0).all() else []
    return max(feasible, key=lambda x: float(target @ x))


def apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("abq,bq->aq", matrices, vectors))


def outer(left: Floats, right: Floats) -> Floats:
    return left[:, None] * right


def sandwich(matrix: Floats, matrices: Floats) -> Floats:
    """Returns `matrix @ m @ matrix.T` for each `m` of `matrices`."""
    return np.asarray(matrix @ np.tensordot(matrix, matrices, 1))


def mixture_weights(log_likelihood: Floats, prior_counts: Floats) -> Floats:
    """Returns the chance of each component (rows) for each query, with shares learned by EM.

    `prior_counts` are queries that are added to each component in every step, as under a Dirichlet
    prior. The shares start in proportion to them.
    """
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=0))
    shares = prior_counts / prior_counts.sum()
    for _ in range(_EM_ROUNDS):
        counts = shares * (likelihood @ (1 / (shares @ likelihood))) + prior_counts
        shares = counts / counts.sum()
    return np.asarray(shares[:, None] * likelihood / (shares @ likelihood))
