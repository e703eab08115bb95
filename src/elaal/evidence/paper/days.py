"""How outcomes and engagement moved from day to day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import sqrt

import numpy as np
import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap, require
from elaal.evidence.marts import outcomes_of
from elaal.evidence.paper.regression import Coefficient, CrossProducts, dummies
from elaal.evidence.period import date_of
from elaal.settings.cohorts import ALL_COHORTS

_FEWEST_DAYS = 3


@dataclass(frozen=True)
class Days:
    totals: pd.DataFrame
    """The rows of `fct_daily_cohorts`."""
    complete: Sequence[int]
    """The numbers of the complete days. A day cut short has fewer users, whatever the policy."""
    users: Mapping[str, int]
    """The number of users in the whole period, by cohort."""
    design: Design

    def grid(self, values: "pd.Series[float]") -> pd.DataFrame:
        """Returns `values` by complete day and cohort, with 0 where a cohort had no searches."""
        cells = self.totals.assign(value=values)
        wide = cells.pivot(index="day_number", columns="cohort", values="value").fillna(0)
        return wide.loc[wide.index.isin(self.complete), self.design.in_order(self.users)]

    def engagement(self) -> pd.DataFrame:
        return self.grid(self.totals["users"].astype(float)) / pd.Series(self.users)

    def ipw_totals(self, outcome: str) -> pd.DataFrame:
        totals = self.grid(outcomes_of(self.totals, self.design)[outcome])
        shares = {name: share for name in totals if (share := self.design.shares.get(str(name)))}
        return totals[list(shares)] / pd.Series(shares, dtype=float)

    def mean_engagement(self) -> dict[str, float]:
        """Returns each cohort's mean engagement over complete days, or all days without any."""
        is_complete = self.totals["day_number"].isin(self.complete)
        counted = self.totals[is_complete] if is_complete.any() else self.totals
        active = counted.groupby("cohort")["users"].sum() / counted["day_number"].nunique()
        rates = {name: float(active.get(name, 0)) / users for name, users in self.users.items()}
        return rates | {ALL_COHORTS: float(active.sum()) / sum(self.users.values())}


def daily(days: Days) -> Iterator[Estimate]:
    """Yields the daily IPW totals and engagement behind the regressions. `group` is the day."""
    series = {outcome: days.ipw_totals(outcome) for outcome in days.design.outcomes}
    series["daily_engagement"] = days.engagement()
    require(len(series["daily_engagement"]), "The period has no complete day.")
    for outcome, grid in series.items():
        for name in days.design.in_order(grid.columns):
            for day, value in zip(grid.index, grid[name].tolist(), strict=True):
                yield Estimate("daily", outcome, name, value, date_of(day).isoformat())


def engagement_trend(days: Days) -> Iterator[Estimate]:
    """Yields the control's level and trend of engagement, and the others' differences from them.

    `group` is `level` or `trend`.
    """
    design = days.design
    require(design.control in days.users, design.no_control_reason)
    panel = _engagement_panel(days)
    levels = dummies(panel["cohort"], design.in_order(days.users))
    levels[design.control] = 1.0
    trends = levels.mul(panel["day_number"] - panel["day_number"].mean(), axis=0)
    x = pd.concat({"level": levels, "trend": trends}, axis=1)
    for found in _fit_engagement(panel, x, has_day_effects=False):
        group, name = found.regressor
        yield found.estimate("engagement_trend", name, group)


def engagement_vs_adaptive(days: Days) -> Iterator[Estimate]:
    """Yields each cohort's engagement less the adaptive cohort's, whose own row is its mean."""
    design = days.design
    require(design.adaptive in days.users, design.no_adaptive_reason)
    others = [name for name in design.in_order(days.users) if name != design.adaptive]
    require(others, f"Only {design.adaptive} has searches in the period.")
    panel = _engagement_panel(days)
    for found in _fit_engagement(panel, dummies(panel["cohort"], others), has_day_effects=True):
        yield found.estimate("engagement_vs_adaptive", found.regressor)
    own = days.engagement()[design.adaptive]
    mean = Estimate(
        "engagement_vs_adaptive", "daily_engagement", design.adaptive, own.mean(), n=len(panel)
    )
    yield mean.with_error(own.std() / sqrt(len(own)), len(own) - 1)


def stability_trend(days: Days) -> Iterator[Estimate | Gap]:
    """Yields the ratio of each adaptive cohort's daily totals to the control's, and their trend.

    `group` is None for the adaptive cohort, and the challenger's name for a challenger.
    """
    design = days.design
    served = [name for name in design.adaptive_names if name in days.users]
    require(served, design.no_adaptive_reason)
    require(design.control in days.users, design.no_control_reason)
    require(
        all(map(design.shares.get, [design.control, *served])),
        "Daily totals need a share above 0 for the control and for the adaptive cohort.",
    )
    for name, outcome in product(served, design.outcomes):
        totals, group = days.ipw_totals(outcome), None if name == design.adaptive else name
        _require_days(len(totals))
        day = totals.index.to_numpy(float)
        x = np.column_stack([totals[design.control], day - day.mean()])
        if not x[:, 0].any():
            yield Gap(outcome, f"The control has no {outcome} on complete days.")
            continue
        y, degrees, inverse = totals[name].to_numpy(), len(x) - 2, np.linalg.pinv(x)
        values = inverse @ y
        residuals = y - x @ values
        # An exact fit leaves rounding noise, against which any trend would be significant.
        variance = 0 if np.allclose(y, x @ values, rtol=1e-12) else residuals @ residuals / degrees
        errors = np.sqrt(variance * (inverse**2).sum(axis=1))
        for term, value, error in zip(("ratio", "trend"), values, errors, strict=True):
            rounded = round(float(value), 10)
            estimate = Estimate("stability_trend", outcome, term, rounded, group, n=len(x))
            yield estimate.tested(float(error), degrees, against=1 if term == "ratio" else 0)


def _engagement_panel(days: Days) -> pd.DataFrame:
    grid = days.engagement().rename_axis(columns="cohort")
    _require_days(len(grid))
    return grid.melt(value_name="daily_engagement", ignore_index=False).reset_index()


def _fit_engagement(
    panel: pd.DataFrame, x: pd.DataFrame, *, has_day_effects: bool
) -> Iterator[Coefficient]:
    day, ones = panel["day_number"], pd.Series(1, panel.index)
    effect = day if has_day_effects else None
    return CrossProducts.of_cells(x, panel[["daily_engagement"]], ones, day, effect).solve()


def _require_days(days: int) -> None:
    require(
        days >= _FEWEST_DAYS,
        f"A comparison over days needs {_FEWEST_DAYS} complete ones, and the period has {days}.",
    )
