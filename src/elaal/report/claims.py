"""Comparisons in words, alike on the hourly page and the full one."""

from collections.abc import Iterable, Sequence

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.metrics import REVENUE, UNCAPPED_REVENUE, Coverage, Metric, formula
from elaal.report.cohorts import label
from elaal.report.drawing import Role, role_of_side
from elaal.report.tables import outcome_name
from elaal.report.words import change, interval, listed
from elaal.settings import PolicySettings

VALIDITY_CAVEAT = "Faulty logs could explain this: see the warnings."
BUDGET_CAVEAT = (
    "If your advertisers have budgets, the gain in ad revenue may be overstated, because one "
    "cohort can use up money that they would have spent in another. To correct for that, log the "
    "column capped_revenue."
)
READ_UNCAPPED = (
    "Uncapped revenue leaves out campaigns that spend their whole budget. Revenue as logged "
    "includes them, so part of a gain in it may only have moved from another cohort."
)


def contestant(name: str, design: Design) -> str:
    """Returns the adaptive cohort or the challenger, as a headline names it."""
    if name != design.challenger:
        return name
    if design.hold_out_load is None:
        return f"the challenger {name}"
    return label(name, design)


def sentence(words: str) -> str:
    """Returns the words as a sentence, in which a cohort's name keeps its letter case."""
    return f"The {words[4:]}." if words.startswith("the ") else f"{words}."


def reward_sentence(design: Design) -> str:
    policy, currency = design.policy, design.labels.currency_of(design.policy.weights)
    if policy.reward is None:
        text = f"Reward is conversions plus {policy.revenue_weight:g} times revenue."
    else:
        text = f"Reward is {formula(policy.weights)}{f', in {currency}' if currency else ''}."
    if UNCAPPED_REVENUE in design.weights("reward"):
        text += f" It {capped_revenue_clause(policy)}."
    return text


def capped_revenue_clause(policy: PolicySettings) -> str:
    """Says how far capped revenue counts, in words that follow their subject."""
    weight = policy.capped_revenue_weight
    counts = f"counts {100 * weight:g}% of" if weight else "leaves out"
    return f"{counts} capped revenue, which campaigns at their budget would have paid anyway"


def budget_caveat(effects: Iterable[Estimate], coverage: Coverage) -> list[str]:
    """Returns a line on advertisers' budgets, if any of these effects is a gain in revenue."""
    if not any(effect.outcome == REVENUE and effect.side_of(0) > 0 for effect in effects):
        return []
    return [READ_UNCAPPED if coverage.derived_metrics else BUDGET_CAVEAT]


def clauses(effects: Sequence[Estimate], design: Design) -> str:
    """Says what one cohort gained and gave up against another, as far as the intervals show it."""
    clear = [
        f"{_verb(e, design)} {change(e.estimate)[1:]} in "
        f"{outcome_name(e.outcome).lower()} ({interval(e, change)})"
        for e in effects
        if e.side_of(0)
    ]
    unclear = [
        f"{outcome_name(e.outcome).lower()} ({change(e.estimate)}; {interval(e, change)})"
        for e in effects
        if not e.side_of(0)
    ]
    rest = [f"showed no clear change in {listed(unclear, 'or')}"] if unclear else []
    return listed(clear + rest, "and")


def tone(effect: Estimate, design: Design) -> Role:
    """Returns whether an effect is clearly good or bad. More of a cost in the reward is bad."""
    is_cost = design.policy.weights.get(Metric(effect.outcome), 0) < 0
    return role_of_side(-effect.side_of(0) if is_cost else effect.side_of(0))


def _verb(effect: Estimate, design: Design) -> str:
    """Returns neutral words for a metric with a negative weight, of which more is no gain."""
    if design.policy.weights.get(Metric(effect.outcome), 0) < 0:
        return "had a rise of" if effect.estimate > 0 else "had a fall of"
    return "gained" if effect.estimate > 0 else "gave up"
