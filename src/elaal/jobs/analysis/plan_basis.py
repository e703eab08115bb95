"""What a plan rests on: the home's logs, or the simulated market where it has none."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from elaal import hours
from elaal.evidence.analyses import Evidence, days_of_traffic
from elaal.evidence.design import Design
from elaal.evidence.estimate import ERROR_RATE, OUTCOMES, Estimate, Results
from elaal.evidence.marts import in_hours
from elaal.evidence.period import Request
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict, Wait
from elaal.evidence.verdict.gains import Gains
from elaal.evidence.verdict.headline import boundary
from elaal.evidence.verdict.per_search import Level
from elaal.evidence.verdict.planning import Noise, Trial
from elaal.home import Home
from elaal.jobs.analysis.evidence_marts import Study, evidence_marts
from elaal.jobs.analysis.set_aside import backfill_warnings
from elaal.market.contest import outlook
from elaal.report.notes import stale_caveat
from elaal.settings import Settings
from elaal.warning_codes import Code, warn

_MODELS = ("fct_verdict_cohorts", "fct_period_cohorts", "int_period_searches")
_NOT_SERVED = (
    "The policy is paused, or the backend ignores the table, so a trial cannot measure anything. "
    "`elaal status` says which of the two it is."
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Basis:
    """The facts for a plan. Each mapping is by outcome, and lacks those that are unknown."""

    design: Design
    searches_per_day: float
    variances: Mapping[str, float]
    """The `variance` of each outcome's `Noise`."""
    market: str | None = None
    """The simulated market that all of this describes, or None if it is from the logs."""
    lift: Estimate | None = None
    """The lift of the trial's pair, with the report's interval. A simulated one has none."""
    baseline: str = ""
    """The cohort against which the static ones cost something: the policy's, or the control."""
    levels: Mapping[str, Mapping[str, Level]] = field(default_factory=dict)
    """The level of the baseline and of each static cohort."""
    per_search: Mapping[str, float] = field(default_factory=dict)
    """What a search of the baseline earns."""
    searches_so_far: float = 0
    """The platform's searches since the trial began at today's shares, or 0 if it has not."""
    wait: Wait | None = None
    """The report's wait for its verdict."""
    fault: str = ""
    """What must be put right before a trial can give a verdict, or empty."""
    notes: Sequence[str] = ()


def objective_of(trial: Trial, design: Design) -> str:
    """Returns the outcome by which the report judges the trial."""
    return "reward" if trial.hold_out_load is None else design.objective(trial.pair.subject)


def from_logs(home: Home, settings: Settings, trial: Trial) -> Basis:
    selectors = (f"+{model},tag:evidence" for model in _MODELS)
    with evidence_marts(home, settings, Request(), *selectors) as study:
        evidence, notes = _weigh(study), backfill_warnings(study.warehouse)
    in_doubt = " ".join(evidence.baseline_warnings) or evidence.distortion
    design, checks, verdict = evidence.design, evidence.comparability, evidence.verdict
    hourly = in_hours(study.traffic, study.period.hours_of(study.period.verdict_days))
    # Logs from before elaal give all users to the control, whatever its share is now.
    is_from_before = set(hourly["cohort"]) == {design.control}
    logged_share = 1 if is_from_before and checks.fault else design.assigned_share or 1
    by_hour = hourly.groupby("search_hour")["searches"].sum() / logged_share
    if fault := "" if is_from_before else checks.fault:
        warn(
            Code.COHORTS_INCOMPARABLE.warning("The cohorts cannot be compared. The plan says why.")
        )
    if checks.fault or not verdict.comparisons.pairs:  # a sound trial will be judged per search
        verdict = replace(verdict, per_search=True)
    variances = {outcome: Noise.variance_in(verdict, outcome) for outcome in design.outcomes}
    basis = Basis(
        design,
        searches_per_day=24 * float(by_hour.mean()),
        variances={outcome: own for outcome, own in variances.items() if own},
        fault=fault or in_doubt or _NOT_SERVED * bool(study.period.lasting_interruption),
        notes=[*notes, *stale_caveat(study.period), *_on_empty_metrics(settings, variances)],
    )
    if basis.fault or checks.fault:
        return basis
    shares = {name: float(share) for name, share in settings.cohorts.shares.items() if share}
    is_running = design.adaptive in verdict.comparisons.cohorts and shares == {
        name: share for name, share in design.shares.items() if share
    }
    counted = by_hour[by_hour.index.isin(study.period.counted_verdict_hours)]
    return replace(
        _with_levels(basis, verdict, trial),
        lift=_lift(verdict, trial),
        searches_so_far=float(counted.sum()) * is_running,
        wait=evidence.wait if is_running else None,
    )


