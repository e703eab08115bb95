"""Differences between cohorts that an ad load could cause, but that faulty logs cause as well."""

from collections.abc import Iterator
from itertools import combinations
from math import hypot
from statistics import NormalDist

from elaal.evidence.design import Design
from elaal.evidence.marts import Rows
from elaal.evidence.paper.users import moments_of
from elaal.evidence.verdict.comparisons import Pair
from elaal.evidence.verdict.gains import Difference, Gains
from elaal.metrics import CONVERSION, REVENUE, Metric
from elaal.warning_codes import Code, CodedWarning

_DEVIATIONS = 4
_NOTABLE_GAP = 0.05
_FEWEST_USERS = 30
_BEYOND_CHANCE = NormalDist().inv_cdf(1 - 0.001 / 2)


def same_load_warnings(gains: Gains) -> Iterator[CodedWarning]:
    """Yields a warning if the hold-out differs from the static cohort on its load: an A/A test."""
    verdict = gains.verdict
    for first, second in combinations(gains.baseline_cohorts, 2):
        pair = Pair(second, first)
        differences = {
            outcome: Difference.between(verdict.comparisons, pair, outcome, verdict.per_search)
            for outcome in gains.design.outcomes
        }
        names = [
            Metric(outcome).plural
            for outcome, own in differences.items()
            if abs(own.value) > _BEYOND_CHANCE * own.std_error > 0
        ]
        if names:
            yield Code.SAME_LOAD_DIFFERS.warning(
                f"{second} and {first} get the same ad load, and yet differ in {', '.join(names)} "
                "(p < 0.001). Together they are the baseline, so the gain may be wrong. Check that "
                "the backend and the logs treat both alike."
            )


def validity_warnings(cohorts: Rows, design: Design) -> Iterator[CodedWarning]:
    """Yields warnings on the rows of `fct_period_cohorts`, each cohort against the largest."""
    rows = {row["cohort"]: row for row in cohorts if row["users"] >= _FEWEST_USERS}
    if not rows:
        return
    names = design.in_order(rows)
    largest = max(names, key=lambda name: rows[name]["users"])
    base = moments_of([rows[largest]], "searches", design)
    gaps = []
    for name in names:
        own = moments_of([rows[name]], "searches", design)
        chance = _DEVIATIONS * hypot(own.std_error or 0, base.std_error or 0)
        if abs(own.mean - base.mean) > max(chance, _NOTABLE_GAP * base.mean):
            gaps.append(f"{name} {own.mean / base.mean - 1:+.0%}")
    if gaps:
        yield (
            Code.UNEQUAL_ACTIVITY.warning(
                f"Searches per user differ from those of {largest} ({', '.join(gaps)}). The "
                "report takes that for an effect of the load, but lost or doubled rows look the "
                "same. Check the logs' counts against the servers' before you rely on a "
                "comparison."
            )
        )
    for metric in (REVENUE, CONVERSION, *design.declared):
        usual, column = moments_of([rows[largest]], metric, design), metric.column
        # The share of users who have any is at least this, by the Cauchy-Schwarz inequality.
        chance = float(usual.total**2 / usual.squares) / usual.count if usual.total else 0
        for name in names:
            has_ads = design.loads.get(name) != 0
            if has_ads and not rows[name][column] and chance * rows[name]["users"] > _DEVIATIONS**2:
                yield (
                    Code.COHORT_WITHOUT_OUTCOMES.warning(
                        f"{name} has no {metric.plural} at all, which chance does not explain. "
                        "Check that its outcomes are logged before you rely on a comparison.",
                        name,
                    )
                )
