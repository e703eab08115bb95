"""The section `metrics`: the columns to add up besides `conversion` and `revenue`."""

import re
from collections.abc import Collection, Iterable

from pydantic import Field

from elaal.metrics import BUILT_IN, REVENUE, UNCAPPED_REVENUE, Metric, formula
from elaal.settings.base import SettingsSection
from elaal.settings.reading import ALIASES, LOG_COLUMNS, header_key

MOST_METRICS = 10
_LONGEST_NAME = 40
_PLAIN_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
# The models and reports name squares, products and means with these words.
_LIKE_A_SUM = re.compile(r"_squared$|_times_|_per_user$", re.IGNORECASE)
_OF_RESULTS = (
    *("reward", "score", "users", "searches", "conversions", "ad_conversions", "day", "arm"),
    *("daily_engagement", "uncapped_revenue"),
    *("shift", "cohorts", "clock"),  # a metric's gate has its name, and these are other gates'
)
_OURS = {
    header_key(name): name
    for name in (*LOG_COLUMNS, *_OF_RESULTS, *(alias for own in ALIASES.values() for alias in own))
}


class MetricSettings(SettingsSection):
    money: bool = False
    """Whether pages show it in `currency`."""
    reward_label: str | None = Field(default=None, min_length=1, max_length=_LONGEST_NAME)
    """What pages call its weighted part of the reward, such as `commission`."""


class Labels(SettingsSection):
    """How pages name and show amounts."""

    currency: str | None = None
    metrics: dict[str, MetricSettings] = Field(default_factory=dict)

    def currency_of(self, metrics: Iterable[Metric]) -> str | None:
        """Returns the currency of a sum of these metrics, or None unless they are all money."""
        money = {name for name, own in self.metrics.items() if own.money}
        return self.currency if {REVENUE, UNCAPPED_REVENUE, *money} >= set(metrics) else None

    def part_of_reward(self, metric: Metric, weight: float) -> str:
        """Returns the name of the metric's weighted part of a reward."""
        if label := metric.is_declared and self.metrics[metric].reward_label:
            return label
        return formula({metric: weight}, lambda m: "ad revenue" if m == REVENUE else m.plural)


def require_free_names(names: Collection[str]) -> None:
    """Raises a ValueError, with the reason, unless these can be the names of metrics."""
    if len(names) > MOST_METRICS:
        raise ValueError(f"it has {len(names)} metrics; keep at most {MOST_METRICS}")
    seen: list[str] = []
    for name in names:
        if name in BUILT_IN:
            raise ValueError(f"{name} is always a metric; remove it")
        if why := why_refused(name, seen):
            raise ValueError(
                f"the name {name!r} {why}. Choose another, such as my_metric, and map the header "
                "to it under logs.columns or its source's columns, as in {my_metric: HEADER}"
            )
        seen.append(name)


def why_refused(name: str, taken: Collection[str]) -> str | None:
    """Returns why no metric can have this name beside those that are `taken`, or None."""
    if not _PLAIN_IDENTIFIER.fullmatch(name) or len(name) > _LONGEST_NAME:
        return (
            f"must start with a letter, and have at most {_LONGEST_NAME} ASCII letters, digits "
            "and underscores"
        )
    if ours := _OURS.get(header_key(name)):
        return f"clashes with elaal's own name {ours}"
    if _LIKE_A_SUM.search(name):
        return "clashes with elaal's own names for squares, products and means"
    if twin := next((own for own in taken if header_key(own) == header_key(name)), None):
        return f"matches the same headers as {twin}, since case and underscores do not count"
    return None
