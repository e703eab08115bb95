"""What a goal arrived at, and what its cohort really lost. It is kept with the version."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from elaal.evidence.estimate import ERROR_RATE
from elaal.evidence.marts import in_hours
from elaal.evidence.verdict.headline import boundary
from elaal.files import write_json
from elaal.home import Home
from elaal.metrics import CONVERSION, Metric
from elaal.policy.goal import GoalFigures
from elaal.policy.goal.trend import Trend
from elaal.policy.pooled.history import Floats
from elaal.report.goals import Precision, unverified
from elaal.runs import traffic
from elaal.runs.record import Window
from elaal.runs.run import Run, kept_decision
from elaal.settings import CohortSettings, PolicySettings
from elaal.warning_codes import Code, CodedWarning

_FILE = "goals.json"
_TRIAL_DAYS = 28


def window_traffic(run: Run, window: Window) -> pd.DataFrame:
    return in_hours(traffic.read(run), window.hours)


def describe(
    run: Run, window: Window, cohort: str, policy: PolicySettings, figures: GoalFigures
) -> dict[str, Any]:
    """Returns the goal, what the new table should give, and what `cohort` got in the window."""
    assert policy.goal
    totals = window_traffic(run, window)
    own = totals[totals["cohort"] == cohort]
    control = totals[totals["cohort"].isin(_on_controls_load(run.settings.cohorts))]
    loss, std_error = _measured_loss(own, control)
    searches = own["searches"].sum()
    return {
        **policy.goal.model_dump(),
        **asdict(figures),
        "control_ad_load": run.settings.cohorts.control_load,
        "measured_conversion_loss": loss,
        "measured_std_error": std_error,
        "measured_mean_ad_load": float(own["arm"] @ own["searches"] / searches)
        if searches
        else None,
        "measured_hours": len(window.hours),
    }


def verification_warnings(
    totals: pd.DataFrame, hour: int, cohorts: CohortSettings, cohort: str, most_loss: float
) -> Iterator[CodedWarning]:
    """Yields a warning if a trial's interval for the loss would be wider than the goal itself.

    `totals` holds the rows of `fct_hourly_traffic` that count. Only the whole days before `hour`
    are read, so that the answer does not change with the time of day.
    """
    end = hour - hour % 24
    first = max(end - 24 * _TRIAL_DAYS, totals["search_hour"].to_numpy().min(initial=end))
    days, shares = (end - first) // 24, {name: float(own) for name, own in cohorts.shares.items()}
    recent = in_hours(totals, range(end - 24 * days, end))
    of_control = sum(shares[name] for name in _on_controls_load(cohorts))
    if not (recent["conversions"].sum() and of_control and shares[cohort]):
        return
    mean, variance = _mean_and_variance(recent)
    # That of a cohort with all users. Today's shares divide it, so a remedy counts at once.
    error = (variance * days / _TRIAL_DAYS * sum(shares.values())) ** 0.5 / mean
    reach, both = boundary(_TRIAL_DAYS, ERROR_RATE) * error, of_control + shares[cohort]
    today, at_best = (reach * (1 / own + 1 / (both - own)) ** 0.5 for own in (of_control, both / 2))
    if today > most_loss:
        precision = Precision(int(recent["searches"].sum() / days), _TRIAL_DAYS, today, at_best)
        text = unverified(cohort, most_loss, cohorts.control_load, precision)
        yield Code.GOAL_UNVERIFIED.warning(text, cohort)


def as_counted(
    goal: dict[str, Any], means: Mapping[Metric, Floats], arms: tuple[int, ...]
) -> dict[Metric, Floats]:
    """Returns one query's means by arm as a goal counted them. `goal` is from `kept_goals`."""
    if goal["max_conversion_loss"] is None:
        return dict(means)
    trend = Trend(**goal.get("trend", {}))  # an earlier release kept none, and shrank nothing
    more_ads, allowance = np.subtract(arms, float(goal["control_ad_load"])), goal["allowance"]
    counted = trend.shrink(means, more_ads, allowance)
    conversions = counted[CONVERSION]
    besides = allowance * conversions[more_ads == 0] * (more_ads != 0)
    return counted | {CONVERSION: conversions - besides - trend.margin(conversions, more_ads)}


def keep(run: Run, goals: dict[str, dict[str, Any]]) -> None:
    """Writes each cohort's result of `describe`, even if there is none, to replace older ones."""
    write_json(run.decision / _FILE, goals)


def kept_goals(home: Home, version: str) -> dict[str, dict[str, Any]]:
    """Returns what `describe` gave, by cohort. It is empty without a goal, and for a pause."""
    try:
        return dict(json.loads((kept_decision(home, version) / _FILE).read_bytes()))
    except (OSError, ValueError):
        return {}


def _on_controls_load(cohorts: CohortSettings) -> list[str]:
    hold_out = cohorts.hold_out
    if hold_out and hold_out.policy.default_ad_load == cohorts.control_load:
        return [cohorts.control, hold_out.name]
    return [cohorts.control]


def _measured_loss(own: pd.DataFrame, control: pd.DataFrame) -> tuple[float | None, float | None]:
    """Returns the relative loss of conversions against the control, and its standard error.

    Searches are taken as independent.
    """
    # Only the hours that both have, since the cohort may have started in the window.
    control = control[control["search_hour"].isin(own["search_hour"])]
    own = own[own["search_hour"].isin(control["search_hour"])]
    if not control["conversions"].sum():
        return None, None
    (mean, variance), (base, base_variance) = _mean_and_variance(own), _mean_and_variance(control)
    return 1 - mean / base, (variance + (mean / base) ** 2 * base_variance) ** 0.5 / base


def _mean_and_variance(rows: pd.DataFrame) -> tuple[float, float]:
    searches = float(rows["searches"].sum())
    mean, square = (float(rows[n].sum()) / searches for n in ("conversions", "conversions_squared"))
    return mean, max(square - mean**2, 0) / searches
