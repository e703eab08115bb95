"""What a trial can show, the shares that show it soonest, and whether it is worth running."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum, auto
from math import expm1, log1p, sqrt
from typing import Self

from elaal.evidence.estimate import ERROR_RATE, Estimate
from elaal.evidence.verdict.comparisons import Pair
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.per_search import Level
from elaal.evidence.verdict.waiting import days_to_show, least_to_show
from elaal.settings import Settings

HOLD_OUT = "HOLDOUT"
LIKELY = 0.8
WEEKS = (4, 8)
"""The lengths of trial to plan for. One that needs more than the last is a no-go."""
USUAL_LIFT = 0.02
"""The lift that a trial must be able to show where none is known. The paper's was 2.6%."""
_GREATEST_LOG = 20
_STATIC_SHARE, _SMALLEST_SHARE = Decimal("0.1"), Decimal("0.0001")


@dataclass(frozen=True)
class Trial:
    """A trial of the adaptive cohort against its challenger, or else against a new hold-out.

    A static cohort of 1% would need a great deal of traffic to prove a lift of 2%, so the baseline
    gets half of the adaptive users.
    """

    pair: Pair
    challenger: str
    hold_out_load: int | None
    """The hold-out's load, or None where the challenger is a policy that learns."""
    stand_in: str
    """The cohort that has the challenger's part at today's shares."""
    shares: dict[str, Decimal]
    twin: str | None
    """The static cohort on the hold-out's load, which the report counts with the hold-out."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        cohorts, challenger = settings.cohorts, settings.cohorts.challenger
        adaptive, load = cohorts.adaptive.name, settings.policy.default_ad_load
        on_load = {own: cohort for cohort, own in cohorts.loads.items()}
        if challenger is None:
            is_taken = HOLD_OUT.casefold() in (name.casefold() for name in cohorts.names)
            name, twin = f"{HOLD_OUT}{len(cohorts.names)}" if is_taken else HOLD_OUT, on_load[load]
            return cls(Pair(adaptive, name), name, load, twin, _shares(settings, name), twin)
        name, shares = challenger.name, _shares(settings, challenger.name)
        if challenger.policy.learns:
            return cls(Pair(name, adaptive), name, None, name, shares, None)
        load = challenger.policy.default_ad_load
        return cls(Pair(adaptive, name), name, load, name, shares, on_load.get(load))

    def as_compared(self, shares: Mapping[str, Decimal]) -> dict[str, Decimal]:
        """Returns the shares with the twin's added to that of any hold-out."""
        merged = dict(shares)
        if self.twin and merged.get(self.challenger):
            merged[self.challenger] += merged[self.twin]
        return merged

    @property
    def pair_today(self) -> Pair:
        return Pair(*(self.stand_in if name == self.challenger else name for name in self.pair))


@dataclass(frozen=True)
class Noise:
    searches_per_day: float
    """The number of searches a day on the whole platform."""
    variance: float
    """The variance of a cohort's outcome relative to its level, times its number of searches."""
    days_so_far: float = 0
    """The days of traffic that the trial already has. All days that are returned come on top."""

    @staticmethod
    def variance_in(verdict: Verdict, outcome: str = "reward") -> float | None:
        """Estimates `variance` over all cohorts, by the measure that leads.

        It is None where they earned nothing.

        Heavy users can fail the test of searches by chance. The far greater noise per user then
        leads, and the plan is too pessimistic.
        """
        comparisons = verdict.comparisons
        searches = total = scatter = 0.0
        for name in comparisons.cohorts:
            level = comparisons.level(name, outcome, per_search=verdict.per_search)
            own = float(comparisons.cohorts[name].total("searches"))
            searches += own
            total += own * level.value
            scatter += own**2 * level.variance
        return float(scatter * searches / total**2) if total > 0 else None

    def days(
        self,
        lift: float,
        pair: Pair,
        shares: Mapping[str, Decimal],
        *,
        chance: float = 0.5,
        picked_from: int = 1,
    ) -> int | None:
        """Returns the days until the report has a verdict on `pair`, or None if out of reach."""
        if not all(shares.get(name) for name in pair) or lift <= -1:
            return None
        return days_to_show(
            log1p(lift),
            self._daily_error(pair, shares),
            error_rate=ERROR_RATE / picked_from,
            chance=chance,
            days_so_far=self.days_so_far,
        )

    def least_lift(self, weeks: int, pair: Pair, shares: Mapping[str, Decimal]) -> float:
        """Returns the least true lift on which a verdict is likely within so many weeks."""
        error = self._daily_error(pair, shares)
        least = least_to_show(7 * weeks, error, chance=LIKELY, days_so_far=self.days_so_far)
        return expm1(min(least, _GREATEST_LOG))

    def _daily_error(self, pair: Pair, shares: Mapping[str, Decimal]) -> float:
        scarcity = sum(1 / max(float(shares[name]), float(_SMALLEST_SHARE)) for name in pair)
        return sqrt(self.variance * scarcity / self.searches_per_day)


class Decision(StrEnum):
    """Whether to run the trial, by the reason. The first two are a go."""

    SHOWN = auto()
    WITHIN_REACH = auto()
    OUT_OF_REACH = auto()
    LOSS = auto()
    TOO_FEW_LOGS = auto()
    FAULT = auto()

    @property
    def is_go(self) -> bool:
        return self in (Decision.SHOWN, Decision.WITHIN_REACH)


def lift_to_show(expected: float | None, measured: Estimate | None) -> float:
    """Returns the lift that a trial must be able to show, which is none that the logs rule out."""
    lift = USUAL_LIFT if expected is None else expected
    return min(lift, measured.ci_high) if measured and measured.ci_high is not None else lift


def cost_of(
    outcome: str, levels: Mapping[str, Level], shares: Mapping[str, Decimal], baseline: str
) -> Estimate:
    """Returns the part of the platform's outcome lost by not serving these cohorts as `baseline`.

    Its error is by the delta method, and levels without variance give it no interval.
    """
    base = levels[baseline]
    others = [(float(shares[name]), level) for name, level in levels.items() if name != baseline]
    kept = sum(share * level.value for share, level in others) / base.value
    variance = kept**2 * base.variance + sum(share**2 * own.variance for share, own in others)
    cost = Estimate("static_cost", outcome, baseline, sum(share for share, _ in others) - kept)
    return cost.with_error(sqrt(variance) / base.value or None)


def _shares(settings: Settings, challenger: str) -> dict[str, Decimal]:
    """Returns the trial's shares, with the adaptive users split evenly, which is the quickest.

    Static users stay where they are once a policy runs.
    """
    cohorts = settings.cohorts
    static = {name: cohort.share for name, cohort in cohorts.static.items()}
    adaptive = cohorts.adaptive.share
    if not adaptive:
        total = sum(static.values(), Decimal())
        scale = _STATIC_SHARE / max(total, _STATIC_SHARE)
        static = {name: (share * scale).quantize(_SMALLEST_SHARE) for name, share in static.items()}
        adaptive = 1 - sum(static.values(), Decimal())
    half = (adaptive / 2).quantize(_SMALLEST_SHARE)
    return static | {cohorts.adaptive.name: adaptive - half, challenger: half}
