"""The experiment as it stood on some day."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Self

from elaal.evidence.estimate import OUTCOMES
from elaal.metrics import REVENUE, UNCAPPED_REVENUE, Coverage, Metric, Weights
from elaal.settings import PolicySettings, Settings
from elaal.settings.metrics import Labels


@dataclass(frozen=True)
class Design:
    shares: Mapping[str, float]
    loads: Mapping[str, int]
    """The load of each static cohort, from the fewest ads to the most."""
    control: str
    adaptive: str
    policy: PolicySettings
    challenger: str | None = None
    challenger_policy: PolicySettings | None = None
    declared: tuple[Metric, ...] = ()
    """The metrics to analyse besides the built-in ones."""
    labels: Labels = field(default_factory=Labels)
    coverage: Coverage = field(default_factory=Coverage)
    dimensions: tuple[str, ...] = ()

    @classmethod
    def on(cls, day: date, settings: Settings) -> Self:
        cohorts = settings.cohorts
        shares = {name: float(share) for name, share in cohorts.shares_on(day).items()}
        challenger = cohorts.challenger
        if challenger and not shares.get(challenger.name):
            challenger = None
        return cls(
            shares=shares,
            loads=dict(sorted(cohorts.loads.items(), key=lambda entry: entry[1])),
            control=cohorts.control,
            adaptive=cohorts.adaptive.name,
            policy=settings.policy,
            challenger=challenger.name if challenger else None,
            challenger_policy=challenger.policy if challenger else None,
            declared=tuple(map(Metric, settings.metrics)),
            labels=settings.labels,
            dimensions=tuple(settings.dimensions),
        )

    @property
    def adaptive_names(self) -> list[str]:
        """Returns the cohorts that a policy serves: the adaptive one, then any challenger."""
        return [self.adaptive, self.challenger] if self.challenger else [self.adaptive]

    @property
    def hold_out_load(self) -> int | None:
        """Returns the challenger's one load if it is a hold-out, and otherwise None."""
        policy = self.challenger_policy
        return policy.default_ad_load if policy and not policy.learns else None

    @property
    def fixed_loads(self) -> dict[str, int]:
        """Returns the load of each cohort that has only one: the static ones and any hold-out."""
        if self.challenger is None or self.hold_out_load is None:
            return dict(self.loads)
        return {**self.loads, self.challenger: self.hold_out_load}

    def policy_of(self, cohort: str) -> PolicySettings:
        own = self.challenger_policy if cohort == self.challenger else None
        return own or self.policy

    def objective(self, cohort: str) -> str:
        """Returns the outcome that a cohort's policy tries to raise.

        A limit on the loss of conversions takes the place of the revenue weight.
        """
        goal = self.policy_of(cohort).goal
        if self.policy.reward or not goal or goal.max_conversion_loss is None:
            return "reward"
        return self.main_revenue

    @property
    def main_revenue(self) -> Metric:
        """Returns revenue, or its uncapped part where the reward discounts the rest."""
        is_discounted = self.coverage.derived_metrics and self.policy.capped_revenue_weight < 1
        return UNCAPPED_REVENUE if is_discounted else REVENUE

    @property
    def outcomes(self) -> tuple[str, ...]:
        return (*OUTCOMES, *map(str, self.declared))

    def weights(self, outcome: str) -> Weights:
        return self.policy.weights_of(outcome, self.coverage)

    def of_logs(self, coverage: Coverage) -> Self:
        """Returns the design with the metrics that the logs have, in the place of the declared."""
        metrics = (*coverage.derived_metrics, *self.declared)
        return replace(self, declared=metrics, coverage=coverage).without(coverage.missing)

    def without(self, metrics: Container[str]) -> Self:
        return replace(self, declared=tuple(own for own in self.declared if own not in metrics))

    @property
    def static_share(self) -> Decimal:
        return self._share_of(self.loads)

    @property
    def assigned_share(self) -> float:
        """Returns the cohorts' total share, which is less than 1 where some users are in none."""
        return float(self._share_of(self.shares))

    @property
    def no_adaptive_reason(self) -> str:
        return f"The adaptive cohort {self.adaptive} has no searches in the period."

    @property
    def no_control_reason(self) -> str:
        return f"The control {self.control} has no searches in the period."

    def in_order(self, names: Iterable[str]) -> list[str]:
        """Sorts cohorts: static ones by load, the adaptive ones, then any since retired."""
        given, known = set(names), [*self.loads, *self.adaptive_names]
        return [name for name in known if name in given] + sorted(given - set(known))

    def _share_of(self, names: Iterable[str]) -> Decimal:
        return sum((Decimal(str(self.shares.get(name, 0))) for name in names), Decimal())
