"""The loads that each query may get, and what each adds to the means over all searches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import CONVERSION, REVENUE, Metric, weighted_sum
from elaal.policy.bounds import Bounds, Loads
from elaal.policy.goal.knapsack import Indices
from elaal.policy.goal.outlook import Outlook
from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.history import Floats
from elaal.settings import PolicySettings


class Plan(NamedTuple):
    options: Indices
    """The option chosen for each query, and last that for the default load."""
    weight: float | None
    """The conversions that one unit of earnings is worth, or None where earnings alone count."""
    ad_price: float

    def total(self, values: Floats) -> float:
        return float(values[self.options, np.arange(len(self.options))].sum())


@dataclass(frozen=True)
class Menu:
    """The options open to each query, and what each adds to the means over all searches.

    Arrays are by option and query, the rest last. An option is an arm, unless bounds move it.
    """

    can_compare: bool
    loads: Loads
    is_allowed: NDArray[np.bool_]
    ads: Floats
    conversions: Floats
    earnings: Floats
    """What the goal has the most of: a stated reward, or else revenue."""
    lost: Floats
    """The conversions lost against the load that the query has in the control.

    Under a limit on them, it includes the margin for error.
    """
    changes: Mapping[Metric, Floats]
    """What is expected of each metric, less what the query earns in the control."""
    in_control: Mapping[Metric, float]
    """Each metric's mean per search in the control."""
    fixed_ads: float
    """The part of the mean ad load that comes from searches that no table reaches."""

    @classmethod
    def of(cls, policy: PolicySettings, outlook: Outlook, bounds: Bounds) -> Self:
        """Works out what each option adds, within the bounds that rules set.

        A loss is measured against the load that the query has in the control, after any rules. With
        `c` the conversions per search once they are shrunk to the trend, an option loses

            share · (c[control] - c[option] + allowance · c[control] + margin)

        The control's own load loses nothing, and the margin applies only under a limit on the loss.
        A query outside the history counts at the default load, even where a rule holds it to
        another arm. Rules that limit a context are left out.
        """
        posteriors, shares, uncounted = outlook.posteriors, outlook.shares, outlook.uncounted
        arms, can_compare = np.array(posteriors.arms), bool(posteriors.is_tried.sum() >= 2)
        is_guarded = bool(policy.goal and policy.goal.max_conversion_loss is not None)
        if is_guarded:
            # Logs that lack conversions would make every load look free.
            can_compare &= CONVERSION in posteriors.metrics
        defaults = len(outlook.contexts) + 1
        bounds = Bounds(*map(np.append, bounds, Bounds.none(defaults)))
        allowed = bounds.allow(posteriors.arms) & posteriors.is_tried[:, None]
        is_held = ~np.asarray(allowed.any(axis=0))
        is_held[-defaults:] = False
        free = np.pad(posteriors.choose(policy), (0, defaults))
        loads, is_allowed = (
            np.where(is_held, bounds.nearest(free), arms[:, None]),
            allowed | is_held,
        )
        if not can_compare:
            loads = bounds.nearest(np.full(loads.shape, _first_load(policy, outlook)))
            is_allowed = np.ones(loads.shape, bool)
        control_loads = bounds.nearest(outlook.control_load)
        trend, more_ads = outlook.trend, arms[:, None] - float(outlook.control_load)
        shrunk = trend.shrink(outlook.means, more_ads, outlook.allowance)
        means, controls = (
            {metric: shares * _at(at, arms, own) for metric, own in shrunk.items()}
            for at in (loads, control_loads)
        )
        changes, control = {own: means[own] - controls[own] for own in means}, controls[CONVERSION]
        changes[CONVERSION] -= outlook.allowance * control * (loads != control_loads)
        lost = -changes[CONVERSION]
        if is_guarded:
            lost += trend.margin(means[CONVERSION], (loads - control_loads).astype(float))
            means[CONVERSION] = control - lost
        else:  # a limit on ads alone ranks the loads as `pooled` does without a goal
            means = {m: shares * _at(loads, arms, own) for m, own in outlook.means.items()}
        weights = policy.weights if policy.reward else {REVENUE: 1}
        in_control = {metric: float(own.sum()) for metric, own in controls.items()}
        in_control[CONVERSION] += uncounted.off_the_arms * uncounted.their_conversion
        return cls(
            can_compare=can_compare,
            loads=loads,
            is_allowed=is_allowed,
            ads=shares * loads,
            conversions=means[CONVERSION],
            earnings=weighted_sum(weights, means),
            lost=lost,
            changes=changes,
            in_control=in_control,
            fixed_ads=uncounted.off_the_arms * uncounted.their_ad_load,
        )

    @property
    def defaults(self) -> list[int]:
        return list(map(int, np.flatnonzero(self.is_allowed[:, -1])))

    @property
    def even_weight(self) -> float:
        """Returns the weight at which earnings count for as much as conversions."""
        return float(ratio(self.conversions.sum(), self.earnings.sum())) or 1

    def scores(self, weight: float | None, tie_break: float) -> Floats:
        value = self.earnings if weight is None else self.conversions + weight * self.earnings
        return value - tie_break * self.ads

    def loss(self, plan: Plan) -> float:
        return float(ratio(plan.total(self.lost), self.in_control[CONVERSION]))

    def expected_loss(self, plan: Plan) -> float:
        """Returns the loss without the margin for error."""
        return float(ratio(plan.total(-self.changes[CONVERSION]), self.in_control[CONVERSION]))

    def mean_load(self, plan: Plan) -> float:
        return plan.total(self.ads) + self.fixed_ads


def _first_load(policy: PolicySettings, outlook: Outlook) -> int:
    """Returns everyone's load while nothing is known, one that meets the goal in any market."""
    assert policy.goal
    most = policy.goal.max_mean_ad_load
    is_guarded = policy.goal.max_conversion_loss is not None
    wanted = outlook.control_load if is_guarded else policy.default_ad_load
    arms = outlook.posteriors.arms
    limit = wanted if most is None else min(wanted, most)
    return max((arm for arm in arms if arm <= limit), default=arms[0])


def _at(loads: Loads, arms: Loads, by_arm: Floats) -> Floats:
    """Returns each query's mean at its loads: straight between arms, and level beyond the last."""
    place = np.interp(loads, arms, np.arange(len(arms)))
    below, queries = place.astype(np.intp), np.arange(by_arm.shape[1])
    lower, upper = by_arm[below, queries], by_arm[np.ceil(place).astype(np.intp), queries]
    return np.asarray(lower + (place - below) * (upper - lower))
