"""The pooled model as a policy, with or without a goal."""

import pandas as pd

from elaal.policy.base import Choice, Policy
from elaal.policy.bounds import Bounds
from elaal.policy.delay import DELAY_MEMORY_HOURS
from elaal.policy.goal import Outlook, look_ahead, meet
from elaal.policy.inputs import Inputs
from elaal.policy.pooled import Posteriors, ages


class Pooled(Policy[Posteriors | Outlook]):
    """Gives each query the load with the best posterior score, or the best table within a goal."""

    needs_min_searches = False
    pools_queries = True
    compared_with = "laal"

    def lookback_hours(self, has_outcomes: bool) -> int:
        # It learns the outcomes' delay from the hours before the newest, which may itself be old.
        return max(ages(self.settings).stop, 2 * DELAY_MEMORY_HOURS if has_outcomes else 0)

    def fit(self, inputs: Inputs) -> tuple[pd.Index, Posteriors | Outlook]:
        queries, (history, arrived, posteriors) = inputs.pooled_history(self.settings)
        if not self.settings.goal:
            return queries, posteriors
        rest, uncounted, control_load = inputs.goal_inputs(self.settings)
        return queries, look_ahead(posteriors, history, rest, control_load, uncounted, arrived)

    def choose(self, model: Posteriors | Outlook, bounds: Bounds | None = None) -> Choice:
        if isinstance(model, Outlook):
            return Choice(*meet(self.settings, model, bounds))
        loads = model.choose(self.settings, bounds and bounds.allow(model.arms))
        return self.choice_within(loads, bounds)
