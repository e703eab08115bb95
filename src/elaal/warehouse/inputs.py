"""The small tables through which settings and the lake's catalog reach the models.

They are files, not dbt variables: users' text then never passes through Jinja or SQL, a new hour
costs no parse, and plain `dbt build` finds them too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time

import pyarrow as pa

from elaal import hours
from elaal.intake.lake import Batch
from elaal.policy.spellings import any_of, folder
from elaal.settings import CohortSettings, LogSettings, Settings

_MOST_MICROS = 10**18 - 1
# An outcome that misses its attribution by more than this counts as having no search.
_LATE_HOURS = 7 * 24


@dataclass(frozen=True)
class Exclusion:
    """Hours of `logs.exclude`, as a batch without rows: a build then redoes those hours alone."""

    first_hour: int
    last_hour: int
    holds = "exclusion"
    rows = 0

    @property
    def id(self) -> str:
        return f"exclusion_{self.first_hour}_{self.last_hour}"

    @staticmethod
    def has_id(batch_id: str) -> bool:
        return batch_id.startswith("exclusion_")


def exclusions(logs: LogSettings) -> list[Exclusion]:
    return [Exclusion(span[0], span[-1]) for span in dict.fromkeys(logs.excluded_hours)]


def outcome_reach_hours(logs: LogSettings, has_outcomes: bool) -> int:
    return logs.attribution_hours + _LATE_HOURS if has_outcomes else 0


def settings_table(settings: Settings, as_of_hour: int | None, has_outcomes: bool) -> pa.Table:
    policy, attribution = settings.policy, settings.logs.attribution_hours
    hold_out = settings.cohorts.hold_out
    integers = {
        "as_of_hour": as_of_hour,
        "last_allowed_hour": hours.last_allowed_hour(),
        "window_hours": policy.window_hours,
        "settle_hours": policy.settle_hours,
        "attribution_hours": attribution,
        "outcome_reach_hours": outcome_reach_hours(settings.logs, has_outcomes),
        "search_span_hours": settings.logs.search_span_hours,
        "max_searches_per_user_hour": settings.logs.max_searches_per_user_hour,
        "max_revenue_micros": policy.max_revenue and _micros(policy.max_revenue),
        "min_searches": policy.min_searches,
        "default_ad_load": policy.default_ad_load,
        "hold_out_load": hold_out and hold_out.policy.default_ad_load,
    }
    floats = {"revenue_weight": policy.revenue_weight, "smoothing": policy.smoothing}
    changes = folder(settings.queries.fold).changes
    texts = {
        "policy": policy.name,
        "hold_out": hold_out and hold_out.name,
        "fold_dropped": any_of(old for old, new in changes.items() if not new),
        "fold_old": "".join(old for old, new in changes.items() if new),
        "fold_new": "".join(changes.values()),
    }
    return pa.table(
        {"has_outcomes": pa.array([has_outcomes])}
        | {name: pa.array([value], pa.string()) for name, value in texts.items()}
        | {name: pa.array([value], pa.int64()) for name, value in integers.items()}
        | {name: pa.array([value], pa.float64()) for name, value in floats.items()}
    )


def cohorts_table(cohorts: CohortSettings) -> pa.Table:
    names = list(cohorts.names)
    return pa.table(
        {
            "cohort_key": [name.casefold() for name in names],
            "cohort": names,
            "ad_load": pa.array([cohorts.loads.get(name) for name in names], pa.int32()),
            "is_control": [name == cohorts.control for name in names],
            "is_adaptive": [name in cohorts.adaptive_names for name in names],
        }
    )


def share_changes_table(settings: Settings) -> pa.Table:
    starts = [
        datetime.combine(earlier.until, time(), settings.logs.zone)
        for earlier in settings.cohorts.earlier_shares
    ]
    micros = [int(start.timestamp()) * 1_000_000 for start in starts]
    return pa.table({"starts_at_micros": pa.array(micros, pa.int64())})


def brands_table(brands: Sequence[tuple[str, str]]) -> pa.Table:
    return pa.table(
        {
            "query": pa.array([query for query, _ in brands], pa.string()),
            "app_id": pa.array([app for _, app in brands], pa.string()),
        }
    )


def batches_table(batches: Sequence[Batch | Exclusion]) -> pa.Table:
    return pa.table(
        {
            "batch_id": pa.array([batch.id for batch in batches], pa.string()),
            "holds": pa.array([batch.holds for batch in batches], pa.string()),
            "row_count": pa.array([batch.rows for batch in batches], pa.int64()),
            "first_hour": pa.array([batch.first_hour for batch in batches], pa.int32()),
            "last_hour": pa.array([batch.last_hour for batch in batches], pa.int32()),
        }
    )


def _micros(amount: float) -> int:
    """The nearest amount above 0 that the models' type for money can hold."""
    return min(max(round(amount * 1_000_000), 1), _MOST_MICROS)
