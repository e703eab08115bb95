"""What a policy's users earned beyond one baseline, in each outcome's own units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt
from typing import NamedTuple, Self

from elaal.evidence.design import Design
from elaal.evidence.estimate import ERROR_RATE, Estimate, require
from elaal.evidence.sums import Sums
from elaal.evidence.verdict.comparisons import FEWEST_USERS, Comparisons, Pair
from elaal.evidence.verdict.conclusions import Verdict, Wait
from elaal.evidence.verdict.headline import boundary
from elaal.evidence.verdict.per_search import Level

_DAYS_IN_A_MONTH = 30


class Difference(NamedTuple):
    """The levels of two cohorts in one outcome."""

    subject: Level
    baseline: Level
    size: float
    """What the subject's level must be multiplied by to give its total."""

    @classmethod
    def between(cls, comparisons: Comparisons, pair: Pair, outcome: str, per_search: bool) -> Self:
        def size(name: str) -> float:
            if comparisons.by_totals:
                return comparisons.design.shares[name]
            return float(comparisons.cohorts[name].total("searches" if per_search else "users"))

        sides = [(comparisons.level(n, outcome, per_search=per_search), size(n)) for n in pair]
        # A small cohort may not have met a large order yet, which makes it no steadier.
        pooled = sum(level.variance * n**2 for level, n in sides) / sum(n for _, n in sides)
        subject, baseline = (Level(own.value, max(own.variance, pooled / n)) for own, n in sides)
        return cls(subject, baseline, size(pair.subject))

    @property
    def value(self) -> float:
        return self.subject.value - self.baseline.value

    @property
    def std_error(self) -> float:
        return sqrt(self.subject.variance + self.baseline.variance)

    def relative_interval(self, errors: float) -> tuple[float, float] | tuple[None, None]:
        """Returns Fieller's interval of the relative change, which has no ends for a faint base.

        It excludes 0 exactly where the interval of the difference does.
        """
        subject, baseline = self.subject, self.baseline
        leading = baseline.value**2 - errors**2 * baseline.variance
        if leading <= 0:
            return None, None
        middle = subject.value * baseline.value
        reach = errors * sqrt(subject.value**2 * baseline.variance + leading * subject.variance)
        return (middle - reach) / leading - 1, (middle + reach) / leading - 1


