"""`policy.goal`: the table that earns most within a limit on lost conversions, or on ads.

A goal limits means over all of a cohort's searches, so it chooses the default load too. `outlook`
forecasts each query's share of searches and its means, `menu` turns those into values and costs,
and `knapsack` picks a load for each query. This is repeated for each default load. The knapsack
depends on the limit:

    limit      value                               cost                the weight arrived at
    the loss   earnings                            lost conversions    1 / the rate at the limit
    the load   the score of step 8                 ads                 `revenue_weight`
    both       conversions + weight · earnings     ads                 the most that keeps the loss

*Earnings* are the stated reward, or else revenue. The last row applies only if the first row's
table has too many ads. The limit on the load is a ceiling, so fewer ads are served where they earn
more. A goal that cannot be met gives the nearest table, and of two limits the load comes first.

A table picks the loads whose estimates flatter them, which is the winner's curse. `Trend.shrink`,
`Outlook.allowance` and `Trend.margin` allow for it, and all three fade as traffic grows. They are
our own rules of thumb, which `benchmarks/goals.py` bears out, and they take searches as
independent.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import CONVERSION, Weights, weighted_sum
from elaal.policy.bounds import Bounds, Loads
from elaal.policy.counts import UNDECIDED
from elaal.policy.goal.knapsack import Knapsack
from elaal.policy.goal.menu import Menu, Plan
from elaal.policy.goal.outlook import Outlook, Uncounted, look_ahead
from elaal.policy.goal.trend import Trend
from elaal.policy.pooled.context.table import ContextChoice, ContextChoices
from elaal.policy.pooled.history import Floats
from elaal.settings import PolicySettings

__all__ = ["GoalFigures", "Outlook", "Uncounted", "expected_changes", "look_ahead", "meet"]

_WEIGHT_RANGE = 1e5
"""Under two limits, the weights that are searched lie within this factor of `Menu.even_weight`."""
_HALVINGS = 12
"""The number of times that this search halves the range of the weight's logarithm."""
_DEFAULT_MARGIN = 0.005
"""Another default load must earn this much more, as a share, to replace the one being served."""
_SUM_ROUNDING = 1e-9
"""How far a sum may pass its limit through rounding, and still count as within it."""


@dataclass(frozen=True)
class GoalFigures:
    revenue_weight: float | None
    """The weight arrived at.

    It is None beside a stated reward, and where the limit on conversions leaves room.
    """
    conversion_price: float | None
    """What is added to a stated reward for each conversion, to keep the goal. Otherwise None."""
    ad_price: float
    """What is taken off the score for each ad. Without a weight, conversions do not count."""
    expected_conversion_loss: float | None
    """The share of conversions lost from the control's load. None until loads can be compared."""
    margin: float
    """The part of the limit on the loss that is left unspent, in case the trend is wrong."""
    allowance: float
    """The allowance for the winner's curse, `Outlook.allowance`. The expected loss includes it."""
    trend: Trend
    expected_mean_ad_load: float
    is_met: bool


def meet(
    policy: PolicySettings, outlook: Outlook, bounds: Bounds | None
) -> tuple[Loads, int, GoalFigures, ContextChoices]:
    """Returns the queries' loads, the default, what is expected, and the contexts' loads."""
    queries = len(outlook.posteriors.is_searched)
    menu = Menu.of(policy, outlook, bounds or Bounds.none(queries))
    search = _Search(policy, menu)
    plan = search.best(outlook.is_served_default)
    loads = menu.loads[plan.options, np.arange(len(plan.options))]
    weight, conversion_price, ad_price = plan.weight, None, plan.ad_price
    if policy.reward:  # the score is then in the reward's units
        conversion_price = 1 / weight if weight else 0
        weight, ad_price = None, ad_price / (weight or 1)
    figures = GoalFigures(
        revenue_weight=weight,
        conversion_price=conversion_price,
        ad_price=ad_price,
        expected_conversion_loss=menu.expected_loss(plan) if menu.can_compare else None,
        margin=menu.loss(plan) - menu.expected_loss(plan),
        allowance=outlook.allowance,
        trend=outlook.trend,
        expected_mean_ad_load=menu.mean_load(plan),
        is_met=not any(search.excess(plan)),
    )
    is_decided = outlook.posteriors.is_searched & menu.can_compare & ~np.array(outlook.is_left_out)
    contexts = {
        values: ContextChoice(int(load), {})
        for values, load in zip(outlook.contexts, loads[queries:-1], strict=True)
        if load != loads[-1]
    }
    return np.where(is_decided, loads[:queries], UNDECIDED), int(loads[-1]), figures, contexts


