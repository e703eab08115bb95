"""The one result type of every analysis, and the way in which an analysis declines."""

from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, replace
from math import inf
from statistics import NormalDist
from typing import Any, Self

OUTCOMES = ("revenue", "conversion", "reward")
"""The outcomes that every home has. `Design.outcomes` adds its declared metrics."""
ERROR_RATE = 0.05


def _critical_value(degrees: float) -> float:
    if degrees == inf:  # all that the hourly report asks for, so it need not wait for SciPy
        return NormalDist().inv_cdf(1 - ERROR_RATE / 2)
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 1 - ERROR_RATE / 2))


@dataclass(frozen=True)
class Estimate:
    """One entry of `estimates` in results.json. docs/method/estimators.md defines its fields."""

    analysis: str
    outcome: str
    term: str
    estimate: float
    group: str | None = None
    std_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    p_value: float | None = None
    n: int | None = None

    @classmethod
    def normal(
        cls, analysis: str, outcome: str, term: str, value: float, std_error: float, n: int
    ) -> Self:
        return cls(analysis, outcome, term, value, n=n).with_error(std_error)

    def with_error(self, std_error: float | None, degrees: float = inf) -> Self:
        """Adds a 95% interval by Student's t. An error of None is one that cannot be estimated."""
        if std_error is None:
            return self
        margin = _critical_value(degrees) * std_error
        low, high = self.estimate - margin, self.estimate + margin
        return replace(self, std_error=std_error, ci_low=low, ci_high=high)

    def tested(self, std_error: float | None, degrees: float = inf, against: float = 0) -> Self:
        """Adds the interval and the two-sided p-value."""
        from scipy.special import stdtr

        if not std_error:
            return self.with_error(std_error, degrees)
        p_value = 2 * float(stdtr(degrees, -abs(self.estimate - against) / std_error))
        return replace(self.with_error(std_error, degrees), p_value=p_value)

    def times(self, factor: float) -> Self:
        """Scales the estimate, its error and its interval by a factor above 0."""
        figures = {
            name: getattr(self, name) for name in ("estimate", "std_error", "ci_low", "ci_high")
        }
        return replace(self, **{name: own and own * factor for name, own in figures.items()})

    def side_of(self, value: float = 0) -> int:
        """Returns 1 where the whole interval is above `value`, -1 where below, and otherwise 0."""
        if self.ci_low is None or self.ci_high is None:
            return 0
        return int(self.ci_low > value) - int(self.ci_high < value)


@dataclass(frozen=True)
class Gap:
    """A part of an analysis, such as one outcome or cohort, that the data cannot support."""

    part: str
    reason: str


class UnsupportedError(Exception):
    """The data cannot support an analysis at all. The message is the reason, for the reader."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise UnsupportedError(reason)


@dataclass
class Results:
    estimates: list[Estimate] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)

    def collect(self, analysis: str, findings: Iterable[Estimate | Gap]) -> None:
        """Runs an estimator. A gap is listed as `analysis/part`, unless nothing else was found."""
        try:
            found = list(findings)
        except UnsupportedError as reason:
            self.skipped[analysis] = str(reason)
            return
        gaps = [gap for gap in found if isinstance(gap, Gap)]
        if len(gaps) == len(found):
            reasons = dict.fromkeys(gap.reason for gap in gaps)
            self.skipped[analysis] = " ".join(reasons) or "There are no searches."
        else:
            self.estimates += [estimate for estimate in found if isinstance(estimate, Estimate)]
            self.skipped |= {f"{analysis}/{gap.part}": gap.reason for gap in gaps}

    def adopt(self, other: "Results", metrics: Collection[str]) -> None:
        """Takes over what other results say of these metrics."""
        self.estimates += [
            e for e in other.estimates if e.outcome.removesuffix("_per_user") in metrics
        ]
        self.skipped |= {
            key: why
            for key, why in other.skipped.items()
            if set(key.split("/")[1:2]) & set(metrics)
        }

    def select(self, analysis: str, **wanted: str | None) -> list[Estimate]:
        return [
            estimate
            for estimate in self.estimates
            if estimate.analysis == analysis
            and all(getattr(estimate, name) == value for name, value in wanted.items())
        ]

    def find(self, analysis: str, **wanted: str | None) -> Estimate | None:
        return next(iter(self.select(analysis, **wanted)), None)

    def reasons(self, *analyses: str) -> list[str]:
        """Returns why these analyses, or parts of them, were skipped."""
        named = (why for key, why in self.skipped.items() if key.partition("/")[0] in analyses)
        return list(dict.fromkeys(named))

    def to_document(self) -> dict[str, Any]:
        return asdict(self)
