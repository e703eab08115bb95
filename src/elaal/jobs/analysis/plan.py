"""`elaal plan`: the home's logs answer what they can, and the simulated market the rest."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Literal

from elaal.evidence.analyses import days_of_traffic
from elaal.evidence.estimate import Estimate
from elaal.evidence.marts import in_hours
from elaal.evidence.period import Request
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.planning import LIKELY, Noise, Trial, cost_of
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.jobs.analysis.evidence_marts import evidence_marts
from elaal.jobs.analysis.set_aside import not_loaded
from elaal.market import paper
from elaal.market.contest import outlook
from elaal.settings import Settings
from elaal.warning_codes import Code, warn

Source = Literal["given", "logs", "simulator"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    trial: Trial
    searches_per_day: float
    lift: float
    measured: Estimate | None
    """The lift in the logs, whether or not it is clear enough to plan by."""
    static_cost: float
    days: int | None
    likely_days: int | None
    days_at_current_shares: int | None
    sources: dict[str, Source]
    """The origin of each of `searches_per_day`, `lift`, `static_cost` and `noise`."""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class _Seen:
    """What the logs say. Each part is None where they cannot."""

    searches_per_day: float | None = None
    variance: float | None = None
    lift: Estimate | None = None
    static_cost: float | None = None
    notes: Sequence[str] = ()


def plan(home: Home, searches_per_day: float | None, lift: float | None) -> Plan:
    settings = home.settings()
    trial, sources = Trial.of(settings), dict[str, Source]()
    seen = _from_logs(home, settings, trial) if _has_logs(home) else _Seen()

    def known(name: str, given: float | None, logged: float | None) -> float | None:
        found: dict[Source, float | None] = {"given": given, "logs": logged}
        sources[name] = next((key for key in found if found[key] is not None), "simulator")
        return found.get(sources[name])

    traffic = known("searches_per_day", searches_per_day, seen.searches_per_day)
    market = _Simulated(settings, trial, traffic or 24 * paper.SEARCHES_PER_HOUR)
    clear_lift = seen.lift.estimate if seen.lift and seen.lift.side_of(0) else None
    lift = known("lift", lift, clear_lift) or market.lift()
    cost = known("static_cost", None, seen.static_cost)
    variance = known("noise", None, seen.variance)
    noise = Noise(
        market.searches_per_day,
        variance or outlook.relative_variance(settings.policy),
    )
    picks = len(settings.cohorts.loads) if trial.stand_in in settings.cohorts.loads else 1
    return Plan(
        trial=trial,
        searches_per_day=noise.searches_per_day,
        lift=lift,
        measured=seen.lift,
        static_cost=market.static_cost() if cost is None else cost,
        days=noise.days(lift, trial.pair, trial.shares),
        likely_days=noise.days(lift, trial.pair, trial.shares, chance=LIKELY),
        days_at_current_shares=noise.days(
            lift, trial.pair_today, settings.cohorts.shares, picked_from=picks
        ),
        sources=sources,
        notes=seen.notes,
    )


def _has_logs(home: Home) -> bool:
    if not Lake(home.state).folder.is_dir():
        return False
    with open_catalog(Lake(home.state)) as catalog:
        return any(batch.searches for batch in catalog.active_batches())


def _from_logs(home: Home, settings: Settings, trial: Trial) -> _Seen:
    selectors = ("+fct_verdict_cohorts,tag:evidence", "+int_period_searches,tag:evidence")
    with evidence_marts(home, settings, Request(), *selectors) as study:
        period, design = study.period, study.design
        checks = study.comparability_on(period.verdict_days, "fct_verdict_cohorts")
        rows = study.warehouse.read("fct_verdict_cohorts").to_pylist()
        notes = not_loaded(study.warehouse)
        for warning in study.distortions():
            warn(warning)
    hourly = in_hours(study.traffic, period.hours_of(period.verdict_days))
    searches = float(hourly["searches"].sum()) / (design.assigned_share or 1)
    searches_per_day = 24 * searches / hourly["search_hour"].nunique()
    if checks.fault:
        warn(
            Code.COHORTS_INCOMPARABLE.warning(
                f"The cohorts cannot be compared, so only their traffic counts. {checks.fault}"
            )
        )
        return _Seen(searches_per_day, notes=notes)
    comparisons = Comparisons.of(rows, design, by_totals=checks.returning is not None)
    verdict = Verdict.reach(comparisons, checks, days_of_traffic(study.traffic, period))
    rewards = {
        name: comparisons.level(name, "reward", per_search=verdict.per_search).value
        for name in comparisons.cohorts
    }
    cost = None
    if rewards.keys() >= {*design.loads, design.adaptive} and rewards[design.adaptive] > 0:
        static = {name: rewards[name] for name in design.loads}
        cost = cost_of(static, trial.shares, rewards[design.adaptive])
    lift = verdict.lift(trial.pair_today)
    return _Seen(searches_per_day, Noise.variance_in(verdict), lift, cost, notes)


@dataclass(frozen=True)
class _Simulated:
    """The home's policies in the simulated market, which is played only if it is asked."""

    settings: Settings
    trial: Trial
    searches_per_day: float

    def lift(self) -> float:
        subject, baseline = (self._rewards[name] for name in self.trial.pair)
        return subject / baseline - 1

    def static_cost(self) -> float:
        cohorts = self.settings.cohorts
        static = {name: self._rewards[name] for name in cohorts.loads}
        return cost_of(static, self.trial.shares, self._rewards[cohorts.adaptive.name])

    @cached_property
    def _rewards(self) -> dict[str, float]:
        log.info("Playing the simulated market at this traffic")
        cohorts, trial = self.settings.cohorts, self.trial
        policies, loads = {cohorts.adaptive.name: self.settings.policy}, cohorts.loads
        if trial.hold_out_load is not None:
            loads |= {trial.challenger: trial.hold_out_load}
        elif cohorts.challenger:
            policies[trial.challenger] = cohorts.challenger.policy
        found = outlook.outlook(self._launched(), policies, self.searches_per_day)
        return found.policies | {name: found.fixed[load] for name, load in loads.items()}

    def _launched(self) -> Settings:
        """Returns the settings with the plan's static shares, and a policy for all other users."""
        cohorts, shares = self.settings.cohorts, self.trial.shares
        static = {
            name: cohort.model_copy(update={"share": shares[name]})
            for name, cohort in cohorts.static.items()
        }
        served = sum((shares[name] for name in self.trial.pair), Decimal())
        adaptive = cohorts.adaptive.model_copy(update={"share": served})
        launched = cohorts.model_copy(
            update={"static": static, "adaptive": adaptive, "challenger": None}
        )
        return self.settings.model_copy(update={"cohorts": launched})
