"""`policy.name: fixed`: one load for every query."""

import numpy as np
import pandas as pd

from elaal.policy.base import Choice, Policy
from elaal.policy.bounds import Bounds
from elaal.policy.inputs import Inputs


class Fixed(Policy[None]):
    """Decides no query, so that all get `default_ad_load`."""

    needs_min_searches = False

    def fit(self, inputs: Inputs) -> tuple[pd.Index, None]:
        return pd.Index([]), None

    def choose(self, model: None, bounds: Bounds | None = None) -> Choice:
        return Choice(np.zeros(0, np.int64), self.settings.default_ad_load)
