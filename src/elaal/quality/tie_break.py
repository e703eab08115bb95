"""Finds a `tie_break` that is too large for the scale of a stated reward."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.metrics import total_of
from elaal.policy.base import Choice, policy_of
from elaal.settings import PolicySettings
from elaal.warning_codes import Code, CodedWarning

# The paper's 0.001 is about this share of its mean reward per search.
_SHARE_OF_REWARD = 0.001
_MOST_MOVED = 0.05


def tie_break_warnings(
    policy: PolicySettings,
    model: Any,
    chosen: Choice,
    searches: NDArray[np.float64],
    traffic: pd.DataFrame,
) -> Iterator[CodedWarning]:
    """Yields a warning if a `tie_break` in proportion to the reward would move many searches.

    The policy made the choice from `model`, and `searches` are those of its decided queries.
    `traffic` holds the window's rows of `fct_hourly_traffic` that count.
    """
    if not searches.any():
        return
    sizes = {metric: abs(weight) for metric, weight in policy.weights.items()}
    mean = total_of(sizes, traffic.get).sum() / traffic["searches"].sum()
    fitting = float(f"{_SHARE_OF_REWARD * mean:.1g}")
    if not 0 < fitting < policy.tie_break:
        return
    other = policy_of(policy.model_copy(update={"tie_break": fitting})).choose(model)
    if (moved := searches[other.loads != chosen.loads].sum() / searches.sum()) > _MOST_MOVED:
        yield Code.TIE_BREAK_DECIDES.warning(
            f"policy.tie_break is too large for your reward. It takes {policy.tie_break:g} off "
            f"the score for each ad, where a search earns a reward of {mean:.2g}. That changes "
            f"the load for {moved:.0%} of the searches of the table's queries. Set "
            f"policy.tie_break: {np.format_float_positional(fitting)}."
        )
