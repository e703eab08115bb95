"""The queries outside the table, taken as one. A goal needs them, since they count toward it."""

import numpy as np

from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats, History
from elaal.policy.pooled.levels import estimate_levels
from elaal.policy.pooled.likelihood import full_likelihoods, joint
from elaal.policy.pooled.measures import Measure
from elaal.policy.pooled.posterior import Posterior, arm_shares_of
from elaal.policy.pooled.prior import curve_shapes
from elaal.policy.pooled.random_effects import estimate_random_effects


def mean_of_rest(listed: Posterior | None, rest: History, measure: Measure) -> Floats:
    """Returns the mean per search of the queries outside the table, by arm, in one column.

    `listed` is the same measure's posterior for the table's queries.

    The rest goes through steps 2, 4, 6 and 7 as one query. It takes its prior curve and its
    heterogeneity from the listed queries.
    """
    if listed is None:
        return np.zeros((len(rest.arms), 1))
    # Each counts once, so this is mostly the rare ones, which the rest is most like.
    alike = listed.mean.mean(axis=1, keepdims=True)
    if not measure.totals.any():
        return np.asarray(alike * (not rest.searches.any()))
    levels = estimate_levels(rest, measure, market_curve=alike[:, 0] / alike.mean())
    by_era = full_likelihoods(rest, measure, levels, np.zeros(len(alike)), np.arange(1))
    # So many queries do not change unless the market does, so all of its eras count alike.
    as_one = [joint(by_era[: listed.prior.eras_kept])]
    random_effect, _ = estimate_random_effects(
        as_one, listed.prior.heterogeneity, curve_shapes(rest.arms)
    )
    arm_shares = arm_shares_of(rest, levels)
    unscaled = np.maximum(1 + random_effect - (arm_shares * random_effect).sum(), 0)
    multipliers = ratio(unscaled, (arm_shares * unscaled).sum())
    return levels.today * levels.market_curve[:, None] * multipliers
