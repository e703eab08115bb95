"""The analysis `goal_tradeoff`: what `pooled` expects under a range of goals."""

from collections.abc import Iterator

import pandas as pd

from elaal import hours
from elaal.errors import UsageError
from elaal.evidence.estimate import Estimate, Gap, require
from elaal.jobs.analysis.evidence_marts import Study
from elaal.jobs.hourly.apply_overrides import active_rules
from elaal.metrics import REVENUE, UNCAPPED_REVENUE, Weights
from elaal.policy.bounds import Bounds
from elaal.policy.goal import Outlook, expected_changes
from elaal.policy.pooled.policy import Pooled
from elaal.replay.past import Past, all_outcomes
from elaal.settings import PolicySettings
from elaal.settings.policy import Goal
from elaal_client.rules import RuleBook

_GOALS = (0.005, 0.01, 0.02, 0.04)


def goal_tradeoff(study: Study) -> Iterator[Estimate | Gap]:
    """Yields the relative change in each outcome that is expected under each goal.

    The tables are those for the hour after the period, with today's settings and rules, whatever
    the home's own policy. `term` is the goal, and `group` the control.
    """
    own, design = study.settings.policy, study.design
    policy = own.model_copy(update={"name": "pooled"})
    queries, outlook = _outlook(study, policy)
    bounds, outcomes = _bounds(study, queries), _learned_outcomes(study)
    most_load = own.goal.max_mean_ad_load if own.goal else None
    for most_loss in _GOALS:
        goal = Goal(max_conversion_loss=most_loss, max_mean_ad_load=most_load)
        aiming = policy.model_copy(update={"goal": goal})
        changes = expected_changes(aiming, outlook, bounds, outcomes)
        require(
            changes is not None,
            "To forecast a goal, the period's last days need searches at two ad loads, and one "
            "that converted.",
        )
        for outcome in design.outcomes:
            if changes and outcome in changes:
                term = f"{most_loss:g}"
                yield Estimate("goal_tradeoff", outcome, term, changes[outcome], design.control)
            elif outcome in outcomes:
                yield Gap(outcome, f"The control's load is not expected to earn any {outcome}.")
            else:
                yield Gap(outcome, "A goal's forecast covers only what the reward counts.")


def _outlook(study: Study, policy: PolicySettings) -> tuple[pd.Index, Outlook]:
    """Fits the model on the report's snapshot, since a version may be older, newer or `laal`'s."""
    warehouse, settings, hour = study.warehouse, study.settings, study.period.hours.stop
    end, searched = hour - policy.settle_hours, study.traffic["search_hour"]
    require(
        searched.between(end - policy.window_hours, end - 1).any(),
        "To forecast a goal, there must be searches in the last window of the report's days.",
    )
    dimensions = [dimension.column for dimension in settings.all_dimensions]
    if dimensions:
        warehouse.build("stg_cohorts", "stg_settings", "int_context_searches")
    outcomes, fold = all_outcomes(warehouse, policy.metrics), settings.queries.fold
    past = Past(
        warehouse,
        settings.cohorts,
        hour,
        fold,
        outcomes,
        policy.metrics,
        dimensions,
        has_hindsight=True,
    )
    return Pooled(policy).outlook(past)


def _bounds(study: Study, queries: pd.Index) -> Bounds:
    try:
        book = RuleBook(active_rules(study.home, study.settings), hours.now())
    except UsageError:  # a faulty file before the first table, which has bound no search
        return Bounds.none(len(queries))
    return Bounds.of([book.bounds(query) for query in queries])


def _learned_outcomes(study: Study) -> dict[str, Weights]:
    """Returns the outcomes that the policy learns. Its revenue is less any capped part."""
    policy = study.settings.policy
    outcomes: dict[str, Weights] = {metric: {metric: 1} for metric in policy.metrics}
    if UNCAPPED_REVENUE in policy.counted_revenue(study.warehouse.coverage):
        outcomes[UNCAPPED_REVENUE] = outcomes.pop(REVENUE)
    return outcomes | {"reward": policy.weights}
