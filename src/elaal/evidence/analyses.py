"""Runs every analysis. One that the data cannot support is skipped, and the others go on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from elaal.evidence import ipw
from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.marts import Marts
from elaal.evidence.paper import bound, days, groups, held_out, queries, regret, users
from elaal.evidence.paper.calibration import calibrate
from elaal.evidence.period import NO_HOURS_LEFT, Period
from elaal.evidence.sums import by_cohort
from elaal.evidence.verdict import by_day, by_dimension, by_query, goal, headline
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons, Pair
from elaal.evidence.verdict.conclusions import Verdict, Wait
from elaal.evidence.verdict.gains import Gains, gain_per_30_days, gain_relative, gain_total
from elaal.evidence.verdict.validity import same_load_warnings
from elaal.warning_codes import CodedWarning

_GAINS = (
    *("gain_total", "gain_relative", "gain_per_30_days"),
    *(by_day.ANALYSIS, by_query.ANALYSIS, goal.ANALYSIS),
)
_NEED_A_POLICY = ("empirical_regret", "cohort_invariance", "regret_bound")


@dataclass(frozen=True)
class Evidence:
    results: Results
    design: Design
    period: Period
    verdict: Verdict
    comparability: Comparability
    distortion: str = ""
    """Which broken hours sway the totals, or empty. They hit all cohorts, so comparisons hold."""

    @property
    def comparisons(self) -> Comparisons:
        return self.verdict.comparisons

    @cached_property
    def gains(self) -> Gains | None:
        """Returns the comparison with which the report opens, if the logs support one."""
        return None if self.comparability.fault or self.distortion else Gains.of(self.verdict)

    @cached_property
    def baseline_warnings(self) -> list[CodedWarning]:
        return list(same_load_warnings(self.gains)) if self.gains else []

    @property
    def is_in_doubt(self) -> bool:
        """Returns whether faulty logs could explain a difference between cohorts."""
        return bool(
            self.comparability.validity_warnings or self.distortion or self.baseline_warnings
        )

    @cached_property
    def wait(self) -> Wait | None:
        if self.comparability.fault or self.distortion:
            return None
        return wait_for_verdict(self.verdict, self.period)


def wait_for_verdict(verdict: Verdict, period: Period) -> Wait | None:
    """Returns the wait for the first open question, as both the report and the plan give it.

    That is the policy's gain over the baseline. Without a hold-out, which settles the matter, the
    next is a challenger's gain over the policy, or else the policy's over the best fixed load.
    """
    if period.lasting_interruption:
        return None
    days, own = len(period.counted_verdict_hours) / 24, Gains.of(verdict)
    first = own.wait(days) if own else None
    is_settled = own and own.pair.baseline == own.design.challenger
    return first if first or is_settled else verdict.wait(days)


def weigh(
    marts: Marts,
    design: Design,
    period: Period,
    comparability: Comparability,
    pairs: Mapping[Pair, int] | None = None,
    distortion: str = "",
) -> Evidence:
    """Runs every analysis. The verdict picks the `pairs` to compare, unless they are given."""
    cohorts, cells, hours = by_cohort(marts.cohorts), marts.query_cells, len(period.hours)
    counts = {name: sums.count for name, sums in cohorts.items()}
    by_totals = comparability.returning is not None
    comparisons = Comparisons.of(marts.verdict_cohorts, design, by_totals=by_totals)
    comparisons = replace(comparisons, given_pairs=pairs)
    traffic = days_of_traffic(marts.traffic, period)
    verdict = Verdict.reach(comparisons, comparability, traffic)
    daily = days.Days(marts.days, period.complete_days, counts, design)

    # Each is a generator, so nothing is computed until it is collected.
    claims = {
        "relative_effect": headline.relative_effects(comparisons),
        "confidence_sequence": headline.confidence_sequence(comparisons, traffic),
        "relative_effect_per_search": headline.relative_effects(comparisons, per_search=True),
        "confidence_sequence_per_search": headline.confidence_sequence(
            comparisons, traffic, per_search=True
        ),
        "relative_searches": headline.relative_searches(comparisons),
        "gain_total": gain_total(verdict),
        "gain_relative": gain_relative(verdict),
        "gain_per_30_days": gain_per_30_days(verdict, len(period.counted_verdict_hours) / 24),
        by_day.ANALYSIS: by_day.gain_to_date(verdict, marts.verdict_days),
        by_query.ANALYSIS: by_query.gain_by_query(verdict, marts.verdict_queries),
    }
    if goal.goals_of(design):
        claims[goal.ANALYSIS] = goal.goal_outcomes(verdict, _of_verdict(marts.traffic, period))
    if design.dimensions:
        claims[by_dimension.ANALYSIS] = by_dimension.effect_by_dimension(
            verdict, marts.verdict_dimensions
        )
    analyses = claims | {
        "cohort_summary": users.cohort_summary(marts.cohorts, daily.mean_engagement(), design),
        "ipw_total": ipw.ipw_totals(cohorts, design),
        "effect_vs_control": users.effect_vs_control(marts.cohorts, design),
        "effect_vs_adaptive": users.effect_vs_adaptive(marts.cohorts, design),
        "engagement_trend": days.engagement_trend(daily),
        "engagement_vs_adaptive": days.engagement_vs_adaptive(daily),
        "segment_composition": groups.segment_composition(marts.query_groups, cells, design),
        "segment_effect": queries.segment_effect(cells, marts.query_groups, design),
        "held_out_composition": held_out.composition(marts.query_groups),
        "held_out_effect": held_out.effects(marts.held_out_cells, marts.query_groups, design),
        "held_out_frontier": held_out.frontier(marts.query_groups, design),
        "held_out_ad_loads": held_out.ad_loads(marts.query_groups, design),
        "brand_effect": queries.brand_effect(cells, design),
        "frontier": groups.frontier(marts.query_groups, design),
        "ad_load_distribution": groups.ad_load_distribution(
            marts.query_groups, cells, marts.decided_searches, design
        ),
        "uniform_benchmark": users.uniform_benchmark(cohorts, marts.history, design),
        "historical_query_policy": ipw.historical_query_policy(
            marts.historical_policy, cohorts, marts.history, design
        ),
        "empirical_regret": regret.empirical_regret(cells, hours, design),
        "stability_trend": days.stability_trend(daily),
        "cohort_invariance": queries.cohort_invariance(marts.cohort_contrasts, design),
        "regret_bound": bound.regret_bound(marts.head_hours, hours, design),
        "daily": days.daily(daily),
        "concentration": groups.concentration(marts.concentration),
    }
    if design.challenger and design.hold_out_load is None:
        analyses["challenger_ad_loads"] = groups.challenger_ad_loads(marts.query_groups, design)
    results = Results()
    for name, findings in analyses.items():
        if name in claims and comparability.fault:
            results.skipped[name] = comparability.fault
        elif name in claims and not marts.verdict_cohorts:
            results.skipped[name] = NO_HOURS_LEFT
        elif name in _GAINS and distortion:
            results.skipped[name] = distortion
        elif name in _NEED_A_POLICY and cohorts.keys().isdisjoint(design.adaptive_names):
            results.skipped[name] = design.no_adaptive_reason
        else:
            results.collect(name, findings)
    calibrate(results, cohorts, marts.trailing_volumes, design)
    return Evidence(results, design, period, verdict, comparability, distortion)


def days_of_traffic(traffic: pd.DataFrame, period: Period) -> float:
    """Returns the verdict's searches over those of its first 24 hours with data."""
    if (searches := _of_verdict(traffic, period)).empty:
        return 0
    is_early = searches["search_hour"] < searches["search_hour"].min() + 24
    return float(searches["searches"].sum() / searches["searches"][is_early].sum())


def _of_verdict(traffic: pd.DataFrame, period: Period) -> pd.DataFrame:
    return traffic[traffic["search_hour"].isin(period.counted_verdict_hours)]
