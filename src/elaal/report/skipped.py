"""What a section could not show, and why."""

from elaal.evidence.estimate import Results
from elaal.report.page import Skipped

_TITLES = {
    "relative_effect": "the comparison per user",
    "relative_effect_per_search": "the comparison per search",
    "gain_by_query": "gains by query",
    "goal_tradeoff": "expectations under other goals",
    "ipw_total": "totals for the whole platform",
    "uniform_benchmark": "the choice of a benchmark load",
    "historical_query_policy": "the value of each query's load from history",
    "effect_vs_control": "differences from the control",
    "effect_vs_adaptive": "differences from the adaptive cohort",
    "ad_load_distribution": "the policy's loads",
    "challenger_ad_loads": "the challenger's loads",
    "held_out_ad_loads": "loads by segment",
    "held_out_composition": "the segments' shares",
    "held_out_effect": "effects by segment",
    "brand_effect": "the effect of a brand's own ad",
    "empirical_regret": "regret by query",
    "stability_trend": "the trend against the control",
    "daily": "totals by day",
    "engagement_trend": "trends in engagement",
    "engagement_vs_adaptive": "engagement against the adaptive cohort",
    "concentration": "concentration",
    "revenue_weight": "a suggested revenue weight",
    "default_ad_load": "a suggested default load",
    "cohort_invariance": "the test of cohort invariance",
    "regret_bound": "the regret bound",
}
# The page draws other segments than the paper's, and has its own line for those.
_NOT_DRAWN = "ad_load_distribution/segments"


def skipped(results: Results, *analyses: str) -> list[Skipped]:
    """Returns an entry for each reason to skip these analyses, with all that it stopped."""
    stopped: dict[str, dict[str, None]] = {}
    for key, why in results.skipped.items():
        analysis, _, part = key.partition("/")
        if analysis in analyses and key != _NOT_DRAWN:
            title = _TITLES[analysis] + (f" ({part.replace('/', ' against ')})" if part else "")
            stopped.setdefault(why, {})[title] = None
    return [Skipped("; ".join(titles), why) for why, titles in stopped.items()]
