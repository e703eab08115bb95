"""The live version's goals. What a table is expected to give holds only while users get it."""

from typing import Any

from elaal.home import Home
from elaal.report.goals import goal_sentences
from elaal.runs.kept.goals import kept_goals
from elaal.store.exports import unpaused
from elaal.store.serving import Serving


def live_goals(home: Home, serving: Serving) -> dict[str, dict[str, Any]]:
    """Returns each cohort's goal, which is not met while it is not in effect.

    These are `goals` in `elaal status --json`, and `goal` in `elaal explain --json`. Each has the
    two limits, the fields of `GoalFigures`, and what was measured over the last `measured_hours`.

    A run works out the expected figures, so `elaal publish` and a rollback do not update them for
    changed rules. The measured ones are of the tables that the window was served, so they follow a
    new goal only after `window_hours`. Their standard error is too small where users are heavy.
    """
    is_in_effect = serving.is_obeyed
    return {
        cohort: goal | {"is_in_effect": is_in_effect, "is_met": is_in_effect and goal["is_met"]}
        for cohort, goal in kept_goals(home, unpaused(serving.live.version)).items()
    }


def live_goal_sentences(goal: dict[str, Any]) -> list[str]:
    """Describes an entry of `live_goals`, starting with the goal itself."""
    if goal["is_in_effect"]:
        return goal_sentences(goal)
    stated, *_ = goal_sentences(goal | {"is_met": True})
    return [
        stated,
        "It is not in effect, since users do not get the loads that were chosen for it.",
    ]
