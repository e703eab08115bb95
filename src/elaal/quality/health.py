"""Warnings: signs that the experiment or its logs are unwell. None of them blocks a table."""

from collections.abc import Iterator, Mapping
from itertools import chain

import pandas as pd

from elaal import hours
from elaal.metrics import Weights
from elaal.settings import CohortSettings, Settings
from elaal.warning_codes import Code, CodedWarning

_REVENUE_SHARES = (0.01, 0.90)


def traffic_warnings(
    traffic: pd.DataFrame,
    span: range,
    settings: Settings,
    noun: str = "window",
    awaited: range = range(0),
) -> Iterator[CodedWarning]:
    """Yields warnings about arms, missing hours, queries and the reward's balance.

    `traffic` holds the rows of `fct_hourly_traffic` that count, for the hours in `span`. The logs
    of the `awaited` hours are not yet due.
    """
    if traffic.empty:
        return
    arms = settings.cohorts.arms
    if unused := sorted(set(arms) - set(traffic["arm"])):
        yield (
            Code.UNUSED_ARM.warning(
                f"No search in the {noun} had an ad load of {_listed(unused)}. Check that every "
                "static cohort is served and logged."
            )
        )
    without_rules = traffic.assign(
        searches=traffic["searches"] - traffic.get("overridden_searches", 0)
    )
    searches = without_rules.groupby(["cohort", "arm"])["searches"].sum()
    yield from _non_compliance_warnings(searches[searches > 0].reset_index(), settings.cohorts)
    if disputed := traffic["disputed_searches"].sum():
        yield (
            Code.DISPUTED_SEARCHES.warning(
                f"Rows of several users, cohorts or queries share a search_id in {disputed:,} of "
                f"the {noun}'s searches, and were merged into the earliest. Check that ids are "
                "unique across servers, and that none is a placeholder such as NULL. If a user "
                "keeps an id for the next query, have each source of searches `select *, "
                "concat_ws(':', search_id, query) as search_id from rows`. Outcomes must then "
                "name that id, or only a user_id."
            )
        )
    absent, excused = set(span) - set(traffic["search_hour"]), settings.logs.excluded_hours
    if silent := sorted(hour for hour in absent if not hours.is_within(hour, [*excused, awaited])):
        yield (
            Code.MISSING_HOURS.warning(
                f"{len(silent)} of the {noun}'s {len(span)} hours have no data, the latest from "
                f"{hours.iso(hours.start_of(silent[-1]))}. Check for missing log files."
            )
        )
    if inferred := traffic["searches_with_inferred_arm"].sum():
        yield (
            Code.INFERRED_ARM.warning(
                f"{inferred:,} adaptive searches have no ad_load, so elaal counts their sponsored "
                "rows instead. A search with unfilled slots then looks like one with a low load. "
                "Log the slots asked for as ad_load."
            )
        )
    if (blank := traffic["searches_without_query"].sum() / traffic["searches"].sum()) > 0.5:
        yield (
            Code.EMPTY_QUERIES.warning(
                f"{blank:.0%} of the {noun}'s searches have an empty query, and cannot enter the "
                "table. Check the query column and logs.columns."
            )
        )
    if settings.policy.reward:
        yield from _empty_part_warnings(traffic, settings.policy.weights, noun)
    else:
        events = settings.publish.event_hours(settings.logs.zone)
        ordinary = traffic[~traffic["search_hour"].isin([*chain(*events)])]
        yield from _weight_warnings(ordinary, settings.policy.revenue_weight, noun)


def _empty_part_warnings(
    traffic: pd.DataFrame, weights: Weights, noun: str
) -> Iterator[CodedWarning]:
    for metric in weights:
        if not traffic[metric.column].any():
            yield Code.LOPSIDED_REWARD.warning(
                f"The {noun} has no {metric.plural} at all, so the rest of policy.reward decides "
                "alone. Check that it is logged, and that its outcomes are credited. If there "
                "truly is none, take it out of policy.reward.",
                str(metric),
            )


