"""What to expect of a trial, and the shares that prove it soonest."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from math import log1p, sqrt
from typing import Self

from elaal.evidence.estimate import ERROR_RATE
from elaal.evidence.verdict.comparisons import Pair
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.waiting import days_to_show
from elaal.settings import Settings

HOLD_OUT = "HOLDOUT"
LIKELY = 0.8
_STATIC_SHARE, _SMALLEST_SHARE = Decimal("0.1"), Decimal("0.0001")


@dataclass(frozen=True)
class Trial:
    """A trial of the adaptive cohort against its challenger, or else against a new hold-out."""

    pair: Pair
    challenger: str
    hold_out_load: int | None
    """The hold-out's load, or None where the challenger is a policy that learns."""
    stand_in: str
    """The cohort that has the challenger's part at today's shares."""
    shares: dict[str, Decimal]

    @classmethod
    def of(cls, settings: Settings) -> Self:
        cohorts, challenger = settings.cohorts, settings.cohorts.challenger
        adaptive, load = cohorts.adaptive.name, settings.policy.default_ad_load
        if challenger is None:
            is_taken = HOLD_OUT.casefold() in (name.casefold() for name in cohorts.names)
            name = f"{HOLD_OUT}{len(cohorts.names)}" if is_taken else HOLD_OUT
            stand_in = next(cohort for cohort, own in cohorts.loads.items() if own == load)
            return cls(Pair(adaptive, name), name, load, stand_in, _shares(settings, name))
        name, shares = challenger.name, _shares(settings, challenger.name)
        if challenger.policy.learns:
            return cls(Pair(name, adaptive), name, None, name, shares)
        return cls(Pair(adaptive, name), name, challenger.policy.default_ad_load, name, shares)

    @property
    def pair_today(self) -> Pair:
        return Pair(*(self.stand_in if name == self.challenger else name for name in self.pair))


@dataclass(frozen=True)
class Noise:
    searches_per_day: float
    """The number of searches a day on the whole platform."""
    variance: float
    """The variance of a cohort's reward relative to its level, times its number of searches."""

    @staticmethod
    def variance_in(verdict: Verdict) -> float | None:
        """Estimates `variance` over all cohorts, by the measure that leads.

        It is None where they earned nothing.
        """
        comparisons = verdict.comparisons
        searches = reward = scatter = 0.0
        for name in comparisons.cohorts:
            level = comparisons.level(name, "reward", per_search=verdict.per_search)
            own = float(comparisons.cohorts[name].total("searches"))
            searches += own
            reward += own * level.value
            scatter += own**2 * level.variance
        return float(scatter * searches / reward**2) if reward > 0 else None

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
        scarcity = sum(1 / float(shares[name]) for name in pair)
        error = sqrt(self.variance * scarcity / self.searches_per_day)
        return days_to_show(log1p(lift), error, error_rate=ERROR_RATE / picked_from, chance=chance)


def cost_of(rewards: Mapping[str, float], shares: Mapping[str, Decimal], policy: float) -> float:
    """Returns the part of the platform's reward lost by not serving these cohorts the `policy`."""
    return sum(float(shares[name]) * (1 - reward / policy) for name, reward in rewards.items())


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
