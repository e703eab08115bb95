"""A replay's estimates, with intervals by user, and what they do and do not show."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from math import sqrt
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from elaal.evidence.estimate import OUTCOMES, Estimate
from elaal.evidence.verdict import headline
from elaal.evidence.verdict.comparability import CANNOT_COMPARE
from elaal.metrics import Metric, Weights, formula, square_of_sum, weighted_sum
from elaal.replay.candidates import CURRENT
from elaal.replay.walk import ESTIMATORS, Walk
from elaal.warning_codes import CodedWarning, with_codes

Finding = Literal["better", "worse", "cannot_tell", "same_choices"]

VALUE, DIFFERENCE = "replay_value", "replay_difference"
# Below this many users a normal interval is not to be trusted.
FEWEST_USERS = 30
_NOTABLE_PART = 1 / 3


@dataclass(frozen=True)
class Verdict:
    policy: str
    finding: Finding
    sentence: str


@dataclass(frozen=True)
class Findings:
    first_hour: str
    end_hour: str
    tables: int
    hours_per_table: int
    searches: int
    revenue_weight: float
    reward: dict[Metric, float] = field(kw_only=True)
    """The weights of the current policy's reward, by which all are measured."""
    currency: str | None = field(default=None, kw_only=True)
    """The currency of that reward, if it is money."""
    policies: dict[str, dict[str, Any]]
    verdicts: list[Verdict]
    fault: str
    """Why the cohorts cannot be compared, or empty."""
    warnings: list[CodedWarning]
    notes: list[str] = field(default_factory=list, kw_only=True)
    fixed_verdicts: list[Verdict] = field(default_factory=list, kw_only=True)
    """The verdict on each fixed load against the current policy."""
    estimates: list[Estimate]
    frontier: list[dict[str, Any]]
    skipped: dict[str, str]

    def to_document(self) -> dict[str, Any]:
        withheld = dict.fromkeys(headline.ANALYSES, self.fault) if self.fault else {}
        return asdict(self) | {"skipped": self.skipped | withheld} | with_codes(self.warnings)

    def select(self, analysis: str, estimator: str, outcome: str) -> dict[str, Estimate]:
        wanted = (analysis, estimator, outcome)
        return {e.term: e for e in self.estimates if (e.analysis, e.group, e.outcome) == wanted}

    @property
    def sentences(self) -> list[str]:
        unvalued = (f"These logs cannot value {name}. {why}" for name, why in self.skipped.items())
        if self.fault:
            return [CANNOT_COMPARE, self.fault, *unvalued]
        said = [verdict.sentence for verdict in self.verdicts]
        return [" ".join([*said[:1], self.ranking]), *said[1:], *unvalued]

    @property
    def ranking(self) -> str:
        """Says how the current policy did against the fixed loads."""
        current = f"current policy, {self.policies[CURRENT]['name']},"
        better, worse = (
            [verdict.policy for verdict in self.fixed_verdicts if verdict.finding == finding]
            for finding in ("better", "worse")
        )
        if better:
            return f"The {current} would have earned less than {' and '.join(better)}."
        if not worse:
            return f"These logs cannot tell the {current} from any fixed load."
        if len(worse) < len(self.fixed_verdicts):
            return (
                f"The {current} would have earned more than {' and '.join(worse)}, and these logs "
                "cannot tell it from the other fixed loads."
            )
        valued = " that these logs can value" if self.skipped.keys() - self.policies.keys() else ""
        return f"The {current} would have earned more than every fixed load{valued}."

    @property
    def scope(self) -> str:
        unit = f", in {self.currency}" if self.currency else ""
        return (
            f"Per search, over {self.searches:,} searches from {self.first_hour} to "
            f"{self.end_hour}, with a new table every {self.hours_per_table} h. "
            f"Reward = {formula(self.reward)}{unit}; ± spans the 95% interval. "
            "Only the static cohorts' searches value a policy or a load. For what the adaptive "
            "cohort or a hold-out did earn, run elaal report."
        )

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """Returns the headers and rows of a table of each policy's values and gain in reward."""
        declared = dict.fromkeys(e.outcome for e in self.estimates if e.outcome not in OUTCOMES)
        columns = {
            "revenue": self.select(VALUE, "adjusted", "revenue"),
            "conversions": self.select(VALUE, "adjusted", "conversion"),
            **{name: self.select(VALUE, "adjusted", name) for name in declared},
            "reward": self.select(VALUE, "adjusted", "reward"),
            "gain over current": self.select(DIFFERENCE, "adjusted", "reward"),
            "gain by plain IPW": self.select(DIFFERENCE, "ipw", "reward"),
        }
        rows = [
            [name, *(_with_margin(column.get(name)) for column in columns.values())]
            for name in columns["reward"]
        ]
        return ["policy", *columns], rows


