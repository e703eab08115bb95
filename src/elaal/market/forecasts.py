"""The column `expected_revenue`: what the auction thinks that a search should earn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.chance import around_one, stream
from elaal.market.truth import Market, Rates

_CLICKS_PER_PAYMENT, _MOST_CLICKS = 10, 0.9
_NOISE = {"clicks": 0.6, "predictions": 0.8}
"""The spread of the logarithm of one search's value."""
# Each further ad is overrated, and each query has a bias of its own, in level and in slope.
_BIAS_PER_AD, _LEVEL_BIAS_SPREAD, _SLOPE_BIAS_SPREAD = 0.08, 0.4, 0.02
_GARBLED_UNITS = 100


class Forecast(NamedTuple):
    """The distribution of one hour's expected revenue. Arrays are laid out as in `Rates`."""

    chance: Floats
    """The chance that a search has a value, if nobody paid for it."""
    chance_if_paid: Floats
    value: Floats
    """The mean of such a value."""
    noise: float

    @classmethod
    def of(cls, market: Market, rates: Rates, hour: int) -> "Forecast | None":
        shape = market.shape
        if not shape.expected_revenue:
            return None
        random = stream(shape.seed, "biases")
        level = around_one(random, _LEVEL_BIAS_SPREAD, market.size)
        slope = _BIAS_PER_AD + _SLOPE_BIAS_SPREAD * random.standard_normal(market.size)
        mean = rates.revenue * level[:, None] * np.exp(np.outer(slope, market.arms))
        chance = np.ones(mean.shape)
        if shape.expected_revenue == "clicks":
            chance = np.clip(_CLICKS_PER_PAYMENT * rates.paid, 1e-12, _MOST_CLICKS)
            chance = np.maximum(chance, rates.paid)
        value, noise = mean / chance, _NOISE[shape.expected_revenue]
        if shape.garbled_from is not None and hour >= shape.garbled_from:
            other = random.permutation(market.size)
            return cls(chance[other], chance[other], _GARBLED_UNITS * value[other], noise)
        # Whoever paid has clicked, so the two share their luck.
        return cls((chance - rates.paid) / (1 - rates.paid), np.ones(mean.shape), value, noise)

    def for_searches(
        self,
        random: np.random.Generator,
        row: NDArray[np.int64],
        arm: NDArray[np.intp],
        paid: NDArray[np.bool_],
    ) -> Floats:
        chance = np.where(paid, self.chance_if_paid[row, arm], self.chance[row, arm])
        has_value = random.random(len(row)) < chance
        return has_value * self.value[row, arm] * around_one(random, self.noise, len(row))

    def for_cells(self, random: np.random.Generator, searches: Floats, paid: Floats) -> Floats:
        """Draws the count of searches with a value, their sum and squares, by arm and row.

        A sum is drawn whole, with the mean and variance that it would have search by search.
        """
        count = random.binomial((searches - paid).astype(np.int64), self.chance.T)
        count += random.binomial(paid.astype(np.int64), self.chance_if_paid.T)
        variance = np.expm1(self.noise**2)
        total = random.gamma(count / variance, variance * self.value.T)
        squares = (total**2 + variance * (count - 1) * total * self.value.T) / np.maximum(count, 1)
        return np.array([count, total, squares])
