"""Comparisons of cohorts by what their users did."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import sqrt
from typing import Any

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap, require
from elaal.evidence.marts import Rows
from elaal.evidence.sums import Moments, Sums
from elaal.settings.cohorts import ALL_COHORTS


def cohort_summary(
    cohorts: Rows, engagement: Mapping[str, float], design: Design
) -> Iterator[Estimate]:
    groups = {name: [row] for name, row in _by_name(cohorts, design).items()}
    for name, rows in (groups | {ALL_COHORTS: cohorts}).items():
        sums, searches = Sums.of(rows, "users"), moments_of(rows, "searches", design)
        counts = {
            "users": sums.count,
            "searches": int(searches.total),
            "ad_load": float(sum(row["ads"] for row in rows) / searches.total),
        }
        for outcome, value in counts.items():
            yield Estimate("cohort_summary", outcome, name, value, n=sums.count)
        for outcome in (*design.outcomes, "searches"):
            moments = moments_of(rows, outcome, design)
            mean = Estimate(
                "cohort_summary", f"{outcome}_per_user", name, moments.mean, n=sums.count
            )
            yield mean.with_error(moments.std_error, sums.count - 1)
        yield Estimate("cohort_summary", "daily_engagement", name, engagement[name], n=sums.count)


def effect_vs_control(cohorts: Rows, design: Design) -> Iterator[Estimate]:
    require(design.control in _by_name(cohorts, design), design.no_control_reason)
    yield from _differences("effect_vs_control", design.control, cohorts, design)


def effect_vs_adaptive(cohorts: Rows, design: Design) -> Iterator[Estimate]:
    require(design.adaptive in _by_name(cohorts, design), design.no_adaptive_reason)
    yield from _differences("effect_vs_adaptive", design.adaptive, cohorts, design)


def uniform_benchmark(
    period: Mapping[str, Sums], history: Mapping[str, Sums], design: Design
) -> Iterator[Estimate | Gap]:
    for span, cohorts in (("period", period), ("history", history)):
        rewards = {
            name: cohorts[name].moments(design.weights("reward"))
            for name in design.loads
            if name in cohorts
        }
        if len(rewards) < 2:
            held = "too few static cohorts" if cohorts else "no searches from which"
            yield Gap(span, f"The {span} has {held} to choose a best fixed load.")
            continue
        # `max` keeps the first of equals, which has the fewest ads.
        best = max(rewards, key=lambda name: rewards[name].total / rewards[name].count)
        figures = {"ad_load": design.loads[best], "reward": rewards[best].mean}
        if span == "period":
            figures["iso_reward"] = rewards[best].mean * sum(s.count for s in period.values())
        for outcome, value in figures.items():
            yield Estimate("uniform_benchmark", outcome, best, value, span, n=rewards[best].count)


def _differences(analysis: str, base: str, cohorts: Rows, design: Design) -> Iterator[Estimate]:
    """Yields differences from `base` by least squares on the cohorts' sums, with HC1 errors.

    The regression is that of users' totals on their cohort.
    """
    rows = _by_name(cohorts, design)
    users = sum(row["users"] for row in cohorts)
    degrees = users - len(rows)
    require(len(rows) > 1, f"Only {base} has searches in the period.")
    require(degrees, "No cohort has more than one user, so chance cannot be measured.")
    for outcome in (*design.outcomes, "searches"):
        moments = {name: moments_of([row], outcome, design) for name, row in rows.items()}
        for name, own in moments.items():
            sides = [own] if name == base else [own, moments[base]]
            value = own.mean - (0 if name == base else moments[base].mean)
            variance = users / degrees * sum(side.scatter / side.count**2 for side in sides)
            # A lone user has no scatter, which the formula would take for certainty.
            std_error = sqrt(variance) if all(side.count > 1 for side in sides) else None
            yield Estimate(analysis, outcome, name, value, n=users).tested(std_error, degrees)


def _by_name(cohorts: Rows, design: Design) -> dict[str, dict[str, Any]]:
    rows = {row["cohort"]: row for row in cohorts}
    return {name: rows[name] for name in design.in_order(rows)}


def moments_of(rows: Rows, outcome: str, design: Design) -> Moments:
    sums = Sums.of(rows, "users")
    if outcome != "searches":
        return sums.moments(design.weights(outcome))
    total, squares = (sum(row[name] for row in rows) for name in ("searches", "searches_squared"))
    return Moments(sums.count, Fraction(total), Fraction(squares))
