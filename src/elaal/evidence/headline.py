"""The comparisons with which the report opens, and an interval for them that bears daily looks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import erfc, exp, log, sqrt
from statistics import NormalDist
from typing import NamedTuple, Self

from elaal.evidence.design import Design
from elaal.evidence.estimate import ERROR_RATE, OUTCOMES, Estimate, Gap, require
from elaal.evidence.sums import Sums

ANALYSES = ("relative_effect", "confidence_sequence")
FEWEST_USERS = 30
"""Below this a mean of skewed totals is too far from normal to judge a policy by."""
# The boundary is tightest at about 8 units of information, which this puts at two weeks.
_INFORMATION_PER_DAY = 8 / 14
_ONE_LOOK = NormalDist().inv_cdf(1 - ERROR_RATE / 2)


@dataclass(frozen=True)
class Comparisons:
    """The adaptive cohort against fixed loads; without one, the best load against the control."""

    design: Design
    cohorts: Mapping[str, Sums]
    by_totals: bool
    """Compare IPW totals, not means per user, because the load affects who comes back."""
    _levels: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict, init=False)

    @classmethod
    def among(cls, cohorts: Mapping[str, Sums], design: Design, *, by_totals: bool) -> Self:
        entrants = {
            name: cohorts[name]
            for name in design.in_order(cohorts)
            if cohorts[name].count >= FEWEST_USERS and (design.shares.get(name) or not by_totals)
        }
        return cls(design, entrants, by_totals)

    @property
    def fixed(self) -> list[str]:
        return [name for name in self.cohorts if name in self.design.loads]

    @cached_property
    def pairs(self) -> dict[tuple[str, str], int]:
        """Each subject and baseline, with the number of pairs from which the data picked it."""
        control, adaptive = self.design.control, self.design.adaptive
        has_adaptive = adaptive in self.cohorts
        rivals = [name for name in self.fixed if has_adaptive or name != control]
        if not rivals or not (has_adaptive or control in self.cohorts):
            return {}
        best = max(rivals, key=lambda name: self.level(name, "reward")[0])
        if not has_adaptive:
            return {(best, control): len(rivals)}
        planned = {(adaptive, control): 1} if control in self.cohorts else {}
        return planned | {(adaptive, best): len(rivals)}

    def level(self, name: str, outcome: str) -> tuple[float, float]:
        """A cohort's outcome, and its variance."""
        if (name, outcome) not in self._levels:
            self._levels[name, outcome] = self._level(name, outcome)
        return self._levels[name, outcome]

    def _level(self, name: str, outcome: str) -> tuple[float, float]:
        moments = self.cohorts[name].moments(outcome, self.design.weight)
        if not self.by_totals:
            return moments.mean, (moments.std_error or 0) ** 2
        # Without the factor 1 - w: a user who is in one cohort is missing from the other, and
        # that covariance takes the factor back out of their difference.
        share = self.design.shares[name]
        return float(moments.total) / share, float(moments.squares) / share**2


def relative_effects(comparisons: Comparisons) -> Iterator[Estimate | Gap]:
    """Subject over baseline, less 1, with the interval for one look. `group` is the baseline."""
    for ratio in _ratios(comparisons):
        if isinstance(ratio, Gap):
            yield ratio
        else:
            yield ratio.estimate("relative_effect", _ONE_LOOK, ratio.p_value)


def confidence_sequence(
    comparisons: Comparisons, days_of_traffic: float
) -> Iterator[Estimate | Gap]:
    """The same effects, with intervals that all hold at once over a period that keeps growing.

    `days_of_traffic` is the period's searches over those of its first 24 hours.
    """
    for ratio in _ratios(comparisons):
        if isinstance(ratio, Gap):
            yield ratio
        else:
            error_rate = ERROR_RATE / comparisons.pairs[ratio.subject, ratio.baseline]
            yield ratio.estimate("confidence_sequence", boundary(days_of_traffic, error_rate))


def boundary(days_of_traffic: float, error_rate: float) -> float:
    """Robbins's normal-mixture boundary in standard errors: what stands in for 1.96."""
    information = _INFORMATION_PER_DAY * days_of_traffic
    return sqrt((1 + 1 / information) * log((1 + information) / error_rate**2))


class _Ratio(NamedTuple):
    outcome: str
    subject: str
    baseline: str
    users: int
    value: float
    log_error: float
    """The standard error of the value's logarithm."""

    @property
    def p_value(self) -> float | None:
        return erfc(abs(log(self.value)) / self.log_error / sqrt(2)) if self.log_error else None

    def estimate(self, analysis: str, errors: float, p_value: float | None = None) -> Estimate:
        """With an interval that reaches this many standard errors each way."""
        reach = exp(errors * self.log_error)
        return Estimate(
            analysis,
            self.outcome,
            self.subject,
            estimate=self.value - 1,
            group=self.baseline,
            std_error=self.value * self.log_error,
            ci_low=self.value / reach - 1,
            ci_high=self.value * reach - 1,
            p_value=p_value,
            n=self.users,
        )


def _ratios(comparisons: Comparisons) -> Iterator[_Ratio | Gap]:
    require(
        comparisons.pairs,
        f"A verdict needs {FEWEST_USERS} users in the adaptive cohort and in a static one, or in "
        "the control and in another static cohort, each with a share above 0.",
    )
    for subject, baseline in comparisons.pairs:
        users = comparisons.cohorts[subject].count + comparisons.cohorts[baseline].count
        for outcome in OUTCOMES:
            sides = [comparisons.level(name, outcome) for name in (subject, baseline)]
            if not all(level for level, _ in sides):
                reason = f"{subject} or {baseline} has no {outcome}, so there is no ratio."
                yield Gap(f"{outcome}/{baseline}", reason)
                continue
            log_error = sqrt(sum(variance / level**2 for level, variance in sides))
            yield _Ratio(outcome, subject, baseline, users, sides[0][0] / sides[1][0], log_error)
