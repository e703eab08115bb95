"""What every policy does, for the hourly job, replay and the simulator alike.

To add one, subclass `Policy` in a new module, and add a line to `settings.policy.POLICIES`. It can
then be `policy.name` or a challenger's, and `elaal explain`, the tab, replay and the simulator
handle it. A setting of its own is a field of `PolicySettings` and a line in settings/elaal.yaml. A
new kind of input is a method of `Inputs`, which the job, replay and the simulator must all supply.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.metrics import formula
from elaal.policy.bounds import Bounds, Loads
from elaal.policy.counts import UNDECIDED, ArmCounts, scores
from elaal.policy.goal import GoalFigures
from elaal.policy.inputs import Inputs
from elaal.policy.pooled.context.table import ContextChoices
from elaal.settings import PolicySettings
from elaal.settings.policy import POLICIES

Model = TypeVar("Model")


@dataclass(frozen=True)
class Choice:
    """The loads that a policy chose."""

    loads: Loads
    """For each query that `fit` returned, a load or UNDECIDED."""
    default_ad_load: int
    goal: GoalFigures | None = None
    """What is expected under the goal, or None without one."""
    contexts: ContextChoices = field(default_factory=dict)
    """The loads that differ by context. Whoever serves them holds them to the bounds."""


class Policy(ABC, Generic[Model]):
    """A way of choosing ad loads. The defaults suit one that learns from the window's counts."""

    needs_min_searches: ClassVar[bool] = True
    """Whether it leaves a query under `min_searches` undecided. Its tables are checked for that."""
    pools_queries: ClassVar[bool] = False
    """Whether it reads the pooled history, which is built only for a policy that does."""
    follows_the_paper: ClassVar[bool] = False
    """Whether what the paper says of its policy, such as the regret bound, holds for it."""
    compared_with: ClassVar[str] = "pooled"
    """The policy that `elaal replay` sets against it when given no other."""

    def __init__(self, settings: PolicySettings) -> None:
        self.settings = settings

    def lookback_hours(self, has_outcomes: bool) -> int:
        """Returns how many hours before a table's own its inputs reach."""
        return self.settings.window_hours + self.settings.settle_hours

    @abstractmethod
    def fit(self, inputs: Inputs) -> tuple[pd.Index, Model]:
        """Pulls the inputs that it needs, and returns their queries with what `choose` takes."""

    @abstractmethod
    def choose(self, model: Model, bounds: Bounds | None = None) -> Choice:
        """Gives each query the best arm that its `bounds` allow, or UNDECIDED.

        The same arguments must give the same choice, since a run is repeated and replayed. So a
        policy that draws random numbers seeds them from its inputs.
        """

    def explain(self, counts: ArmCounts) -> NDArray[np.float64]:
        """Returns the score by query and arm that `elaal explain` and the tab show."""
        return scores(counts, self.settings)

    @property
    def score_formula(self) -> str:
        """Says how `explain` arrives at a score, in words for the line under its table."""
        reward = formula(self.settings.weights, "mean {}".format)
        return f"{reward} - {self.settings.tie_break:g} x ads"

    def choice_within(self, loads: Loads, bounds: Bounds | None) -> Choice:
        """Moves each load that its bounds forbid to the nearest that they allow.

        An undecided query stays so: whoever serves it the default load holds that to the bounds.
        """
        if bounds:
            loads = np.where(loads == UNDECIDED, loads, bounds.nearest(loads))
        return Choice(loads, self.settings.default_ad_load)


def policy_of(settings: PolicySettings) -> Policy[Any]:
    """Returns the registered policy that the settings name."""
    policy: Policy[Any] = resolve_name(POLICIES[settings.name].path)(settings)
    return policy
