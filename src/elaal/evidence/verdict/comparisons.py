"""Which cohorts a verdict sets against each other, and the ratios of what they earned."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import erfc, exp, log, sqrt
from typing import Any, NamedTuple, Self

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.evidence.sums import Moments, Sums, by_cohort
from elaal.evidence.verdict.per_search import Level, level_per_search

FEWEST_USERS = 30
"""Below this a mean of skewed totals is too far from normal to judge a policy by."""


class Pair(NamedTuple):
    subject: str
    baseline: str


class Ratio(NamedTuple):
    outcome: str
    pair: Pair
    users: int
    value: float
    log_error: float
    """The standard error of the value's logarithm."""

    @property
    def p_value(self) -> float | None:
        return erfc(abs(log(self.value)) / self.log_error / sqrt(2)) if self.log_error else None

    def estimate(self, analysis: str, errors: float, p_value: float | None = None) -> Estimate:
        """Returns the relative effect, with an interval of `errors` standard errors each way."""
        reach = exp(min(errors * self.log_error, 20))  # a level near 0 would overflow
        return Estimate(
            analysis,
            self.outcome,
            self.pair.subject,
            estimate=self.value - 1,
            group=self.pair.baseline,
            std_error=self.value * self.log_error,
            ci_low=self.value / reach - 1,
            ci_high=self.value * reach - 1,
            p_value=p_value,
            n=self.users,
        )


@dataclass(frozen=True)
class Comparisons:
    design: Design
    cohorts: Mapping[str, Sums]
    """The sums of the cohorts that are large enough to take part."""
    by_totals: bool
    """Whether to compare IPW totals, not means per user, as the load affects who comes back."""
    everyone: Mapping[str, Sums] = field(default_factory=dict)
    """The sums of all cohorts, for means per search. It is empty where those are unknown."""
    given_pairs: Mapping[Pair, int] | None = None
    """The pairs to compare, if they were picked on other days than these."""
    _moments: dict[tuple[str, str], Moments] = field(default_factory=dict, init=False)

    @classmethod
    def among(
        cls,
        cohorts: Mapping[str, Sums],
        design: Design,
        *,
        by_totals: bool,
        everyone: Mapping[str, Sums] | None = None,
    ) -> Self:
        entrants = {
            name: cohorts[name]
            for name in design.in_order(cohorts)
            if cohorts[name].count >= FEWEST_USERS and (design.shares.get(name) or not by_totals)
        }
        return cls(design, entrants, by_totals, everyone or {})

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, Any]], design: Design, *, by_totals: bool) -> Self:
        """Builds the comparisons from the rows of `fct_verdict_cohorts`."""
        cohorts = by_cohort(rows)
        return cls.among(cohorts, design, by_totals=by_totals, everyone=cohorts)

    @property
    def fixed(self) -> list[str]:
        return [name for name in self.cohorts if name in self.design.loads]

    @property
    def policy(self) -> str | None:
        """Returns the cohort set against the fixed loads: the adaptive one, or a challenger."""
        return next((name for name in self.design.adaptive_names if name in self.cohorts), None)

    @property
    def challenge(self) -> Pair | None:
        """Pairs the adaptive cohort with the challenger, or returns None unless both take part.

        A challenger has to beat the adaptive cohort, and that has to beat a hold-out.
        """
        adaptive, challenger = self.design.adaptive, self.design.challenger
        if challenger is None or not {adaptive, challenger} <= set(self.cohorts):
            return None
        is_hold_out = self.design.hold_out_load is not None
        return Pair(adaptive, challenger) if is_hold_out else Pair(challenger, adaptive)

    @cached_property
    def pairs(self) -> dict[Pair, int]:
        """Returns the pairs to compare, each with the number from which the data picked it.

        The challenge is first, then the policy against the control and the best fixed load. Where
        no policy ran, the best of the other loads is set against the control.
        """
        if self.given_pairs is not None:
            return {p: n for p, n in self.given_pairs.items() if self.cohorts.keys() >= set(p)}
        control, policy = self.design.control, self.policy
        pairs = {self.challenge: 1} if self.challenge else {}
        baselines = [name for name in self.fixed if policy or name != control]
        if not baselines or not (policy or control in self.cohorts):
            return pairs
        best = max(baselines, key=lambda name: self.level(name, "reward").value)
        if not policy:
            return {Pair(best, control): len(baselines)}
        if control in self.cohorts:
            pairs[Pair(policy, control)] = 1
        return pairs | {Pair(policy, best): len(baselines)}

    def ratio(self, pair: Pair, outcome: str, *, per_search: bool = False) -> Ratio | None:
        """Returns the subject's outcome over the baseline's, or None if either has none of it."""
        sides = [self.level(name, outcome, per_search=per_search) for name in pair]
        if min(side.value for side in sides) <= 0:
            return None
        users = sum(self.cohorts[name].count for name in pair)
        log_error = sqrt(sum(side.variance / side.value**2 for side in sides))
        return Ratio(outcome, pair, users, sides[0].value / sides[1].value, log_error)

    def level(self, name: str, outcome: str, *, per_search: bool = False) -> Level:
        """Returns a cohort's mean or IPW total, with its variance.

        Unless `per_search` is set, `outcome` may be `searches` too.
        """
        moments = self._moments_of(name, outcome)
        if per_search and moments.total:
            return level_per_search(
                self.cohorts[name], self.everyone.values(), self.design.weights(outcome)
            )
        if not self.by_totals:
            return Level(moments.mean, (moments.std_error or 0) ** 2)
        # Without the factor 1 - w: a user who is in one cohort is missing from the other, and
        # that covariance takes the factor back out of their difference.
        share = self.design.shares[name]
        return Level(float(moments.total) / share, float(moments.squares) / share**2)

    def _moments_of(self, name: str, outcome: str) -> Moments:
        if outcome == "searches":
            sums = self.cohorts[name]
            return Moments(sums.count, sums.total("searches"), sums.total("searches_squared"))
        if (name, outcome) not in self._moments:
            self._moments[name, outcome] = self.cohorts[name].moments(self.design.weights(outcome))
        return self._moments[name, outcome]
