"""What a goal arrived at, and what its cohort really lost. It is kept with the version."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd

from elaal.evidence.marts import in_hours
from elaal.files import write_json
from elaal.home import Home
from elaal.policy.goal import GoalFigures
from elaal.runs import traffic
from elaal.runs.record import Window
from elaal.runs.run import Run, kept_decision
from elaal.settings import PolicySettings

_FILE = "goals.json"


def window_traffic(run: Run, window: Window) -> pd.DataFrame:
    return in_hours(traffic.read(run), window.hours)


def describe(
    run: Run, window: Window, cohort: str, policy: PolicySettings, figures: GoalFigures
) -> dict[str, Any]:
    """Returns the goal, what the new table should give, and what `cohort` got in the window."""
    assert policy.goal
    totals = window_traffic(run, window)
    own, control = (totals[totals["cohort"] == n] for n in (cohort, run.settings.cohorts.control))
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


def keep(run: Run, goals: dict[str, dict[str, Any]]) -> None:
    """Writes each cohort's result of `describe`, even if there is none, to replace older ones."""
    write_json(run.decision / _FILE, goals)


def kept_goals(home: Home, version: str) -> dict[str, dict[str, Any]]:
    """Returns what `describe` gave, by cohort. It is empty without a goal, and for a pause."""
    try:
        return dict(json.loads((kept_decision(home, version) / _FILE).read_bytes()))
    except (OSError, ValueError):
        return {}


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
