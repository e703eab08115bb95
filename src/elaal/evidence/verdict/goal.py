"""Whether a goal on the loss of conversions was kept."""

from typing import Literal

from elaal.evidence.estimate import Estimate

GoalState = Literal["kept", "broken", "cannot_tell"]
_STATES: dict[int, GoalState] = {1: "kept", -1: "broken", 0: "cannot_tell"}


def goal_state(change: Estimate, max_loss: float) -> GoalState:
    """Judges a relative change in conversions against the control's load, by its interval."""
    return _STATES[change.side_of(-max_loss)]
