"""The sections of `elaal.yaml`, and the checks that span several."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from elaal.dimensions import Dimension
from elaal.metrics import BUILT_IN, CONVERSION, Metric
from elaal.settings.affects import Affects, require_declarations
from elaal.settings.base import SettingsSection
from elaal.settings.cohorts import CohortSettings
from elaal.settings.dimensions import require_free_dimensions
from elaal.settings.logs import LogSettings
from elaal.settings.metrics import Labels, MetricSettings, require_free_names
from elaal.settings.policy import IN_STORED_SUMS, PolicySettings, goal_policies
from elaal.settings.publish import AlertSettings, GuardrailSettings, PublishSettings, ReportSettings
from elaal.settings.queries import QuerySettings
from elaal.settings.reading import LOG_COLUMNS
from elaal.settings.sources import SourceName, SourceSettings
from elaal.settings.warehouse import WarehouseSettings

_WAYS_TO_A_REWARD = {"reward", "revenue_weight"}


class Settings(SettingsSection):
    currency: Annotated[str | None, Affects.NOTHING] = Field(None, min_length=1, max_length=12)
    metrics: Annotated[dict[str, MetricSettings], Affects.METRICS] = Field(default_factory=dict)
    dimensions: Annotated[tuple[str, ...], Affects.HISTORY] = ()
    logs: LogSettings = LogSettings()
    policy: PolicySettings = PolicySettings()
    queries: QuerySettings = QuerySettings()
    cohorts: Annotated[CohortSettings, Affects.COHORTS] = CohortSettings()
    sources: dict[SourceName, SourceSettings] = Field(default_factory=dict)
    warehouse: WarehouseSettings = WarehouseSettings()
    publish: Annotated[PublishSettings, Affects.NOTHING] = PublishSettings()
    reports: Annotated[ReportSettings, Affects.NOTHING] = ReportSettings()
    guardrails: Annotated[GuardrailSettings, Affects.NOTHING] = GuardrailSettings()
    alerts: Annotated[AlertSettings, Affects.NOTHING] = AlertSettings()

    # It is worked out once, so that the copy from `of_challenger` shares this home's warehouse.
    _learned_metrics: tuple[Metric, ...] = PrivateAttr(BUILT_IN)

    @field_validator("sources", "metrics", mode="before")
    @classmethod
    def _empty_means_none(cls, given: object) -> object:
        return {} if given is None else given

    @field_validator("dimensions", mode="before")
    @classmethod
    def _are_a_list(cls, given: object) -> object:
        if given is not None and not isinstance(given, list | tuple):
            raise ValueError("list the names, as in [country, platform]")
        return given or ()

    @field_validator("metrics")
    @classmethod
    def _have_free_names(cls, metrics: dict[str, MetricSettings]) -> dict[str, MetricSettings]:
        require_free_names(metrics)
        return metrics

    @model_validator(mode="before")
    @classmethod
    def _challenger_inherits_the_policy(cls, given: Any) -> Any:
        try:
            cohorts, inherited = given["cohorts"], given.get("policy") or {}
            own = cohorts["challenger"].get("policy") or {}
            if "name" in own and own["name"] not in goal_policies():
                inherited = inherited | {"goal": None} if "goal" in inherited else inherited
            if own.keys() & _WAYS_TO_A_REWARD:
                inherited = {k: v for k, v in inherited.items() if k not in _WAYS_TO_A_REWARD}
            challenger = cohorts["challenger"] | {"policy": inherited | own}
        except (KeyError, TypeError, AttributeError):
            return given  # there is none, or validation will say what is wrong with it
        return given | {"cohorts": cohorts | {"challenger": challenger}}

    @property
    def has_outcome_source(self) -> bool:
        return any(source.holds == "outcomes" for source in self.sources.values())

    @property
    def all_metrics(self) -> tuple[Metric, ...]:
        return (*BUILT_IN, *map(Metric, self.metrics))

    @property
    def all_dimensions(self) -> tuple[Dimension, ...]:
        return tuple(map(Dimension, self.dimensions))

    @property
    def learned_metrics(self) -> tuple[Metric, ...]:
        """Returns the metrics that the policy or the challenger learns."""
        return self._learned_metrics

    @property
    def labels(self) -> Labels:
        return Labels(currency=self.currency, metrics=self.metrics)

    def of_challenger(self) -> Self | None:
        """Returns these settings, with the challenger's policy in the place of `policy`."""
        challenger = self.cohorts.challenger
        return self.model_copy(update={"policy": challenger.policy}) if challenger else None

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        require_free_dimensions(self.dimensions, self.metrics)
        self._check_columns()
        self._check_metrics("guardrails.max_loss", self.guardrails.max_loss)
        self._check_policy("policy", self.policy)
        if challenger := self.cohorts.challenger:
            self._check_policy("cohorts.challenger.policy", challenger.policy)
            for key in IN_STORED_SUMS:
                if getattr(challenger.policy, key) != getattr(self.policy, key):
                    raise ValueError(
                        f"cohorts.challenger.policy.{key} differs from policy.{key}, but both "
                        "policies must use the same value: remove it"
                    )
        learned = {*self.policy.metrics, *(challenger.policy.metrics if challenger else ())}
        self._learned_metrics = tuple(metric for metric in self.all_metrics if metric in learned)
        return self

    def _check_columns(self) -> None:
        readings = {"logs": self.logs} | {f"sources.{n}": own for n, own in self.sources.items()}
        ours = (*LOG_COLUMNS, *self.metrics, *self.dimensions)
        for key, reading in readings.items():
            if unknown := [name for name in reading.columns if name not in ours]:
                raise ValueError(
                    f"{key}.columns.{unknown[0]}: the name on the left must be elaal's, and the "
                    f"one on the right yours. Use one of {', '.join(map(repr, ours))}. Any other "
                    "must be declared under `metrics` or `dimensions`"
                )

    def _check_metrics(self, key: str, names: Iterable[str]) -> None:
        if unknown := [name for name in names if name not in self.all_metrics]:
            raise ValueError(
                f"{key} names {unknown[0]!r}, which is not a metric. Use one of "
                f"{', '.join(self.all_metrics)}, or declare it under `metrics`"
            )

    def _check_policy(self, key: str, policy: PolicySettings) -> None:
        self._check_metrics(f"{key}.reward", policy.reward or ())
        if policy.default_ad_load not in self.cohorts.arms:
            raise ValueError(
                f"{key}.default_ad_load is {policy.default_ad_load}: set it to one of the "
                f"static cohorts' ad loads, {list(self.cohorts.arms)}"
            )
        aim = (policy.goal and policy.goal.max_conversion_loss) or 0
        for name, (outcome, limit) in self.guardrails.limits.items():
            if outcome == CONVERSION and limit is not None and limit < aim:
                raise ValueError(
                    f"guardrails.{name} is {limit:g}, so the guardrail would trip on the loss of "
                    f"{aim:g} that {key}.goal allows: raise it above the goal, or lower the goal"
                )
        needed = policy.window_hours + policy.settle_hours + self.logs.search_span_hours
        if (kept := self.logs.keep_days) is not None and kept * 24 < needed:
            raise ValueError(
                f"logs.keep_days is {kept}: raise it to cover {key}.window_hours, "
                f"{key}.settle_hours and logs.search_span_hours, {needed} hours in all"
            )


require_declarations(Settings)
