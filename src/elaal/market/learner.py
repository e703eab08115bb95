"""The production policy, fed a simulated market's hourly counts."""

from collections import deque

import numpy as np

from elaal.market.searches import Integers, Searches
from elaal.market.truth import Market
from elaal.policy import laal
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.settings import Settings


class Learner:
    def __init__(self, market: Market, settings: Settings) -> None:
        self._market, self._settings = market, settings
        self._window = np.zeros((3, market.size - 1, len(market.arms)))
        self._hours: deque[tuple[Integers, np.ndarray]] = deque()

    def table(self, hour: int) -> Integers:
        policy = self._settings.policy
        searches, conversions = self._window[:2].astype(np.int64)
        counts = ArmCounts(self._market.arms, searches, conversions, self._window[2])
        loads = np.append(laal.choose(counts, policy), UNDECIDED)
        return np.where(loads == UNDECIDED, policy.default_ad_load, loads)

    def observe_searches(self, hour: int, searches: Searches) -> None:
        in_cohort = searches.cohort < len(self._settings.cohorts.shares)
        seen = searches.where(in_cohort & (searches.query < self._market.size - 1))
        arms = self._market.arms
        cells, cell = np.unique(
            seen.query * len(arms) + np.searchsorted(arms, seen.ad_load), return_inverse=True
        )
        sums = np.array([np.bincount(cell, w) for w in (None, seen.converted, seen.revenue)])
        self._window.reshape(3, -1)[:, cells] += sums
        self._hours.append((cells, sums))
        if len(self._hours) > self._settings.policy.window_hours:
            cells, sums = self._hours.popleft()
            self._window.reshape(3, -1)[:, cells] -= sums
