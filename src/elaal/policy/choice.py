"""The one way from what is known to ad loads, for the hourly run, the simulator and replay."""

from dataclasses import dataclass

import numpy as np

from elaal.policy import goal, laal
from elaal.policy.bounds import Bounds, Loads
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.policy.goal import GoalFigures, Outlook
from elaal.policy.pooled import Posteriors
from elaal.settings import PolicySettings

PolicyInput = ArmCounts | Posteriors | Outlook | None
"""What `laal`, `pooled`, `pooled` with a goal, and `fixed` decide from, in that order."""


@dataclass(frozen=True)
class Choice:
    loads: Loads
    """For each query that is known, or UNDECIDED. Empty under `fixed`, which knows none."""
    default_ad_load: int
    goal: GoalFigures | None = None
    """None without a goal."""


def choose(policy: PolicySettings, known: PolicyInput, bounds: Bounds | None = None) -> Choice:
    """Each query gets the best arm that its `bounds` allow.

    Where they allow none, it gets the allowed load that is nearest to its free choice. An
    undecided query stays so: whoever serves it the default load must hold that to the bounds.
    """
    match policy.name, policy.goal, known:
        case "fixed", None, _:
            return Choice(np.zeros(0, np.int64), policy.default_ad_load)
        case "laal", None, ArmCounts() as counts:
            loads = laal.choose(counts, policy, bounds and bounds.allow(counts.arms))
        case "pooled", None, Posteriors() as posteriors:
            loads = posteriors.choose(policy, bounds and bounds.allow(posteriors.arms))
        case "pooled", _, Outlook() as outlook if policy.goal:
            return Choice(*goal.meet(policy, outlook, bounds))
        case _:
            raise TypeError(f"The policy {policy!r} cannot decide from a {type(known).__name__}.")
    if bounds:
        loads = np.where(loads == UNDECIDED, loads, bounds.nearest(loads))
    return Choice(loads, policy.default_ad_load)
