"""What the comparisons show: by which measure, for which pairs, and how long the rest will take."""

from dataclasses import dataclass
from math import log, sqrt
from typing import Self

from elaal.evidence.estimate import ERROR_RATE
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons, Pair, Ratio
from elaal.evidence.verdict.headline import boundary, relative_searches
from elaal.evidence.verdict.waiting import days_to_show


@dataclass(frozen=True)
class Wait:
    """The days to a verdict on `pair`, if its true difference is the one seen. None is too many."""

    pair: Pair
    difference: float
    days: int | None
    even_share: float
    """The share of each side, if the users that the two can draw on were split evenly."""
    days_at_even_shares: int | None
    """The days to a verdict at even shares, counted from that change."""


@dataclass(frozen=True)
class Verdict:
    comparisons: Comparisons
    days_of_traffic: float
    per_search: bool
    """Whether means per search lead, which they do unless their assumption is in doubt."""

    @classmethod
    def reach(
        cls, comparisons: Comparisons, comparability: Comparability, days_of_traffic: float
    ) -> Self:
        per_search = (
            bool(comparisons.everyone and comparisons.pairs)
            and comparability == Comparability()
            and not any(change.side_of(0) for change in relative_searches(comparisons))
        )
        return cls(comparisons, days_of_traffic, per_search)

    @property
    def question(self) -> Pair | None:
        """Returns the pair that matters most: the challenge, or that with the best fixed load."""
        return self.comparisons.challenge or next(reversed(self.comparisons.pairs), None)

    def side(self, pair: Pair) -> int:
        """Returns 1 where the subject clearly earns more reward, -1 where less, and otherwise 0."""
        ratio = self._reward(pair)
        return self._side(ratio, self._error_rate(pair)) if ratio else 0

    def holds_per_user(self, pair: Pair) -> bool:
        ratio = self.comparisons.ratio(pair, "reward")
        return ratio is not None and self._side(ratio, self._error_rate(pair)) == self.side(pair)

    @property
    def hardest(self) -> Pair | None:
        """Pairs the policy with the fixed load that leads per search, if that measure counts.

        The pairs pick their best fixed load per user, which may be another.
        """
        comparisons = self.comparisons
        if not (self.per_search and comparisons.policy and comparisons.fixed):
            return None
        rewards = {n: comparisons.level(n, "reward", per_search=True) for n in comparisons.fixed}
        return Pair(comparisons.policy, max(rewards, key=lambda name: rewards[name].value))

    @property
    def is_win_premature(self) -> bool:
        """Returns whether the policy beats the best fixed load per user but not that per search."""
        hardest = self.hardest
        return bool(
            hardest and self.side(list(self.comparisons.pairs)[-1]) > 0 >= self.side(hardest)
        )

    def wait(self, calendar_days: float) -> Wait | None:
        """Estimates the wait for a verdict, or returns None if there is none to wait for."""
        pair = self.question
        if pair and pair != self.comparisons.challenge and self.side(pair) >= 0:
            pair = self.hardest or pair
        ratio = pair and self._reward(pair)
        if not (pair and ratio) or self.side(pair):
            return None
        lift, rate = ratio.value - 1, self._error_rate(pair)
        return self.wait_for(pair, lift, log(ratio.value), ratio.log_error, calendar_days, rate)

    def wait_for(
        self,
        pair: Pair,
        lift: float,
        effect: float,
        std_error: float,
        calendar_days: float,
        error_rate: float,
    ) -> Wait | None:
        """Estimates the wait until a `lift` shows, which is tested as `effect` with this error."""
        shares = self.comparisons.design.shares
        if not all(map(shares.get, pair)):
            return None
        error = std_error * sqrt(self.days_of_traffic)
        pace, even = self.days_of_traffic / calendar_days, self._even_share(pair)
        days = days_to_show(
            effect, error, error_rate=error_rate, days_so_far=self.days_of_traffic, pace=pace
        )
        even_error = error * sqrt(2 / even / sum(1 / shares[name] for name in pair) / pace)
        return Wait(pair, lift, days, even, days_to_show(effect, even_error))

    def _reward(self, pair: Pair) -> Ratio | None:
        return self.comparisons.ratio(pair, "reward", per_search=self.per_search)

    def _side(self, ratio: Ratio, error_rate: float) -> int:
        return ratio.estimate("", boundary(self.days_of_traffic, error_rate)).side_of(0)

    def _error_rate(self, pair: Pair) -> float:
        """Returns the pair's error rate, divided by the number of pairs that it was picked from.

        Any pair but the planned ones is a pick among the fixed loads.
        """
        picks = self.comparisons.pairs.get(pair, len(self.comparisons.fixed))
        return ERROR_RATE / picks

    def _even_share(self, pair: Pair) -> float:
        design = self.comparisons.design
        if pair.subject in design.loads:
            return design.assigned_share / 2
        return sum(design.shares.get(name, 0) for name in design.adaptive_names) / 2
