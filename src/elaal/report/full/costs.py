"""The opening sentences on what the policy cost, whether it kept its goal, and where it loses."""

from collections.abc import Iterator, Sequence

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict import by_dimension, by_query, goal
from elaal.evidence.verdict.gains import Gains
from elaal.metrics import CONVERSION
from elaal.report.full.amounts import always, amount, between, is_in_conversions, name_of, plain
from elaal.report.full.dimensions import value_name
from elaal.report.words import change, counted, listed, query_name, shortened

_MOST_NAMED = 3
_OF_THE_GOAL: dict[goal.GoalState, str] = {
    "kept": "within the goal of {}",
    "broken": "which breaks the goal of {}",
    "cannot_tell": "and these logs cannot tell whether the goal of {} is kept",
}


def cost(evidence: Evidence, gains: Gains) -> Iterator[str]:
    """Yields sentences on the parts of the reward that got worse, on conversions and the goal."""
    design = evidence.design
    for metric, weight in design.weights(gains.outcome).items():
        part = gains.total(metric)
        is_told = metric == CONVERSION or is_in_conversions(gains.outcome, design)
        if weight * part.side_of(0) < 0 and metric != gains.outcome and not is_told:
            interval = between(part, plain(metric, design), unsigned=True)
            size = amount(abs(part.estimate), metric, design)
            yield f"It cost {size}{interval}, which this result already counts."
    judged = evidence.results.find(goal.ANALYSIS, term=gains.pair.subject, outcome=CONVERSION)
    is_of_baseline = judged is not None and judged.group in gains.baseline_cohorts
    if (conversions := gains.relative(CONVERSION)) and not is_of_baseline:
        yield f"{_conversions(conversions)}."
    yield from _goal(evidence, gains.pair.subject, names_the_control=not is_of_baseline)


def of_challenger(evidence: Evidence) -> list[str]:
    """Returns the sentences on a challenger's own goal, and on where it loses to the policy."""
    name = evidence.design.challenger or ""
    lost = _clear_losses(evidence, name, "reward")
    return [
        *_goal(evidence, name, names_the_control=True),
        *([f"It loses to the policy in {_values(lost)}."] if lost else []),
    ]


def losses(evidence: Evidence, gains: Gains) -> Iterator[str]:
    """Yields one sentence: the values or else the queries in which the policy clearly loses."""
    subject, results = gains.pair.subject, evidence.results
    if lost := _clear_losses(evidence, subject, gains.outcome):
        yield f"It loses in {_values(lost)}."
    elif lost := _clear_losses(evidence, subject, CONVERSION):
        yield f"It loses conversions in {_values(lost)}."
    elif lost := [e for e in results.select(by_query.ANALYSIS)[::-1] if e.side_of(0) < 0]:
        names = [f"“{query_name(e.group or '')}”" for e in lost[:_MOST_NAMED]]
        yield f"It seems to lose most {name_of(gains.outcome)} on {listed(names, 'and')}."
    elif results.find(by_dimension.ANALYSIS, term=subject):
        yield f"No value of {listed(evidence.design.dimensions, 'or')} shows a clear loss so far."
    elif results.find(by_query.ANALYSIS):
        yield "No busy query shows a clear loss so far."


def _conversions(effect: Estimate) -> str:
    if not (side := effect.side_of(0)):
        figure = change(effect.estimate) + between(effect, change)
        return f"Conversions show no clear change, at {figure}"
    size = _size(effect.estimate)
    interval = between(effect, _size, unsigned=True)
    if side > 0:
        return f"Conversions rose by {size}{interval}"
    return f"It cost {size} of conversions{interval}"


def _goal(evidence: Evidence, cohort: str, *, names_the_control: bool) -> Iterator[str]:
    design = evidence.design
    if not (limits := design.policy_of(cohort).goal):
        return
    for outcome in evidence.results.select(goal.ANALYSIS, term=cohort):
        finding = _OF_THE_GOAL[goal.state_of(outcome, limits)]
        if outcome.outcome != CONVERSION:
            finding = finding.format(f"{limits.max_mean_ad_load:g}")
            yield f"It showed {outcome.estimate:.2f} ads a search, {finding}."
            continue
        text = _conversions(outcome)
        if names_the_control:
            text = f"Against {always(design.loads[design.control])}, {text[0].lower()}{text[1:]}"
        limit = f"losing at most {100 * (limits.max_conversion_loss or 0):g}%"
        yield f"{text}, {finding.format(limit)}."
    if why := evidence.results.reasons(goal.ANALYSIS):
        yield f"These logs cannot tell whether the goal is kept. {why[0]}"


def _clear_losses(evidence: Evidence, cohort: str, outcome: str) -> list[Estimate]:
    """Returns the values in which the cohort clearly loses, the surest large loss first."""
    effects = evidence.results.select(by_dimension.ANALYSIS, term=cohort, outcome=outcome)
    return sorted((e for e in effects if e.side_of(0) < 0), key=lambda e: e.ci_high or 0)


def _values(lost: Sequence[Estimate]) -> str:
    names = [shortened(value_name(effect)) for effect in lost]
    if len(lost) == 1:
        return f"{names[0]}: {change(lost[0].estimate)}{between(lost[0], change)}"
    named = [f"{name} ({change(e.estimate)})" for name, e in zip(names, lost, strict=True)]
    more = [counted(len(named) - _MOST_NAMED, "more value")] if named[_MOST_NAMED:] else []
    return listed([*named[:_MOST_NAMED], *more], "and")


def _size(share: float) -> str:
    return change(abs(share)).removeprefix("+")
