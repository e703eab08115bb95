"""The pooled model as a policy, with or without a goal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elaal.policy.base import Choice, Policy
from elaal.policy.bounds import Bounds
from elaal.policy.counts import UNDECIDED
from elaal.policy.delay import DELAY_MEMORY_HOURS
from elaal.policy.goal import Outlook, look_ahead, meet
from elaal.policy.inputs import Inputs, PooledHistory
from elaal.policy.pooled import ages


class Pooled(Policy[PooledHistory | Outlook]):
    """Gives each query the load with the best posterior score, or the best table within a goal.

    It ignores `smoothing`. It uses `min_searches` only with dimensions, where a query with fewer
    may be left to its context's default. It remembers only the logs that are kept, so
    `logs.keep_days` should cover four windows.
    """

    needs_min_searches = False
    pools_queries = True
    compared_with = "laal"

    def lookback_hours(self, has_outcomes: bool) -> int:
        # It learns the outcomes' delay from the hours before the newest, which may itself be old.
        return max(ages(self.settings).stop, 2 * DELAY_MEMORY_HOURS if has_outcomes else 0)

    def fit(self, inputs: Inputs) -> tuple[pd.Index, PooledHistory | Outlook]:
        return self.outlook(inputs) if self.settings.goal else inputs.pooled_history(self.settings)

    def outlook(self, inputs: Inputs) -> tuple[pd.Index, Outlook]:
        """Returns the queries and the forecast from which any goal's table is chosen."""
        queries, (history, arrived, posteriors) = inputs.pooled_history(self.settings)
        rest, uncounted, control_load = inputs.goal_inputs(self.settings)
        outlook = look_ahead(posteriors, history, rest, control_load, uncounted, arrived)
        return queries, outlook.by_context(history, self.settings.min_searches)

    def choose(self, model: PooledHistory | Outlook, bounds: Bounds | None = None) -> Choice:
        if isinstance(model, Outlook):
            return Choice(*meet(self.settings, model, bounds))
        history, _, posteriors = model
        loads = posteriors.choose(self.settings, bounds and bounds.allow(history.arms))
        contexts, is_left_out = posteriors.choose_by_context(self.settings, history.window_searches)
        choice = self.choice_within(np.where(is_left_out, UNDECIDED, loads), bounds)
        return replace(choice, contexts=contexts)
