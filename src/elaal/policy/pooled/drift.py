"""Part of step 2: how fast each query's log level moves, as a variance per hour.

Under a drift `d`, the relative change in level over a link has a variance of about
`1 / precision + d · gap`. The market's `d` is fitted to the squared changes of all queries, once
over all links and once for each link, and the larger counts. A query whose own change is too large
for that, as when a brand starts to advertise, gets a jump on that link.
"""

import numpy as np

from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats

_LEAST_PRECISION = 1
"""A change with fewer events than this behind it is left out of the market's drift."""
_JUMP_DEVIATIONS = 3
"""A change of more than this many standard deviations is a jump, and not the market's drift."""
_STARTING_DRIFT = 0.1
"""The drift at which the fit starts, as a variance over the whole history."""
_DRIFT_ROUNDS = 6
"""The number of rounds of reweighted least squares. More let the drift end nearer 0."""
_MOST_DRIFT_FALL = 4
"""One round divides the drift by at most this, so that it stays positive."""


def estimate_drift(events: Floats, trials: Floats, gaps: Floats) -> Floats:
    """Returns the drift by link and query: the market's, and more where the level jumped."""
    newer, older = trials[:-1], trials[1:]
    joint_level = ratio(events[:-1] + events[1:], newer + older)
    change = ratio(ratio(events[:-1], newer) - ratio(events[1:], older), joint_level)
    # The precision of `change`, were the level still: about the number of events behind it.
    precision = joint_level * ratio(newer * older, newer + older)
    # Under a drift d, the mean of `z_squared` is 1 + d * sensitivity.
    z_squared, sensitivity = change**2 * precision, precision * gaps

    usable_sensitivity = np.where(precision >= _LEAST_PRECISION, sensitivity, 0)
    all_links = _fit_drift(z_squared.reshape(1, -1), usable_sensitivity.reshape(1, -1), gaps.sum())
    each_link = _fit_drift(z_squared, usable_sensitivity, gaps.sum())
    market_drift = np.maximum(all_links, each_link)

    threshold = _JUMP_DEVIATIONS**2 * (1 + market_drift * sensitivity)
    jump = ratio(np.maximum(z_squared - threshold, 0), sensitivity)
    return np.asarray(market_drift + jump)


def _fit_drift(z_squared: Floats, sensitivity: Floats, hours: float) -> Floats:
    """Returns each row's slope of `z_squared - 1` on `sensitivity`, with jumps cut off."""
    drift = np.full((len(sensitivity), 1), _STARTING_DRIFT / hours)
    for _ in range(_DRIFT_ROUNDS):
        expected = 1 + drift * sensitivity
        weight = sensitivity / expected**2
        surplus = np.minimum(z_squared, _JUMP_DEVIATIONS**2 * expected) - 1
        slope = ratio((weight * surplus).sum(axis=1), (weight * sensitivity).sum(axis=1))
        drift = np.maximum(slope[:, None], drift / _MOST_DRIFT_FALL)
    return drift
