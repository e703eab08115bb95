"""The section `policy`, with the paper's values as defaults, and the registry of policies."""

from typing import Annotated, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from elaal.metrics import BUILT_IN, CONVERSION, REVENUE, UNCAPPED_REVENUE, Coverage, Metric
from elaal.settings.affects import Affects
from elaal.settings.base import HOURS_IN_A_YEAR, SettingsSection

PAPERS_WEIGHT = 0.01
IN_STORED_SUMS = ("max_revenue", "capped_revenue_weight")
"""The keys that shape the sums from which all of a home's policies learn."""
_Weight = Annotated[float, Field(ge=-1e12, le=1e12)]


class Registered(NamedTuple):
    """Where a policy's class is, and what must be known of it to validate the settings."""

    path: str
    """The subclass of `Policy`, as `module:class`. Settings lie below it and never import it."""
    learns: bool = True
    """Whether it learns from the logs.

    If not, it gives every query `default_ad_load`, and as a challenger it is a hold-out.
    """
    why_no_goal: str | None = "this policy cannot aim at one"
    """The reason why it cannot pursue `policy.goal`, or None if it can."""


POLICIES = {
    "laal": Registered(
        "elaal.policy.laal:Laal", why_no_goal="the means of laal are too noisy to aim at a goal"
    ),
    "pooled": Registered("elaal.policy.pooled.policy:Pooled", why_no_goal=None),
    "fixed": Registered(
        "elaal.policy.fixed:Fixed",
        learns=False,
        why_no_goal="fixed gives every query default_ad_load, and so cannot aim at one",
    ),
}


def goal_policies() -> list[str]:
    """Returns the names of the policies that can pursue a goal."""
    return [name for name, registered in POLICIES.items() if not registered.why_no_goal]


class Goal(SettingsSection):
    max_conversion_loss: float | None = Field(default=None, ge=0, lt=1)
    max_mean_ad_load: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.max_conversion_loss is None and self.max_mean_ad_load is None:
            raise ValueError("give it max_conversion_loss, max_mean_ad_load or both, or remove it")
        return self


class PolicySettings(SettingsSection):
    name: Annotated[str, Affects.NOTHING] = "laal"
    revenue_weight: Annotated[float, Affects.NOTHING] = Field(default=PAPERS_WEIGHT, ge=0, le=1e12)
    reward: Annotated[dict[str, _Weight] | None, Affects.METRICS] = None
    """The weight of each metric, in place of `conversion + revenue_weight * revenue`."""
    window_hours: Annotated[int, Affects.NOTHING] = Field(default=72, ge=1, le=10 * HOURS_IN_A_YEAR)
    min_searches: Annotated[int, Affects.NOTHING] = Field(default=100, ge=0, le=10**15)
    tie_break: Annotated[float, Affects.NOTHING] = Field(default=0.001, ge=0, le=1e12)
    smoothing: Annotated[float, Affects.NOTHING] = Field(default=0.000001, ge=0, le=1e12)
    default_ad_load: Annotated[int, Affects.NOTHING] = 4
    max_revenue: Annotated[float | None, Affects.HISTORY] = Field(default=None, gt=0, le=1e12)
    capped_revenue_weight: Annotated[float, Affects.HISTORY] = Field(default=0, ge=0, le=1)
    settle_hours: Annotated[int, Affects.NOTHING] = Field(default=0, ge=0, le=HOURS_IN_A_YEAR)
    goal: Annotated[Goal | None, Affects.NOTHING] = None

    @property
    def learns(self) -> bool:
        """Returns whether the ad loads depend on the logs."""
        return POLICIES[self.name].learns

    @property
    def weights(self) -> dict[Metric, float]:
        """Returns the weight of each metric that the reward rests on."""
        if self.reward is None:
            return {CONVERSION: 1, REVENUE: self.revenue_weight}
        return {Metric(name): weight for name, weight in self.reward.items() if weight}

    def counted_revenue(self, coverage: Coverage) -> dict[Metric, float]:
        """Returns revenue with its capped part at `capped_revenue_weight`, as a sum of metrics."""
        whole = self.capped_revenue_weight if coverage.derived_metrics else 1
        parts = {REVENUE: whole, UNCAPPED_REVENUE: 1 - whole}
        return {metric: share for metric, share in parts.items() if share}

    def weights_of(self, outcome: str, coverage: Coverage) -> dict[Metric, float]:
        """Returns the reward or a metric as a weighted sum of the metrics of searches.

        A policy needs only `weights`, since the revenue that it is given is already discounted.
        """
        if outcome != "reward":
            return {Metric(outcome): 1}
        parts = {metric: {metric: 1.0} for metric in self.weights}
        parts[REVENUE] = self.counted_revenue(coverage)
        return {
            part: weight * share
            for metric, weight in self.weights.items()
            for part, share in parts[metric].items()
        }

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """Returns the metrics that the policy learns: the built-in ones, and the reward's."""
        return (*BUILT_IN, *sorted(metric for metric in self.weights if metric.is_declared))

    @field_validator("name", mode="before")
    @classmethod
    def _is_registered(cls, given: object) -> object:
        if not isinstance(given, str) or given not in POLICIES:
            *others, last = map(repr, POLICIES)
            raise ValueError(f"it should be {', '.join(others)} or {last}")
        return given

    @model_validator(mode="after")
    def _has_one_reward(self) -> Self:
        if self.reward is not None and max(self.reward.values(), default=0) <= 0:
            raise ValueError(
                "reward has no weight above 0. Give it one, as in {revenue: 1}, or remove it"
            )
        if self.reward and self.revenue_weight != PAPERS_WEIGHT:
            raise ValueError(
                "reward and revenue_weight both say what revenue is worth. Remove revenue_weight, "
                "or set `reward: null`"
            )
        return self

    @model_validator(mode="after")
    def _can_pursue_its_goal(self) -> Self:
        if self.goal and (why := POLICIES[self.name].why_no_goal):
            able = goal_policies()
            raise ValueError(
                f"a goal needs the policy {' or '.join(able)}, since {why}. "
                f"Set `name: {able[0]}`, or `goal: null`"
            )
        return self
