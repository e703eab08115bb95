"""`elaal plan`: what a trial costs, what it can show and when, and whether to run it."""

from dataclasses import dataclass
from functools import cached_property
from math import log1p
from typing import Literal

from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.planning import (
    LIKELY,
    USUAL_LIFT,
    WEEKS,
    Decision,
    Noise,
    Trial,
    cost_of,
    lift_to_show,
)
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.jobs.analysis.plan_basis import Basis, from_logs, from_simulator, objective_of
from elaal.market import paper
from elaal.settings import Settings

Source = Literal["given", "logs", "simulator", "assumed"]


@dataclass(frozen=True)
class Plan:
    settings: Settings
    trial: Trial
    basis: Basis
    given_traffic: float | None = None
    given_lift: float | None = None

    @property
    def searches_per_day(self) -> float:
        return self.given_traffic or self.basis.searches_per_day

    @property
    def objective(self) -> str:
        return objective_of(self.trial, self.basis.design)

    @property
    def measured(self) -> Estimate | None:
        """Returns the lift in the logs, whether or not it is clear."""
        return None if self.basis.market else self.basis.lift

    @property
    def lift(self) -> float | None:
        """Returns the lift to expect, or None where the logs show none clearly."""
        is_unclear = not self.basis.lift or (self.measured and not self.measured.side_of(0))
        return self.given_lift if is_unclear else self.supposed_lift

    @property
    def supposed_lift(self) -> float:
        """Returns the lift on which the days rest. As in the report, it need not be clear."""
        return self.given_lift or (self.basis.lift.estimate if self.basis.lift else USUAL_LIFT)

    @property
    def target(self) -> float:
        """Returns the lift that the trial must be able to show."""
        return lift_to_show(self.lift, self.measured)

    @property
    def keeps_shares(self) -> bool:
        return self.trial.shares == self.settings.cohorts.shares

    @property
    def is_under_way(self) -> bool:
        """Returns whether the planned trial is the one that the logs come from."""
        return self.keeps_shares and bool(self.basis.searches_so_far)

    @property
    def is_over(self) -> bool:
        """Returns whether the hold-out or challenger is in place, and has its verdict."""
        is_clear = self.measured and self.measured.side_of(0)
        return bool(is_clear) and self.trial.pair == self.trial.pair_today

    @property
    def follows_the_report(self) -> bool:
        """Returns whether the days at today's shares are the report's own."""
        return bool(self.basis.searches_so_far) and not (self.given_traffic or self.given_lift)

    @cached_property
    def days(self) -> int | None:
        wait = self.basis.wait
        if self.follows_the_report and self.is_under_way and wait and wait.pair == self.trial.pair:
            return wait.days
        return self._days_to_show(self.supposed_lift, chance=0.5)

    @cached_property
    def likely_days(self) -> int | None:
        return self._days_to_show(self.supposed_lift, LIKELY)

    @cached_property
    def days_at_current_shares(self) -> int | None:
        if self.follows_the_report:
            return self.basis.wait.days if self.basis.wait else None
        trial, cohorts = self.trial, self.settings.cohorts
        noise = self._noise(self.objective, keeps_shares=True)
        if not noise:
            return None
        picks = len(cohorts.loads) if trial.stand_in in cohorts.loads else 1
        shares = trial.as_compared(cohorts.shares)
        return noise.days(self.supposed_lift, trial.pair_today, shares, picked_from=picks)

    @cached_property
    def least_lifts(self) -> dict[str, dict[int, float]]:
        """Returns the least lift that the trial is likely to show, by outcome and weeks."""
        pair, shares = self.trial.pair, self.trial.as_compared(self.trial.shares)
        return {
            outcome: {weeks: noise.least_lift(weeks, pair, shares) for weeks in WEEKS}
            for outcome in self.basis.variances
            if (noise := self._noise(outcome, self.keeps_shares))
        }

    @property
    def searches_needed(self) -> float:
        """Returns the daily searches at which a new trial is likely to show the target in time."""
        noise = Noise(self.searches_per_day, self.basis.variances[self.objective])
        shares = self.trial.as_compared(self.trial.shares)
        least = noise.least_lift(WEEKS[-1], self.trial.pair, shares)
        return self.searches_per_day * (log1p(least) / log1p(self.target)) ** 2

    @property
    def days_needed(self) -> int | None:
        """Returns the days in which the trial is likely to show the target."""
        return self._days_to_show(self.target, LIKELY)

    def costs(self, *, today: bool) -> dict[str, Estimate]:
        """Returns what the static cohorts cost of each outcome, at today's or the plan's shares."""
        shares = self.settings.cohorts.shares if today else self.trial.shares
        return {
            outcome: cost_of(outcome, levels, shares, self.basis.baseline)
            for outcome, levels in self.basis.levels.items()
        }

    @cached_property
    def decision(self) -> Decision:
        if self.basis.fault:
            return Decision.FAULT
        if self.basis.market or self.objective not in self.basis.variances:
            return Decision.TOO_FEW_LOGS
        if self.target <= 0:
            return Decision.LOSS
        if self.is_over:
            return Decision.SHOWN
        is_in_reach = self.least_lifts[self.objective][WEEKS[-1]] <= self.target
        return Decision.WITHIN_REACH if is_in_reach else Decision.OUT_OF_REACH

    @property
    def sources(self) -> dict[str, Source | None]:
        """Returns the origin of each main figure, or None where that is unknown."""
        own: Source = "simulator" if self.basis.market else "logs"
        return {
            "searches_per_day": "given" if self.given_traffic else own,
            "lift": "given" if self.given_lift else own if self.basis.lift else "assumed",
            "static_cost": own if "reward" in self.basis.levels else None,
            "noise": own if self.objective in self.basis.variances else None,
        }

    def _days_to_show(self, lift: float, chance: float) -> int | None:
        noise = self._noise(self.objective, self.keeps_shares)
        if not noise or (self.is_over and self.follows_the_report):
            return None
        shares = self.trial.as_compared(self.trial.shares)
        return noise.days(lift, self.trial.pair, shares, chance=chance)

    def _noise(self, outcome: str, keeps_shares: bool) -> Noise | None:
        """Returns the outcome's noise. A change of shares starts the verdict's days anew."""
        if outcome not in self.basis.variances:
            return None
        days_so_far = keeps_shares * self.basis.searches_so_far / self.searches_per_day
        return Noise(self.searches_per_day, self.basis.variances[outcome], days_so_far)


def plan(home: Home, searches_per_day: float | None, lift: float | None) -> Plan:
    settings = home.settings()
    trial = Trial.of(settings)
    if _has_logs(home):
        basis = from_logs(home, settings, trial)
    else:
        basis = from_simulator(settings, trial, searches_per_day or 24 * paper.SEARCHES_PER_HOUR)
    return Plan(settings, trial, basis, searches_per_day, lift)


def _has_logs(home: Home) -> bool:
    if not Lake(home.state).folder.is_dir():
        return False
    with open_catalog(Lake(home.state)) as catalog:
        return any(batch.searches for batch in catalog.active_batches())
