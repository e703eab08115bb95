"""The verdict's first comparison within each value of each dimension.

In each estimate, `term` is the subject and `group` is such as `country=pl`.

No finding does not mean no loss. Where the reward rests on orders, it takes a hold-out and several
weeks to show a loss of 10% in a tenth of the traffic.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import sqrt

from elaal.evidence.estimate import ERROR_RATE, Estimate, Gap, require
from elaal.evidence.marts import Rows
from elaal.evidence.sums import Sums, by_cohort
from elaal.evidence.verdict.comparisons import FEWEST_USERS, Comparisons, Pair, Ratio
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.headline import boundary, require_pairs

ANALYSIS = "effect_by_dimension"
_LARGEST_LOG_ERROR = 0.5
"""Beyond this a ratio rests on a handful of orders, and one tiny order would pass for a finding."""


def compared_pair(comparisons: Comparisons) -> Pair | None:
    """Returns the challenge, or else the pair with the control.

    The best fixed load is a poor baseline: it is often a small cohort, and changes by the day.
    """
    return next(iter(comparisons.pairs), None)


def effect_by_dimension(verdict: Verdict, rows: Rows) -> Iterator[Estimate | Gap]:
    """Yields relative effects from the rows of `fct_verdict_dimensions`.

    Each outcome's intervals hold for all values and days at once. The dimensions share the error
    rate evenly, and their values by searches, so that many rare ones do not blunt a busy one.
    """
    comparisons, design = verdict.comparisons, verdict.comparisons.design
    require_pairs(comparisons)
    logged = [name for name in design.dimensions if name not in design.coverage.missing_dimensions]
    require(logged, "No source has any of the dimensions.")
    pair = next(iter(comparisons.pairs))
    error_rate = ERROR_RATE / comparisons.pairs[pair] / len(logged)
    too_few = f"{pair.subject} or {pair.baseline} has under {FEWEST_USERS} users there."
    for dimension in design.dimensions:
        if dimension not in logged:
            yield Gap(dimension, "No source has this dimension.")
            continue
        values = _values_of(dimension, rows)
        all_searches, unnamed = sum(map(_searches, values.values())), 0
        for value, cohorts in values.items():
            group = f"{dimension}={value}"
            if sum(sums.count for sums in cohorts.values()) < FEWEST_USERS:
                unnamed += 1  # so rare a value could be a person's id
            elif any(name not in cohorts or cohorts[name].count < FEWEST_USERS for name in pair):
                yield Gap(group, too_few)
            else:
                share = _searches(cohorts) / all_searches
                errors = boundary(verdict.days_of_traffic, error_rate * share)
                yield from _effects_within(group, cohorts, verdict, pair, errors)
        if unnamed:
            reason = f"Under {FEWEST_USERS} users searched in {unnamed} of its values."
            yield Gap(f"{dimension}/rare", reason)


def _values_of(dimension: str, rows: Rows) -> dict[str, dict[str, Sums]]:
    """Returns each value's sums by cohort, from the busiest value to the rarest."""
    own: defaultdict[str, Rows] = defaultdict(list)
    for row in rows:
        if row["dimension"] == dimension:
            own[row["value"]].append(row)
    values = {value: by_cohort(own[value]) for value in sorted(own)}
    return dict(sorted(values.items(), key=lambda entry: -_searches(entry[1])))


def _searches(cohorts: Mapping[str, Sums]) -> int:
    return int(sum(sums.total("searches") for sums in cohorts.values()))


def _effects_within(
    group: str, cohorts: Mapping[str, Sums], verdict: Verdict, pair: Pair, errors: float
) -> Iterator[Estimate | Gap]:
    # A load may change who searches in a value, so its cohort's other users count too, as zeros.
    whole = verdict.comparisons
    padded = {name: Sums(cohorts[name].rows, whole.cohorts[name].count) for name in pair}
    within = replace(whole, cohorts=padded, everyone=cohorts)
    searches = within.ratio(pair, "searches")
    searches_differ = searches is not None and searches.estimate("", errors).side_of(0) != 0
    per_search = verdict.per_search and not searches_differ
    users = {name: cohorts[name].count for name in pair}
    for outcome in whole.design.outcomes:
        ratio = within.ratio(pair, outcome, per_search=per_search)
        ratio = ratio and _with_pooled_floor(ratio, within, users, per_search)
        if ratio and ratio.log_error <= _LARGEST_LOG_ERROR:
            yield replace(ratio.estimate(ANALYSIS, errors), group=group, n=sum(users.values()))
        else:
            reason = f"{pair.subject} or {pair.baseline} has too little {outcome} there."
            yield Gap(f"{outcome}/{group}", reason)


def _with_pooled_floor(
    ratio: Ratio, within: Comparisons, users: Mapping[str, int], per_search: bool
) -> Ratio:
    """Takes neither cohort's users to vary less than those of both together.

    A small cohort may not have met a large order yet, which makes it no steadier.
    """
    spreads = {}
    for name, count in users.items():
        level = within.level(name, ratio.outcome, per_search=per_search)
        spreads[name] = count * level.variance / level.value**2
    pooled = sum(spreads[name] * count for name, count in users.items()) / sum(users.values())
    variance = sum(max(spreads[name], pooled) / count for name, count in users.items())
    return ratio._replace(log_error=sqrt(variance))
