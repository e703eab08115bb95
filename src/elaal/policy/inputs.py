"""What a policy may learn from. The hourly job, replay and the simulator each supply it."""

from typing import NamedTuple, Protocol, Self

import pandas as pd

from elaal.policy.counts import ArmCounts
from elaal.policy.delay import Arrived
from elaal.policy.goal import Uncounted
from elaal.policy.pooled import History, Posteriors, estimate
from elaal.settings import PolicySettings


class PooledHistory(NamedTuple):
    """The busiest queries' sums over several windows, and the posteriors that follow from them.

    The posteriors come with the sums because they are slow to estimate and need no weight: replay
    shares them between policies, and the job keeps them for `elaal explain`.
    """

    history: History
    arrived: Arrived | None
    posteriors: Posteriors

    @classmethod
    def of(cls, history: History, arrived: Arrived | None) -> Self:
        return cls(history, arrived, estimate(history, arrived))


class GoalInputs(NamedTuple):
    """The searches outside the pooled history, and the load that a goal measures losses against."""

    rest: History
    uncounted: Uncounted
    control_load: int


class Inputs(Protocol):
    """What is known at the hour of one table. Nothing is read until a policy asks for it.

    Each index names the queries of the arrays beside it. A policy hands it back unread, since the
    simulator's queries are numbers.
    """

    def window_counts(self, policy: PolicySettings) -> tuple[pd.Index, ArmCounts]:
        """Returns the counts of every query with `min_searches`, and perhaps of some with fewer.

        A policy that reads these must therefore leave the queries with fewer undecided.
        """

    def pooled_history(self, policy: PolicySettings) -> tuple[pd.Index, PooledHistory]:
        """Returns the busiest queries' history, to a policy that sets `pools_queries`."""

    def goal_inputs(self, policy: PolicySettings) -> GoalInputs:
        """Returns what a policy with a goal needs besides the pooled history."""
