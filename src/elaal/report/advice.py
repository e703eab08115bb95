"""The calibration in words, for the terminal and for the page."""

from collections.abc import Iterator

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.paper.calibration import Recommendation
from elaal.evidence.verdict.comparability import Comparability
from elaal.metrics import CONVERSION, REVENUE
from elaal.report.tables import amount_styles
from elaal.report.words import change, counted, interval, listed

_ONLY_A_RATE = (
    "Logs cannot tell what a conversion is worth to you. They can only suggest the weight at "
    "which your fixed loads earn about the same."
)
_IN_MONEY = (
    "If you know what it is worth, state the reward in money instead. For example, if a "
    "conversion brings you 5, set policy.reward: {revenue: 1, conversion: 5}. For a commission of "
    "12% on orders, declare metrics: {order_value: {money: true}}, and set policy.reward: "
    "{revenue: 1, order_value: 0.12}."
)
_UNDER_A_GOAL = (
    "Under your goal, the policy finds its own weight, and its own load for rare queries. The "
    "settings below then decide only the reward that reports show, and the load during a pause."
)


def advice(results: Results, design: Design, comparability: Comparability) -> Iterator[str]:
    policy = design.policy
    if comparability.fault:
        yield f"The cohorts cannot be compared, so nothing is suggested. {comparability.fault}"
        results = Results()
    elif policy.reward is None:
        yield _ONLY_A_RATE
        yield _IN_MONEY
        if policy.goal and policy.goal.max_conversion_loss is not None:
            yield _UNDER_A_GOAL
    if comparability.returning:
        yield (
            "The load affects who comes back. These suggestions rest on the users and searches "
            "that were seen, and so leave that effect out."
        )
    pair = Recommendation.of(results, design)
    if weight := results.find("revenue_weight"):
        revenue = amount_styles(design)["revenue"](1 / weight.estimate)
        yield "Otherwise, use the following two settings together."
        yield (
            f"policy.revenue_weight: {pair.revenue_weight:g} (interval {interval(weight)}; now "
            f"{policy.revenue_weight:g}). Across the fixed loads, one conversion is given up for "
            f"every {revenue} of revenue."
        )
    elif policy.reward is None:
        yield f"policy.revenue_weight: no suggestion (now {policy.revenue_weight:g})."
    yield _default_load(results, design, pair)


def _default_load(results: Results, design: Design, pair: Recommendation) -> str:
    load, today = pair.default_ad_load, design.policy.default_ad_load
    means = {
        (design.loads[mean.term], mean.outcome): mean.estimate
        for mean in results.select("default_ad_load", group=pair.group)
    }
    if (today, "reward") not in means:
        return f"policy.default_ad_load: no suggestion (now {today})."
    if pair.lacks_a_weight:
        return (
            f"policy.default_ad_load: no suggestion (now {today}). The best load depends on the "
            "revenue weight, and yours is still the paper's default, which suits only its "
            "currency."
        )
    basis = "At that weight" if pair.group == "suggested" else "At today's weight"
    basis = "By policy.reward" if design.policy.reward else basis
    if load == today:
        return (
            f"policy.default_ad_load: {load} (as now). {basis}, no other load clearly earns more "
            "on rare queries."
        )
    changes = [
        f"{metric.plural} by {change(means[load, metric] / means[today, metric] - 1)}"
        for metric in (REVENUE, CONVERSION, *design.declared)
        if means[today, metric] > 0
    ]
    text = (
        f"policy.default_ad_load: {load} (now {today}). {basis}, it clearly earns more than "
        f"{counted(today, 'ad')} on rare queries."
    )
    return f"{text} There it changes {listed(changes, 'and')}." if changes else text