def expected_changes(
    policy: PolicySettings, outlook: Outlook, bounds: Bounds, outcomes: Mapping[str, Weights]
) -> dict[str, float] | None:
    """Returns what the goal's table should do to each outcome, relative to the control's load.

    It leaves out an outcome of which that load earns nothing. None if loads cannot be compared.

    Only conversions, and the metrics that come with them, allow for the winner's curse. So with
    little traffic this overstates a gain in reward.
    """
    menu = Menu.of(policy, outlook, bounds)
    if not menu.can_compare:
        return None
    plan = _Search(policy, menu).best(outlook.is_served_default)
    changes = {metric: plan.total(own) for metric, own in menu.changes.items()}
    return {
        name: float(weighted_sum(weights, changes) / base)
        for name, weights in outcomes.items()
        if (base := weighted_sum(weights, menu.in_control)) > 0
    }


class _Search:
    """Finds the best plan for each default load."""

    def __init__(self, policy: PolicySettings, menu: Menu) -> None:
        assert policy.goal
        self._policy, self._menu = policy, menu
        self._most_loss = policy.goal.max_conversion_loss
        self._most_load = policy.goal.max_mean_ad_load
        self._own_weight = None if policy.reward else policy.revenue_weight
        self._of_scores = cache(self._new_knapsack_of_scores)

    def best(self, is_served_default: NDArray[np.bool_]) -> Plan:
        """Returns the plan that passes the load's limit least, then the loss's, then earns most."""
        plans = {default: self.plan(default) for default in self._menu.defaults}
        # The default load moves so many searches at once that a near tie must not change it.
        favour = 1 + _DEFAULT_MARGIN * is_served_default

        def rank(default: int) -> tuple[float, float, float]:
            ads, loss = self.excess(plans[default])
            return -ads, -loss, self.earnings(plans[default]) * favour[default]

        return plans[max(plans, key=rank)]

    def plan(self, default: int) -> Plan:
        if self._most_loss is None:
            return self._within_load(default, self._own_weight, self._policy.tie_break)
        plan = self._within_loss(default, self._most_loss)
        return self._within_both(default) if self.excess(plan)[0] else plan

    def excess(self, plan: Plan) -> tuple[float, float]:
        """Returns how far the mean load and the loss lie beyond their limits."""
        load, loss = self._menu.mean_load(plan), self._menu.loss(plan)
        return _beyond(load, self._most_load), _beyond(loss, self._most_loss)

    def earnings(self, plan: Plan) -> float:
        menu, policy = self._menu, self._policy
        if self._most_loss is None:
            return plan.total(menu.scores(self._own_weight, policy.tie_break))
        return plan.total(menu.earnings)

    def _within_loss(self, default: int, most_loss: float) -> Plan:
        menu = self._menu
        capacity = most_loss * menu.in_control[CONVERSION] - menu.lost[default, -1]
        options, rate = self._of_earnings.pack(capacity)
        return Plan(np.append(options, default), rate and 1 / rate, ad_price=0)

    def _within_load(self, default: int, weight: float | None, tie_break: float = 0) -> Plan:
        assert self._most_load is not None
        capacity = self._most_load - self._menu.fixed_ads - self._menu.ads[default, -1]
        options, rate = self._of_scores(weight, tie_break).pack(capacity)
        return Plan(np.append(options, default), weight, ad_price=tie_break + (rate or 0))

    def _within_both(self, default: int) -> Plan:
        """Returns the best plan within the load, at the greatest weight within the loss limit."""
        low, high = self._menu.even_weight / _WEIGHT_RANGE, self._menu.even_weight * _WEIGHT_RANGE
        if not self.excess(boldest := self._within_load(default, high))[1]:
            return boldest._replace(weight=None, ad_price=boldest.ad_price / high)
        if any(self.excess(best := self._within_load(default, low))):
            return best
        for _ in range(_HALVINGS):
            plan = self._within_load(default, middle := float(np.sqrt(low * high)))
            if self.excess(plan)[1]:
                high = middle
            else:
                low, best = middle, plan
        return best

    @cached_property
    def _of_earnings(self) -> Knapsack:
        """Returns the knapsack that buys earnings with lost conversions."""
        return self._knapsack(self._menu.earnings, self._menu.lost)

    def _new_knapsack_of_scores(self, weight: float | None, tie_break: float) -> Knapsack:
        """Returns the knapsack that buys scores with ads."""
        return self._knapsack(self._menu.scores(weight, tie_break), self._menu.ads)

    def _knapsack(self, value: Floats, cost: Floats) -> Knapsack:
        return Knapsack(np.where(self._menu.is_allowed, value, -np.inf)[:, :-1], cost[:, :-1])


def _beyond(value: float, limit: float | None) -> float:
    return 0 if limit is None or value <= limit + _SUM_ROUNDING else value - limit