def _with_margin(estimate: Estimate | None) -> str:
    if estimate is None or estimate.ci_high is None:
        return ""
    sign = "+" if estimate.analysis == DIFFERENCE else ""
    decimals = (
        2 if estimate.outcome not in ("conversion", "reward") and estimate.estimate >= 1 else 4
    )
    margin = estimate.ci_high - estimate.estimate
    return f"{estimate.estimate:{sign},.{decimals}f} ± {margin:,.{decimals}f}"


def estimates_of(
    analysis: str,
    term: str,
    values: NDArray[np.float64],
    spread: Mapping[str, Any],
    walked: Walk,
    reward: Weights,
) -> Iterator[Estimate]:
    """Yields each estimator's estimates of each metric and the reward, with intervals.

    `values` is by estimator and metric; `spread` is a row of `fct_replay_spreads`.
    """
    outcomes: dict[str, Weights] = {str(metric): {metric: 1} for metric in walked.metrics}
    for estimator, own in zip(ESTIMATORS, values.tolist(), strict=True):
        means = dict(zip(walked.metrics, own, strict=True))
        sums = defaultdict(float, {k.removeprefix(f"{estimator}_"): v for k, v in spread.items()})
        for outcome, weights in (outcomes | {"reward": reward}).items():
            error = sqrt(max(square_of_sum(weights, sums.__getitem__), 0)) / walked.searches
            value, users = weighted_sum(weights, means), spread.get("users", 0)
            estimate = Estimate(analysis, outcome, term, value, group=estimator, n=users)
            yield estimate.tested(error) if analysis == DIFFERENCE else estimate.with_error(error)


def rests_on_few_payments(
    gains: Mapping[str, Estimate], reward: Weights, spread: Mapping[str, Any]
) -> bool:
    """Returns whether a fair part of the gain's error comes from the amounts of a few users.

    Rare, skewed amounts make the interval too narrow. `gains` is by outcome.
    """
    notable = _NOTABLE_PART * (gains["reward"].std_error or 0)
    return any(
        0 < spread.get(f"users_with_{metric.column}", 0) < FEWEST_USERS
        and abs(weight) * (gains[metric].std_error or 0) > notable
        for metric, weight in reward.items()
        if not metric.is_whole
    )


def judge(gain: Estimate, has_same_choices: bool, fault: str, has_few_payments: bool) -> Verdict:
    """Returns the verdict on a candidate.

    `gain` is its adjusted difference in reward per search.
    """
    name, users = gain.term, gain.n or 0
    unclear = f"These logs cannot tell {name} from the current policy"
    interval = (
        f"{gain.estimate:+.4f} reward per search "
        f"(95% interval {gain.ci_low:+.4f} to {gain.ci_high:+.4f})"
    )
    if has_same_choices:
        return Verdict(name, "same_choices", f"{unclear}: both gave every search the same load.")
    if fault:
        return Verdict(name, "cannot_tell", f"{unclear}: the cohorts cannot be compared.")
    if users < FEWEST_USERS:
        why = f"fewer than {FEWEST_USERS} static users met a load on which they differ"
        return Verdict(name, "cannot_tell", f"{unclear}: {why}.")
    if not gain.side_of(0):
        return Verdict(name, "cannot_tell", f"{unclear}: {interval}.")
    if has_few_payments:
        why = f"it would rest on the payments of fewer than {FEWEST_USERS} static users"
        return Verdict(name, "cannot_tell", f"{unclear}: {why}.")
    is_better = gain.side_of(0) > 0
    earned = f"would have earned {'more' if is_better else 'less'} than the current policy"
    return Verdict(name, "better" if is_better else "worse", f"{name} {earned}: {interval}.")
