"""What a policy's users earned beyond one baseline, in each outcome's own units."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt

from elaal.evidence.estimate import ERROR_RATE, Estimate, require
from elaal.evidence.sums import Sums
from elaal.evidence.verdict.comparisons import FEWEST_USERS, Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.headline import boundary

_DAYS_IN_A_MONTH = 30


def gain_total(verdict: Verdict) -> Iterator[Estimate]:
    """Yields each policy's gain over the verdict's days, with an always-valid interval.

    `term` is the policy's cohort and `group` the baseline. It goes by the measure that leads.
    """
    comparisons, baseline = _with_one_baseline(verdict.comparisons)
    design = comparisons.design
    subjects = [
        name for name in design.adaptive_names if name in comparisons.cohorts and name != baseline
    ]
    require(
        subjects and baseline in comparisons.cohorts,
        f"A gain needs {FEWEST_USERS} users in the adaptive cohort, and as many in the hold-out or "
        "the control.",
    )
    errors = boundary(verdict.days_of_traffic, ERROR_RATE)
    for subject in subjects:
        users = sum(comparisons.cohorts[name].count for name in (subject, baseline))
        for outcome in design.outcomes:
            gain, error = _gain(comparisons, subject, baseline, outcome, verdict.per_search)
            low, high = gain - errors * error, gain + errors * error
            yield Estimate(
                "gain_total", outcome, subject, gain, baseline, error, low, high, n=users
            )


def gain_per_30_days(verdict: Verdict, days: float) -> Iterator[Estimate]:
    """Yields the same for all users and 30 days. The verdict's logs cover so many `days`."""
    for gain in gain_total(verdict):
        share = verdict.comparisons.design.shares.get(gain.term)
        if share:
            yield replace(gain.times(_DAYS_IN_A_MONTH / days / share), analysis="gain_per_30_days")


def _with_one_baseline(comparisons: Comparisons) -> tuple[Comparisons, str]:
    """Returns the baseline: a hold-out, with any static cohort on its load, or else the control."""
    design, hold_out = comparisons.design, comparisons.design.challenger
    if not hold_out or design.hold_out_load is None or hold_out not in comparisons.cohorts:
        return comparisons, design.control
    alike = [hold_out, *(n for n in comparisons.fixed if design.loads[n] == design.hold_out_load)]
    together = Sums.of((row for name in alike for row in comparisons.cohorts[name].rows), "users")
    shares = {**design.shares, hold_out: sum(design.shares.get(name, 0) for name in alike)}
    cohorts = {**comparisons.cohorts, hold_out: together}
    return replace(comparisons, cohorts=cohorts, design=replace(design, shares=shares)), hold_out


def _gain(
    comparisons: Comparisons, subject: str, baseline: str, outcome: str, per_search: bool
) -> tuple[float, float]:
    """Returns the subject's gain and its standard error."""

    def size(name: str) -> float:
        """Returns what the cohort's level must be multiplied by to give its total."""
        if comparisons.by_totals:
            return comparisons.design.shares[name]
        return float(comparisons.cohorts[name].total("searches" if per_search else "users"))

    sizes = [size(subject), size(baseline)]
    levels = [comparisons.level(n, outcome, per_search=per_search) for n in (subject, baseline)]
    spreads = [level.variance * own for level, own in zip(levels, sizes, strict=True)]
    # A small cohort may not have met a large order yet, which makes it no steadier.
    pooled = (spreads[0] * sizes[0] + spreads[1] * sizes[1]) / sum(sizes)
    variance = sum(max(spread, pooled) / own for spread, own in zip(spreads, sizes, strict=True))
    return sizes[0] * (levels[0].value - levels[1].value), sizes[0] * sqrt(variance)