def _weight_warnings(traffic: pd.DataFrame, weight: float, noun: str) -> Iterator[CodedWarning]:
    revenue, conversions = float(traffic["revenue"].sum()), traffic["conversions"].sum()
    reward = weight * revenue + conversions
    if not reward or _REVENUE_SHARES[0] <= weight * revenue / reward <= _REVENUE_SHARES[1]:
        return
    remedy = "`elaal calibrate` suggests a weight."
    if not revenue:
        remedy = (
            f"The {noun} has no revenue at all. If ads earn any, check that it is logged. If not, "
            "set policy.reward to {conversion: 1}, in place of the weight."
        )
    elif not conversions:
        remedy = f"The {noun} has no conversions at all. Check that they are logged."
    yield (
        Code.LOPSIDED_REWARD.warning(
            f"With policy.revenue_weight at {weight:g}, revenue is "
            f"{weight * revenue / reward:.1%} of the reward, so one metric decides alone. {remedy}"
        )
    )


def _non_compliance_warnings(
    served: pd.DataFrame, cohorts: CohortSettings
) -> Iterator[CodedWarning]:
    if (off_arm := served[~served["arm"].isin(cohorts.arms)]).size:
        yield (
            Code.LOAD_OFF_ARM.warning(
                f"{off_arm['searches'].sum():,} searches had an ad load that no static cohort has "
                f"({_listed(sorted(set(off_arm['arm'])))}). They count in reports, but the policy "
                "cannot learn from them."
            )
        )
    static = served[served["cohort"].isin(cohorts.loads)]
    if (non_compliant := static[static["arm"] != static["cohort"].map(cohorts.loads)]).size:
        yield (
            Code.NON_COMPLIANCE.warning(
                f"Static cohorts ({', '.join(sorted(set(non_compliant['cohort'])))}) were served "
                f"another ad_load than their own in {non_compliant['searches'].sum():,} of their "
                "searches, which biases comparisons. Check that ad_load is the slots asked for, "
                "and that serving follows elaal.yaml."
            )
        )


def bot_warnings(
    bot_searches: int, all_searches: int, settings: Settings
) -> Iterator[CodedWarning]:
    if bot_searches:
        yield (
            Code.BOTS.warning(
                f"{bot_searches:,} of the window's {all_searches:,} searches were set aside as "
                f"bots': their user made more than {settings.logs.max_searches_per_user_hour:,} "
                "in an hour. If people search that much, raise logs.max_searches_per_user_hour. "
                "If many people share an id such as 0, have its source's select turn it into the "
                "text 'null'. Otherwise it still counts as one user in its quieter hours."
            )
        )


def placeholder_warnings(searches: int, all_searches: int) -> Iterator[CodedWarning]:
    if searches:
        yield Code.PLACEHOLDER_USERS.warning(
            f"{searches:,} of the window's {all_searches:,} searches were set aside, since their "
            "user_id is a placeholder such as undefined, null or a UUID of zeros. Otherwise all "
            "those people would count as one user in one cohort. Log an id for each visitor, such "
            "as a device's, or log searches without one in cohort OUT."
        )


def future_warnings(searches: int) -> Iterator[CodedWarning]:
    if searches:
        yield (
            Code.FUTURE_SEARCHES.warning(
                f"{searches:,} stored searches are over a day ahead of the clock, and reports "
                "leave them out until then. Check the clock. If their times are wrong, withdraw "
                "their files with `elaal forget`."
            )
        )


def outcome_warnings(fates: Mapping[str, int], settings: Settings) -> Iterator[CodedWarning]:
    """Yields a warning if there has been no outcome since the window began.

    `fates` has the totals of those hours' rows of `fct_hourly_outcomes`.
    """
    if settings.has_outcome_source and not fates["credited"] + fates["late"] + fates["unmatched"]:
        yield Code.NO_OUTCOMES.warning(
            "No outcome has happened since the window began. Check that your sources of outcomes "
            "still get new rows."
        )


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers[:10])) + (", ..." if numbers[10:] else "")
