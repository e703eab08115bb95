"""Randomness that is a function of what it is about, so that any hour can be drawn alone."""

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def stream(seed: int, purpose: str, hour: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, crc32(purpose.encode()), hour % 2**32])


def uniform_of(keys: NDArray[np.int64]) -> NDArray[np.float64]:
    """Returns a fixed number in [0, 1) for each key, by the SplitMix64 finaliser."""
    bits = keys.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


def around_one(random: np.random.Generator, spread: float, size: int) -> NDArray[np.float64]:
    """Draws log-normal factors with a mean of 1."""
    return random.lognormal(-(spread**2) / 2, spread, size)
