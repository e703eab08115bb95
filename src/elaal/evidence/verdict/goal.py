"""Whether a goal was kept."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap
from elaal.evidence.verdict.comparisons import FEWEST_USERS
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.gains import Gains
from elaal.metrics import CONVERSION
from elaal.settings.policy import Goal

ANALYSIS = "goal_outcome"
GoalState = Literal["kept", "broken", "cannot_tell"]
_STATES: dict[int, GoalState] = {1: "kept", -1: "broken", 0: "cannot_tell"}
_LOAD_TOLERANCE = 0.05
"""A table aims at its limit on the mean load, so the searches that it meets fall to either side."""


def goal_state(change: Estimate, max_loss: float) -> GoalState:
    """Judges a relative change in conversions against the control's load, by its interval."""
    return _STATES[change.side_of(-max_loss)]


def goals_of(design: Design) -> dict[str, Goal]:
    return {name: goal for name in design.adaptive_names if (goal := design.policy_of(name).goal)}


def goal_outcomes(verdict: Verdict, traffic: pd.DataFrame) -> Iterator[Estimate | Gap]:
    """Yields what each goal limits: the change in conversions against the control, or the load.

    `traffic` holds the verdict's rows of `fct_hourly_traffic`.
    """
    design = verdict.comparisons.design
    for name, goal in goals_of(design).items():
        if goal.max_conversion_loss is not None:
            gains = Gains.of(verdict, name, design.control)
            change = gains and gains.relative(CONVERSION)
            why = f"It needs {FEWEST_USERS} users in {name} and in the control, and conversions."
            yield replace(change, analysis=ANALYSIS) if change else Gap(name, why)
        own = traffic[traffic["cohort"] == name]
        if goal.max_mean_ad_load is not None and (searches := int(own["searches"].sum())):
            mean = float((own["arm"] * own["searches"]).sum() / searches)
            yield Estimate(ANALYSIS, "ad_load", name, mean, n=searches)


def state_of(outcome: Estimate, goal: Goal) -> GoalState:
    """Judges one of the estimates of `goal_outcomes`."""
    if outcome.outcome == CONVERSION:
        return goal_state(outcome, goal.max_conversion_loss or 0)
    return (
        "kept" if outcome.estimate <= (goal.max_mean_ad_load or 0) + _LOAD_TOLERANCE else "broken"
    )
