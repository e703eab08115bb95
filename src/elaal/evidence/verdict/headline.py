"""The comparisons with which a report opens, and intervals for them that bear repeated looks.

In each estimate, `term` is the subject and `group` the baseline.
"""

from collections.abc import Iterator
from math import log, sqrt
from statistics import NormalDist

from elaal.evidence.estimate import ERROR_RATE, Estimate, Gap, require
from elaal.evidence.verdict.comparisons import FEWEST_USERS, Comparisons, Ratio

ANALYSES = ("relative_effect", "confidence_sequence")
PER_SEARCH = "_per_search"
"""The suffix that names the same analysis of means per search."""
# The boundary is tightest at about 8 units of information, which this puts at two weeks.
_INFORMATION_PER_DAY = 8 / 14
FIXED_HORIZON = NormalDist().inv_cdf(1 - ERROR_RATE / 2)
# A window forgets, so no boundary holds for ever. This one is crossed by chance in about one
# window in 500.
_EVERY_HOUR = 3.8


def relative_effects(
    comparisons: Comparisons, *, per_search: bool = False
) -> Iterator[Estimate | Gap]:
    """Yields each subject's outcome over its baseline's, less 1, with a fixed-horizon interval."""
    analysis = "relative_effect" + PER_SEARCH * per_search
    for ratio in _ratios(comparisons, per_search):
        yield (
            ratio
            if isinstance(ratio, Gap)
            else ratio.estimate(analysis, FIXED_HORIZON, ratio.p_value)
        )


def confidence_sequence(
    comparisons: Comparisons, days_of_traffic: float, *, per_search: bool = False
) -> Iterator[Estimate | Gap]:
    """Yields the relative effects, with intervals that all hold at once as the period grows.

    `days_of_traffic` is the period's searches over those of its first 24 hours.
    """
    analysis = "confidence_sequence" + PER_SEARCH * per_search
    for ratio in _ratios(comparisons, per_search):
        if isinstance(ratio, Gap):
            yield ratio
        else:
            error_rate = ERROR_RATE / comparisons.pairs[ratio.pair]
            yield ratio.estimate(analysis, boundary(days_of_traffic, error_rate))


def window_effects(comparisons: Comparisons) -> Iterator[Estimate | Gap]:
    """Yields the relative effects, with intervals for a sliding window that is read every hour."""
    for ratio in _ratios(comparisons, per_search=False):
        yield ratio if isinstance(ratio, Gap) else ratio.estimate("window_effect", _EVERY_HOUR)


def relative_searches(comparisons: Comparisons) -> Iterator[Estimate]:
    """Yields each pair's relative effect on searches, with intervals that hold together."""
    require_pairs(comparisons)
    errors = NormalDist().inv_cdf(1 - ERROR_RATE / 2 / len(comparisons.pairs))
    for pair in comparisons.pairs:
        if ratio := comparisons.ratio(pair, "searches"):
            yield ratio.estimate("relative_searches", errors, ratio.p_value)


def boundary(days_of_traffic: float, error_rate: float) -> float:
    """Returns Robbins's normal-mixture boundary in standard errors, which stands in for 1.96."""
    information = _INFORMATION_PER_DAY * days_of_traffic
    return sqrt((1 + 1 / information) * log((1 + information) / error_rate**2))


def _ratios(comparisons: Comparisons, per_search: bool) -> Iterator[Ratio | Gap]:
    require_pairs(comparisons)
    for pair in comparisons.pairs:
        for outcome in comparisons.design.outcomes:
            reason = f"{pair.subject} or {pair.baseline} has no {outcome}, so there is no ratio."
            ratio = comparisons.ratio(pair, outcome, per_search=per_search)
            yield ratio or Gap(f"{outcome}/{pair.baseline}", reason)


def require_pairs(comparisons: Comparisons) -> None:
    require(
        comparisons.pairs,
        f"A verdict needs {FEWEST_USERS} users in the adaptive cohort and in another, or in "
        "the control and in another static cohort, each with a share above 0.",
    )
