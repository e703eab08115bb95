"""What the whole platform would have earned under a policy, by inverse propensity weighting."""

from collections.abc import Iterator, Mapping
from math import sqrt

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap, require
from elaal.evidence.sums import Sums
from elaal.settings.cohorts import ALL_COHORTS


def ipw_totals(cohorts: Mapping[str, Sums], design: Design) -> Iterator[Estimate | Gap]:
    """Yields Horvitz-Thompson totals for the cohorts that have both users and a share."""
    require(cohorts, "There are no searches since the shares last changed.")
    weighted = design.in_order(name for name, share in design.shares.items() if share)
    yield from (Gap(name, f"{name} has no searches.") for name in weighted if name not in cohorts)
    users = sum(sums.count for sums in cohorts.values())
    for outcome in design.outcomes:
        for name in weighted:
            if name in cohorts:
                yield _total("ipw_total", outcome, name, {name: cohorts[name]}, design)
        plain = sum(sums.moments(design.weights(outcome)).total for sums in cohorts.values())
        yield Estimate("ipw_total", outcome, ALL_COHORTS, float(plain), n=users)


def historical_query_policy(
    matches: Mapping[str, Sums],
    period: Mapping[str, Sums],
    history: Mapping[str, Sums],
    design: Design,
) -> Iterator[Estimate]:
    """Yields the IPW totals of serving each query the load that was best in the history.

    `matches` sums only the searches in which a cohort's load was the history's choice.
    """
    require(
        history,
        "There are no earlier days with static cohorts, from which to choose a load for each "
        "query. If you pass a later --from, the days before it are used.",
    )
    for name, load in design.loads.items():
        if name in history or load == design.policy.default_ad_load:
            require(
                name in period and design.shares.get(name),
                f"The loads that were best on earlier days cannot be tested, since {name} has no "
                "searches or no share in the period.",
            )
    usable = {name: sums for name, sums in sorted(matches.items()) if design.shares.get(name)}
    require(
        usable,
        "In the period, no search of a static cohort got the load that was best for its query on "
        "earlier days.",
    )
    for outcome in design.outcomes:
        yield _total("historical_query_policy", outcome, "total", usable, design)


def _total(
    analysis: str, outcome: str, term: str, cohorts: Mapping[str, Sums], design: Design
) -> Estimate:
    total = variance = 0.0
    for name, sums in cohorts.items():
        share, moments = design.shares[name], sums.moments(design.weights(outcome))
        total += float(moments.total) / share
        variance += (1 - share) * float(moments.squares) / share**2
    users = sum(sums.count for sums in cohorts.values())
    return Estimate.normal(analysis, outcome, term, total, sqrt(variance), users)