def _on_empty_metrics(settings: Settings, variances: Mapping[str, float | None]) -> list[str]:
    """Returns a note for each metric of the reward of which the logs have none."""
    return [
        f"The logs have no {metric.plural}, so this plan leaves that part of the reward out. "
        "Check its column with `elaal check`."
        for metric in settings.policy.weights
        if not variances.get(metric) and any(variances.values())
    ]


def from_simulator(settings: Settings, trial: Trial, searches_per_day: float) -> Basis:
    log.info("Simulating a market with this traffic")
    cohorts, design = settings.cohorts, Design.on(hours.now().date(), settings)
    policies, loads = {cohorts.adaptive.name: settings.policy}, cohorts.loads
    if trial.hold_out_load is not None:
        loads |= {trial.challenger: trial.hold_out_load}
    elif cohorts.challenger:
        policies[trial.challenger] = cohorts.challenger.policy
    found = outlook.outlook(_launched(settings, trial), policies, searches_per_day)
    earnings = found.policies | {name: found.fixed[load] for name, load in loads.items()}
    objective = objective_of(trial, design)
    subject, baseline = (getattr(earnings[name], objective) for name in trial.pair)
    variances = {own: outlook.relative_variance(settings.policy, own) for own in OUTCOMES}
    compared = (*cohorts.loads, design.adaptive)
    return Basis(
        design,
        searches_per_day,
        {outcome: own for outcome, own in variances.items() if own},
        market=outlook.market_for(settings.policy),
        lift=Estimate("lift", objective, trial.pair.subject, subject / baseline - 1)
        if baseline
        else None,
        baseline=design.adaptive,
        levels={
            outcome: {name: Level(getattr(earnings[name], outcome), 0) for name in compared}
            for outcome in OUTCOMES
            if getattr(earnings[design.adaptive], outcome) > 0
        },
    )


def _weigh(study: Study) -> Evidence:
    """Reaches the verdict as the full report does, without its other analyses."""
    period, checks = study.period, study.comparability()
    if period.verdict_days != period.days:
        checks &= study.comparability_on(period.verdict_days, "fct_verdict_cohorts")
    distortions = study.distortions()
    for warning in distortions:
        warn(warning)
    rows = study.warehouse.read("fct_verdict_cohorts").to_pylist()
    comparisons = Comparisons.of(rows, study.design, by_totals=checks.returning is not None)
    verdict = Verdict.reach(comparisons, checks, days_of_traffic(study.traffic, period))
    return Evidence(Results(), study.design, period, verdict, checks, " ".join(distortions))


def _lift(verdict: Verdict, trial: Trial) -> Estimate | None:
    comparisons, pair = verdict.comparisons, trial.pair_today
    if trial.hold_out_load is not None:
        gains = Gains.of(verdict, *pair)
        return gains.relative(gains.outcome) if gains else None
    if not comparisons.cohorts.keys() >= set(pair):
        return None
    ratio = comparisons.ratio(pair, "reward", per_search=verdict.per_search)
    return ratio.estimate("lift", boundary(verdict.days_of_traffic, ERROR_RATE)) if ratio else None


def _with_levels(basis: Basis, verdict: Verdict, trial: Trial) -> Basis:
    """Adds the cohorts' levels, if every static cohort with a share has enough users."""
    comparisons, design = verdict.comparisons, basis.design
    baseline = design.adaptive if design.adaptive in comparisons.cohorts else design.control
    names = dict.fromkeys([baseline, *(name for name in design.loads if trial.shares[name])])
    if len(names) < 2 or not names.keys() <= comparisons.cohorts.keys():
        return basis
    sums, levels, per_search = comparisons.cohorts[baseline], {}, {}
    for outcome in design.outcomes:
        own = {n: comparisons.level(n, outcome, per_search=verdict.per_search) for n in names}
        if own[baseline].value > 0:
            total = sums.moments(design.weights(outcome)).total
            levels[outcome], per_search[outcome] = own, float(total / sums.total("searches"))
    return replace(basis, baseline=baseline, levels=levels, per_search=per_search)


def _launched(settings: Settings, trial: Trial) -> Settings:
    """Returns the settings with the plan's static shares, and a policy for all other users."""
    cohorts, shares = settings.cohorts, trial.shares
    static = {
        name: cohort.model_copy(update={"share": shares[name]})
        for name, cohort in cohorts.static.items()
    }
    served = sum((shares[name] for name in trial.pair), Decimal())
    adaptive = cohorts.adaptive.model_copy(update={"share": served})
    launched = cohorts.model_copy(
        update={"static": static, "adaptive": adaptive, "challenger": None}
    )
    return settings.model_copy(update={"cohorts": launched})
