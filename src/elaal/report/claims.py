"""Comparisons in words, alike on the hourly page and the full one."""

from collections.abc import Sequence

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.metrics import Metric, formula
from elaal.report.cohorts import label
from elaal.report.tables import outcome_name
from elaal.report.words import change, interval, listed

VALIDITY_CAVEAT = "Faulty logs could explain this: see the warnings."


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
    if design.policy.reward is None:
        return f"Reward is conversions plus {design.policy.revenue_weight:g} times revenue."
    currency = design.labels.currency_of(design.policy.weights)
    return f"Reward is {formula(design.policy.weights)}{f', in {currency}' if currency else ''}."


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


def _verb(effect: Estimate, design: Design) -> str:
    """Returns neutral words for a metric with a negative weight, of which more is no gain."""
    if design.policy.weights.get(Metric(effect.outcome), 0) < 0:
        return "had a rise of" if effect.estimate > 0 else "had a fall of"
    return "gained" if effect.estimate > 0 else "gave up"