@dataclass(frozen=True)
class Gains:
    """One policy against all users who always got one load. The report opens with this."""

    verdict: Verdict
    pair: Pair
    """The policy's cohort, and the cohort that gives the baseline its name."""

    @classmethod
    def of(cls, verdict: Verdict, subject: str = "", baseline: str = "") -> Self | None:
        """Returns the gains, or None if either side has too few users.

        By default they are those of the adaptive cohort over the hold-out, or else the control.
        """
        comparisons, design = verdict.comparisons, verdict.comparisons.design
        has_hold_out = design.hold_out_load is not None and design.challenger in comparisons.cohorts
        baseline = baseline or (has_hold_out and design.challenger) or design.control
        pair = Pair(subject or comparisons.policy or design.adaptive, baseline)
        is_known = comparisons.cohorts.keys() >= set(pair) and pair.subject != baseline
        return cls(verdict, pair) if is_known else None

    @property
    def design(self) -> Design:
        return self.verdict.comparisons.design

    @property
    def load(self) -> int:
        """Returns the baseline's ad load."""
        return self.design.fixed_loads[self.pair.baseline]

    @property
    def baseline_cohorts(self) -> list[str]:
        """Returns the cohorts on the baseline's load, which count as one."""
        loads = self.design.fixed_loads
        return [name for name in self.verdict.comparisons.cohorts if loads.get(name) == self.load]

    @property
    def outcome(self) -> str:
        """Returns the outcome by which the policy is judged."""
        return self.design.objective(self.pair.subject)

    @property
    def rests_on_searches(self) -> bool:
        """Returns whether there is a verdict that means per user do not yet support."""
        per_user = replace(self, verdict=replace(self.verdict, per_search=False))
        side = self.total(self.outcome).side_of(0)
        return side not in (0, per_user.total(self.outcome).side_of(0))

    def difference(self, outcome: str) -> Difference:
        return Difference.between(self._merged, self.pair, outcome, self.verdict.per_search)

    def total(self, outcome: str) -> Estimate:
        """Returns the gain of the policy's users, with an always-valid interval."""
        found = self.difference(outcome)
        gain, error = found.size * found.value, found.size * found.std_error
        low, high = gain - self._errors * error, gain + self._errors * error
        return self._estimate("gain_total", outcome, gain, error, low, high)

    def relative(self, outcome: str) -> Estimate | None:
        """Returns the same as a part of the baseline's outcome, or None if that has none."""
        found = self.difference(outcome)
        if (base := found.baseline.value) <= 0:
            return None
        ratio = found.subject.value / base
        error = sqrt(found.subject.variance + ratio**2 * found.baseline.variance) / base
        low, high = found.relative_interval(self._errors)
        return self._estimate("gain_relative", outcome, ratio - 1, error, low, high)

    def wait(self, calendar_days: float) -> Wait | None:
        """Estimates the wait for a verdict, or returns None if there is none to wait for."""
        found = self.difference(self.outcome)
        base = abs(found.baseline.value)
        if not base or self.total(self.outcome).side_of(0):
            return None
        lift, error = found.value / base, found.std_error / base
        return self.verdict.wait_for(self.pair, lift, lift, error, calendar_days, ERROR_RATE)

    @cached_property
    def _merged(self) -> Comparisons:
        comparisons, alike = self.verdict.comparisons, self.baseline_cohorts
        rows = (row for name in alike for row in comparisons.cohorts[name].rows)
        cohorts = {**comparisons.cohorts, self.pair.baseline: Sums.of(rows, "users")}
        shares = dict(self.design.shares)
        shares[self.pair.baseline] = sum(shares.get(name, 0) for name in alike)
        return replace(comparisons, cohorts=cohorts, design=replace(self.design, shares=shares))

    @property
    def _errors(self) -> float:
        return boundary(self.verdict.days_of_traffic, ERROR_RATE)

    def _estimate(
        self,
        analysis: str,
        outcome: str,
        value: float,
        error: float,
        low: float | None,
        high: float | None,
    ) -> Estimate:
        subject, baseline = self.pair
        users = sum(self._merged.cohorts[name].count for name in self.pair)
        return Estimate(analysis, outcome, subject, value, baseline, error, low, high, n=users)


def gain_total(verdict: Verdict) -> Iterator[Estimate]:
    """Yields each policy's gain over the verdict's days, with an always-valid interval.

    `term` is the policy's cohort and `group` the baseline. It goes by the measure that leads.
    """
    for gains in of_each_policy(verdict):
        yield from map(gains.total, gains.design.outcomes)


def gain_relative(verdict: Verdict) -> Iterator[Estimate]:
    """Yields the same as parts of the baseline's outcomes."""
    for gains in of_each_policy(verdict):
        yield from filter(None, map(gains.relative, gains.design.outcomes))


def gain_per_30_days(verdict: Verdict, days: float) -> Iterator[Estimate]:
    """Yields the same for all users and 30 days. The verdict's logs cover so many `days`."""
    for gain in gain_total(verdict):
        share = verdict.comparisons.design.shares.get(gain.term)
        if share:
            yield replace(gain.times(_DAYS_IN_A_MONTH / days / share), analysis="gain_per_30_days")


def of_each_policy(verdict: Verdict) -> list[Gains]:
    names = verdict.comparisons.design.adaptive_names
    found = [gains for name in names if (gains := Gains.of(verdict, name))]
    require(
        found,
        f"A gain needs {FEWEST_USERS} users in the adaptive cohort, and as many in the hold-out or "
        "the control.",
    )
    return found
