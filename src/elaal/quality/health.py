"""Warnings: signs that the experiment or its logs are unwell. None of them blocks a table."""

from collections.abc import Iterator, Mapping

import pandas as pd
from scipy.special import bdtr, chdtrc

from elaal import hours
from elaal.settings import Settings

_SAMPLE_RATIO_LEVEL = 0.001
_FEWEST_EXPECTED = 5
_REVENUE_SHARES = (0.01, 0.90)


def traffic_warnings(
    traffic: pd.DataFrame, span: range, settings: Settings, noun: str = "window"
) -> Iterator[str]:
    """`traffic` holds the rows of `fct_hourly_traffic` for the hours in `span`."""
    if traffic.empty:
        return
    arms = settings.cohorts.arms
    if unused := sorted(set(arms) - set(traffic["arm"])):
        yield (
            f"No search in the {noun} had the arm {_listed(unused)}. Check that every static "
            "cohort is served and logged."
        )
    if (strays := traffic[~traffic["arm"].isin(arms)]).size:
        yield (
            f"{strays['searches'].sum():,} searches had a load that is no arm "
            f"({_listed(sorted(set(strays['arm'])))}). They count in reports, not in the table."
        )
    loads = settings.cohorts.loads
    static = traffic[traffic["cohort"].isin(loads)]
    if (astray := static[static["arm"] != static["cohort"].map(loads)]).size:
        yield (
            f"Static cohorts ({', '.join(sorted(set(astray['cohort'])))}) were served another "
            f"ad_load than their own in {astray['searches'].sum():,} of their searches, which "
            "biases comparisons. Check that ad_load is the slots asked for, and that serving "
            "follows elaal.yaml."
        )
    if disputed := traffic["disputed_searches"].sum():
        yield (
            f"Rows of several users or cohorts share a search_id in {disputed:,} of the {noun}'s "
            "searches, and were merged. Check that ids are unique across servers, and that none "
            "is a placeholder such as NULL."
        )
    if silent := sorted(set(span) - set(traffic["search_hour"])):
        yield (
            f"{len(silent)} of the {noun}'s {len(span)} hours have no data, the latest from "
            f"{hours.iso(hours.start_of(silent[-1]))}. Check for missing log files."
        )
    if inferred := traffic["searches_with_inferred_arm"].sum():
        yield (
            f"{inferred:,} adaptive searches have no ad_load, so their number of sponsored rows "
            "stands in, and thin auctions count for low arms. Log the slots asked for as ad_load."
        )
    if (blank := traffic["searches_without_query"].sum() / traffic["searches"].sum()) > 0.5:
        yield (
            f"{blank:.0%} of the {noun}'s searches have an empty query, and cannot enter the "
            "table. Check the query column and logs.columns."
        )
    weight = settings.policy.revenue_weight
    weighted = weight * float(traffic["revenue"].sum())
    reward = weighted + traffic["conversions"].sum()
    if reward and not _REVENUE_SHARES[0] <= weighted / reward <= _REVENUE_SHARES[1]:
        yield (
            f"With policy.revenue_weight at {weight:g}, revenue is {weighted / reward:.1%} of the "
            "reward, so one outcome decides alone. `elaal calibrate` suggests a weight."
        )


def sample_ratio_p_value(users: Mapping[str, int], shares: Mapping[str, float]) -> float | None:
    """Pearson's test of users against shares, over cohorts without users or a share too."""
    total, live = sum(users.values()), {name: share for name, share in shares.items() if share}
    if any(count and name not in live for name, count in users.items()):
        return 0.0
    if not total or len(live) < 2:
        return None
    expected = {name: total * share / sum(live.values()) for name, share in live.items()}
    statistic = sum((users.get(name, 0) - mean) ** 2 / mean for name, mean in expected.items())
    return float(chdtrc(len(live) - 1, statistic))


def is_sample_ratio_off(users: Mapping[str, int], shares: Mapping[str, float]) -> bool:
    p_value = sample_ratio_p_value(users, shares)
    if p_value is None or p_value >= _SAMPLE_RATIO_LEVEL:
        return False
    total, assigned = sum(users.values()), sum(shares.values()) or 1
    chances = {name: shares.get(name, 0) / assigned for name in {**shares, **users}}
    if all(total * chance >= _FEWEST_EXPECTED for chance in chances.values() if chance):
        return True
    # Pearson's test cries wolf on a handful of users, so some cohort must fail an exact test too.
    tails = [
        min(bdtr(seen, total, chance), bdtr(total - seen, total, 1 - chance))
        for name, chance in chances.items()
        for seen in [users.get(name, 0)]
    ]
    return bool(min(tails) * len(tails) < _SAMPLE_RATIO_LEVEL)


def cohort_warnings(
    users: Mapping[str, int], also_elsewhere: Mapping[str, int], shares: Mapping[str, float]
) -> Iterator[str]:
    if is_sample_ratio_off(users, shares):
        p_value = sample_ratio_p_value(users, shares)
        total, assigned = sum(users.values()), sum(shares.values()) or 1
        gaps = ", ".join(
            f"{name} {users.get(name, 0):,} ({total * shares.get(name, 0) / assigned:,.0f})"
            for name in {**shares, **users}
        )
        yield (
            f"Sample ratio mismatch (p = {p_value:.2g}). Users seen (and expected): {gaps}. Check "
            "that the shares in elaal.yaml are those served, and that no cohort's logs are lost."
        )
    if overlap := {name: count for name, count in also_elsewhere.items() if count}:
        counts = ", ".join(f"{count:,} of {name}" for name, count in sorted(overlap.items()))
        yield (
            f"Some users were seen in two cohorts ({counts}), and count in each. Check that every "
            "server has the same salt and shares."
        )


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers[:10])) + (", ..." if numbers[10:] else "")
