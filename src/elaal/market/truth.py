"""The true expected outcome of every query at every load, in any hour."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elaal.market import paper
from elaal.market.catalogue import MOST_CONVERSION, Floats, draw_catalogue
from elaal.market.chance import Integers, stream, uniform_of
from elaal.market.names import Texts, query_names
from elaal.market.shape import MarketShape
from elaal.metrics import CONVERSION, REVENUE, Weights, weighted_sum

PRICE_SPREAD = 0.6
"""The spread of the logarithm of one paid install's revenue, around its query's mean."""
_LEVEL_DRIFT = {"conversion": 0.04, "revenue": 0.2}
_GROWTH_DRIFT = {"conversion": 0.02, "revenue": 0.1}
_BRAND_PRICE = 550
_CLICKS_PER_INSTALL, _MOST_CLICKS = 20, 0.9


@dataclass(frozen=True)
class Rates:
    """Means per search: a row for each row of the catalogue, a column for each arm."""

    conversion: Floats
    paid: Floats
    revenue: Floats
    brand_on: NDArray[np.bool_]

    def reward(self, weights: Weights) -> Floats:
        return np.asarray(
            weighted_sum(weights, {CONVERSION: self.conversion, REVENUE: self.revenue})
        )


class _Wave(NamedTuple):
    """A slow swing for each query, with a period and a phase of its own."""

    period: Floats
    phase: Floats

    def at(self, hour: int) -> Floats:
        turns = hour / self.period + self.phase
        # Single precision is ample once whole turns are gone, and several times faster.
        angle = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
        return np.sin(angle).astype(np.float64)


def busyness(hour: int) -> float:
    """Returns an hour's expected searches over the mean hour's, which follows the time of day."""
    return 1 + 0.4 * float(np.cos(2 * np.pi * (hour % 24 - 18) / 24))


class Market:
    def __init__(self, shape: MarketShape, arms: tuple[int, ...] = paper.LOADS) -> None:
        self.shape, self.arms = shape, arms
        self.catalogue = queries = draw_catalogue(shape)
        self.size = len(queries.search_share)
        self.filled = np.minimum(np.array(arms), queries.bidders[:, None])
        """The slots that find a bidder."""
        random = stream(shape.seed, "dynamics")
        self._level_waves = {name: self._draw_wave(random, 2, 10) for name in _LEVEL_DRIFT}
        self._growth_waves = {name: self._draw_wave(random, 10, 40) for name in _GROWTH_DRIFT}
        self._campaign_hours = random.integers(4 * 24, 10 * 24, self.size)
        self._campaign_keys = random.integers(0, 2**40, self.size)
        self._bumps = shape.roughness * random.standard_normal(self.filled.shape)
        self._bumps[-1] = 0  # those of the rare queries cancel out
        # Both are 0 at one ad and 1 at six. Revenue saturates; crowding out goes on.
        bend, steps = queries.bend[:, None], (self.filled - 1) / 5
        saturating = (1 - np.maximum(self.filled, 1) ** (-0.3 * bend)) / (1 - 6 ** (-0.3 * bend))
        crowding = np.sign(steps) * np.minimum(np.abs(steps), 4) ** (0.85 / bend)
        self._response = {"conversion": crowding, "revenue": saturating}
        self._revenue_scale, self._revenue_tilt = self._fit_revenue_to_the_paper()

    def searches_in(self, hour: int) -> float:
        return self.shape.searches_per_hour * busyness(hour)

    def query_names(self, queries: Integers) -> Texts:
        return query_names(queries, self.size - 1)

    def brand_on(self, hour: int) -> NDArray[np.bool_]:
        campaign = (hour + self._campaign_keys) // self._campaign_hours
        return uniform_of(self._campaign_keys + (campaign << 20)) < self.catalogue.brand_on_share

    def rates(self, hour: int) -> Rates:
        queries, effect = self.catalogue, self.shape.effect
        owners, brand_on = self._curve_owners(hour), self.brand_on(hour)
        conversion = self._along_loads(
            "conversion", queries.conversion, queries.conversion_growth[owners], hour
        )
        revenue = self._along_loads(
            "revenue", queries.revenue, queries.revenue_growth[owners] + self._revenue_tilt, hour
        )
        revenue *= self._revenue_scale
        paid = revenue / queries.price[:, None]
        on = np.flatnonzero(brand_on)
        strength, (one_ad, six_ads) = queries.brand_strength[on, None], paper.BRAND_REVENUE
        from_brand = strength * (
            one_ad + (six_ads - one_ad) * effect * self._response["revenue"][on]
        )
        revenue[on] += from_brand
        paid[on] += from_brand / _BRAND_PRICE
        conversion[on] += strength * paper.BRAND_CONVERSION * (self.filled[on] > 0)
        conversion = np.clip(conversion + self._bumps, 0.01, MOST_CONVERSION)
        if self.arms[0] == 0:
            paid[:, 0] = revenue[:, 0] = 0
        if self.shape.paid_by_click:
            paid = np.minimum(_CLICKS_PER_INSTALL * paid, _MOST_CLICKS)
            return Rates(conversion, paid, revenue, brand_on)
        return Rates(conversion, np.minimum(paid, conversion), revenue, brand_on)

    def _along_loads(self, outcome: str, level: Floats, growth: Floats, hour: int) -> Floats:
        level = level * (1 + _LEVEL_DRIFT[outcome] * self._level_waves[outcome].at(hour))
        growth = growth + _GROWTH_DRIFT[outcome] * self._growth_waves[outcome].at(hour)
        curve = np.exp((self.shape.effect * growth)[:, None] * self._response[outcome])
        return np.asarray(level[:, None] * curve)

    def _curve_owners(self, hour: int) -> NDArray[np.int64]:
        """Returns, for each query, the query whose curve it has in this hour."""
        if not self.shape.unrelated and not self.shape.shift_hours:
            return np.arange(self.size)
        era = hour // self.shape.shift_hours if self.shape.shift_hours else 0
        return np.append(stream(self.shape.seed, "owners", era).permutation(self.size - 1), -1)

    def _draw_wave(self, random: np.random.Generator, fewest_days: int, most_days: int) -> _Wave:
        period = random.uniform(24 * fewest_days, 24 * most_days, self.size)
        phase = random.random(self.size)
        # The rare queries' swings cancel out.
        period[-1], phase[-1] = np.inf, 0
        return _Wave(period, phase)

    def _fit_revenue_to_the_paper(self) -> tuple[float, float]:
        """Returns the scale and tilt of revenue that match the paper's totals.

        The paper's segments and brands do not add up to its totals, so this closes the gap evenly.
        """
        queries = self.catalogue
        branded = queries.search_share @ (queries.brand_on_share * queries.brand_strength)
        totals = np.array(paper.REVENUE_PER_USER)[[0, -1]] / paper.CONTROL_SEARCHES_PER_USER
        one_ad, six_ads = totals - min(branded, 0.03) * np.array(paper.BRAND_REVENUE)
        weights = queries.search_share * queries.revenue
        scale = one_ad / weights.sum()
        return scale, np.log(six_ads / (scale * weights @ np.exp(queries.revenue_growth)))
