"""One option for each query, so that their value is greatest and their cost within a capacity.

This is the greedy solution of a multiple-choice knapsack. Steps along each query's convex hull of
value against cost are bought in the order of their *rate*, which is value per cost, until one does
not fit. That is the table that a constant weight would give. Smaller steps then use what is left.

Arrays are by option and query. An option that a query may not have has a value of minus infinity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elaal.policy.pooled.history import Floats

Indices = NDArray[np.intp]

_FILLING_ROUNDS = 20
"""The most rounds that buy later steps, after one step did not fit."""
_SINGLE_MOVES = 3
"""The most changes of one query each that then use what is still left."""


class Packing(NamedTuple):
    options: Indices
    rate: float | None
    """The value for each unit of cost at which the capacity ran out. None if it did not."""


class Knapsack:
    """A greedy solver that starts each query at its cheapest option and buys steps up by rate."""

    def __init__(self, value: Floats, cost: Floats) -> None:
        self._value, self._cost = value, np.where(np.isfinite(value), cost, np.inf)
        self._queries = np.arange(value.shape[1])
        # argmax keeps the first of equals, here and below, which is the option with fewer ads.
        self._cheapest = np.where(self._cost == self._cost.min(axis=0), value, -np.inf).argmax(0)
        query, option, extra, rate = self._steps_along_hulls()
        order = np.argsort(-rate, kind="stable")
        self._query, self._option = query[order], option[order]
        self._extra, self._rate = extra[order], rate[order]

    def pack(self, capacity: float) -> Packing:
        """Returns the best options found within the capacity, or the cheapest if nothing fits."""
        options, steps = self._cheapest.copy(), np.arange(len(self._rate))
        left = capacity - self._cost[options, self._queries].sum()
        affordable = int(np.searchsorted(np.cumsum(self._extra), left, "right"))
        rate = float(self._rate[affordable]) if affordable < len(steps) else None
        # A busy query's step may be too large for what is left, where smaller ones still fit.
        for _ in range(_FILLING_ROUNDS):
            bought, steps = np.split(steps, [affordable])
            last = bought[::-1][np.unique(self._query[bought[::-1]], return_index=True)[1]]
            options[self._query[last]] = self._option[last]
            left -= self._extra[bought].sum()
            too_large = steps[self._extra[steps] > left]
            barred_from = np.full(len(options), len(self._rate))
            np.minimum.at(barred_from, self._query[too_large], too_large)
            steps = steps[steps < barred_from[self._query[steps]]]
            if not len(steps):
                break
            affordable = int(np.searchsorted(np.cumsum(self._extra[steps]), left, "right"))
        return Packing(options if rate is None else self._improved(options, capacity), rate)

    def _steps_along_hulls(self) -> tuple[Indices, Indices, Floats, Floats]:
        """Returns each step's query, new option, extra cost and rate.

        A query's rates never rise.
        """
        query, option = self._queries, self._cheapest
        rate, steps = np.full(len(query), np.inf), []
        for _ in self._value:
            gain = self._value[:, query] - self._value[option, query]
            extra = self._cost[:, query] - self._cost[option, query]
            rates = np.divide(gain, extra, out=np.zeros(gain.shape), where=(gain > 0) & (extra > 0))
            goes_on = np.flatnonzero(rates.max(axis=0) > 0)
            query, option = query[goes_on], rates.argmax(axis=0)[goes_on]
            rate = np.minimum(rate[goes_on], rates[option, goes_on])
            steps.append((query, option, extra[option, goes_on], rate))
        queries, options, extras, all_rates = map(np.concatenate, zip(*steps, strict=True))
        return queries, options, extras, all_rates

    def _improved(self, options: Indices, capacity: float) -> Indices:
        """Returns the options after a few single moves that add value within the capacity.

        The hulls pass over options that are poor for their cost, though only those may fit.
        """
        for _ in range(_SINGLE_MOVES):
            cost, value = self._cost[options, self._queries], self._value[options, self._queries]
            gain = np.where(self._cost - cost <= capacity - cost.sum(), self._value - value, 0)
            option, query = np.unravel_index(gain.argmax(), gain.shape)
            if gain[option, query] <= 0:
                break
            options[query] = option
        return options
