"""What a goal needs to know: who will search, and what each load would earn on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.metrics import CONVERSION, Metric
from elaal.policy.coming import coming_searches
from elaal.policy.delay import Arrived
from elaal.policy.goal.trend import Trend
from elaal.policy.pooled import History, Posteriors, block_edges, estimate_rest
from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.context.tail import tail_of
from elaal.policy.pooled.history import MOST_QUERIES, Floats, eras

_LEAST_SERVED_SHARE = 0.05
"""An arm may be the default being served if it has over this share of the unlisted searches.

Only the newest block's searches outside the static cohorts count.
"""
_SERVED_WITHIN_HOURS = 1
"""Its searches must also be this close in mean age to the youngest, or it is an old default."""


class Uncounted(NamedTuple):
    """The window's searches that are in no history, as shares of all its searches."""

    without_query: float = 0
    """The share of searches without a query, which get the default load."""
    off_the_arms: float = 0
    """The share of searches that a rule holds, in every cohort, to a load that is no arm."""
    their_ad_load: float = 0
    their_conversion: float = 0

    @classmethod
    def of(cls, traffic: pd.DataFrame, arms: tuple[int, ...], control: str) -> Self:
        """Measures the shares from the window's rows of `fct_hourly_traffic` that count."""
        is_off, is_control = ~traffic["arm"].isin(arms), traffic["cohort"] == control
        searches, off = traffic["searches"], traffic[is_off & is_control]
        # A pause takes only the adaptive cohort off the arms, and a new load only its own cohort.
        share = min(
            float(ratio(searches[is_off & among].sum(), searches[among].sum()))
            for among in (is_control, ~is_control)
        )
        return cls(
            float(ratio(traffic["searches_without_query"][~is_off].sum(), searches.sum())),
            share,
            float(ratio((off["arm"] * off["searches"]).sum(), off["searches"].sum())),
            float(ratio(off["conversions"].sum(), off["searches"].sum())),
        )


@dataclass(frozen=True)
class Outlook:
    """A forecast of each query's share of searches, and of what each load would earn on it.

    Arrays hold the queries, then any `contexts`, and last the rest, which gets the default load.
    """

    posteriors: Posteriors
    control_load: int
    shares: Floats
    """Each query's expected share of the coming searches."""
    means: Mapping[Metric, Floats]
    """Each metric's mean per search, by arm and query."""
    allowance: float
    """The share of its conversions that a search is taken to lose besides, off the control's load.

    A table picks the loads whose estimates flatter them, which is the winner's curse.
    """
    trend: Trend
    is_served_default: NDArray[np.bool_]
    """By arm, whether the newest searches outside the table got it."""
    uncounted: Uncounted
    contexts: Sequence[tuple[str, ...]] = ()
    """Those that get a default load of their own."""
    is_left_out: NDArray[np.bool_] | bool = False
    """By query, whether it is rare and counts among the contexts' searches."""

    def by_context(self, history: History, min_searches: int) -> Self:
        """Divides the rare queries and the rest among contexts, if any dimension matters."""
        model, sample = self.posteriors.contexts, history.by_context
        is_rare = history.window_searches < min_searches
        if not (model and sample and (tail := tail_of(model, sample, is_rare))):
            return self
        own = np.where(is_rare, 0, self.shares[:-1])
        means = {
            metric: np.hstack(
                [mean[:, :-1], tail.means.get(metric, mean[:, -1:] * np.ones(len(tail.shares)))]
            )
            for metric, mean in self.means.items()
        }
        shares = np.append(own, (self.shares.sum() - own.sum()) * tail.shares)
        return replace(
            self, shares=shares, means=means, contexts=tail.contexts, is_left_out=is_rare
        )


def look_ahead(
    posteriors: Posteriors,
    history: History,
    rest: History,
    control_load: int,
    uncounted: Uncounted,
    arrived: Arrived | None = None,
) -> Outlook:
    """Forecasts each query's share of searches and its outcomes at each arm.

    `posteriors` are from `history`. `rest` is that of one query, the sum of all the others.
    """
    in_window = block_edges(history.window_hours).index(history.window_hours)
    searches = history.searches[:in_window].sum(axis=(0, 1))
    others, is_full = rest.searches[:in_window].sum(), len(searches) >= MOST_QUERIES
    fewest = searches.min() if is_full else 1
    volumes = coming_searches(searches, others, fewest, lists_all=not is_full)
    shares = ratio(volumes, volumes.sum()) * (1 - uncounted.without_query - uncounted.off_the_arms)
    shares[-1] = 1 - uncounted.off_the_arms - shares[:-1].sum()
    means = {
        metric: np.hstack([posteriors.mean({metric: 1}), of_rest])
        for metric, of_rest in estimate_rest(posteriors, rest, arrived).items()
    }
    return Outlook(
        posteriors=posteriors,
        control_load=control_load,
        shares=shares,
        means=means,
        allowance=_allowance(posteriors, (history, rest), history.arms.index(control_load)),
        trend=Trend.of(posteriors, history, rest),
        is_served_default=_is_served_default(history, rest),
        uncounted=uncounted,
    )


def _allowance(posteriors: Posteriors, histories: tuple[History, History], control: int) -> float:
    """Returns the relative standard error of the control's conversions, the base of every loss."""
    if not (conversion := posteriors.metrics.get(CONVERSION)):
        return 0
    blocks = eras(histories[0].window_hours)[conversion.prior.eras_kept - 1].stop
    searches, conversions, squares, of_control = np.sum(
        [
            [
                h.searches[:blocks].sum(),
                h.metrics[CONVERSION].total[:blocks].sum(),
                h.metrics[CONVERSION].squares[:blocks].sum(),
                h.static_searches[:blocks, control].sum(),
            ]
            for h in histories
        ],
        axis=0,
    )
    relative_variance = max(float(ratio(squares * searches, conversions**2)) - 1, 0)
    return min(float(np.sqrt(relative_variance / max(of_control, 1))), 1)


def _is_served_default(history: History, rest: History) -> NDArray[np.bool_]:
    """Returns, by arm, whether the newest searches outside the table were served it.

    It reads the newest block, since a table may depend on no earlier table but by its rows.
    """
    # A query's only search was made while it was in no table.
    is_new = history.searches.sum(axis=(0, 1)) == 1
    searches, static, ages = (
        getattr(rest, name)[0, :, 0] + getattr(history, name)[0] @ is_new
        for name in ("searches", "static_searches", "search_ages")
    )
    is_common = searches - static > _LEAST_SERVED_SHARE * (searches - static).sum()
    age = np.where(is_common, ratio(ages, searches), np.inf)
    return np.asarray(is_common & (age <= age.min() + _SERVED_WITHIN_HOURS))
