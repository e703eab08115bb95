"""A replay's estimates, with intervals by user, and what they do and do not show."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from math import sqrt
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict import headline
from elaal.evidence.verdict.comparability import CANNOT_COMPARE
from elaal.replay.candidates import CURRENT
from elaal.replay.walk import ESTIMATORS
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
        return (
            f"Per search, over {self.searches:,} searches from {self.first_hour} to "
            f"{self.end_hour}, with a new table every {self.hours_per_table} h. "
            f"Reward = conversions + {self.revenue_weight:g} x revenue; ± spans the 95% interval."
        )

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """Returns the headers and rows of a table of each policy's values and gain in reward."""
        columns = {
            "revenue": self.select(VALUE, "adjusted", "revenue"),
            "conversions": self.select(VALUE, "adjusted", "conversion"),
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
    decimals = 2 if estimate.outcome == "revenue" and estimate.estimate >= 1 else 4
    margin = estimate.ci_high - estimate.estimate
    return f"{estimate.estimate:{sign},.{decimals}f} ± {margin:,.{decimals}f}"


def estimates_of(
    analysis: str,
    term: str,
    values: NDArray[np.float64],
    spread: Mapping[str, Any],
    searches: int,
    revenue_weight: float,
) -> Iterator[Estimate]:
    """Yields each estimator's estimates of conversions, revenue and reward, with intervals.

    `values` is by estimator and outcome; `spread` is a row of `fct_replay_spreads`.
    """
    mixes = {"conversion": (1, 0), "revenue": (0, 1), "reward": (1, revenue_weight)}
    for estimator, (conversion, revenue) in zip(ESTIMATORS, values.tolist(), strict=True):
        for outcome, (per_conversion, per_revenue) in mixes.items():
            squares = (
                per_conversion**2 * spread.get(f"{estimator}_conversion_squared", 0)
                + 2 * per_conversion * per_revenue * spread.get(f"{estimator}_product", 0)
                + per_revenue**2 * spread.get(f"{estimator}_revenue_squared", 0)
            )
            value = per_conversion * conversion + per_revenue * revenue
            error, users = sqrt(max(squares, 0)) / searches, spread.get("users", 0)
            estimate = Estimate(analysis, outcome, term, value, group=estimator, n=users)
            yield estimate.tested(error) if analysis == DIFFERENCE else estimate.with_error(error)


def rests_on_few_payments(gain: Estimate, revenue: Estimate, weight: float, payers: int) -> bool:
    """Returns whether a fair part of the gain's error comes from the payments of a few users.

    Rare, skewed payments make the interval too narrow.
    """
    return 0 < payers < FEWEST_USERS and (
        weight * (revenue.std_error or 0) > _NOTABLE_PART * (gain.std_error or 0)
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
