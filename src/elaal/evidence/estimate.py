"""The one result type of every analysis."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from scipy.special import ndtri

OUTCOMES = ("revenue", "conversion", "reward")
_Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class Estimate:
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
        margin = _Z_95 * std_error
        return cls(
            analysis, outcome, term, value, None, std_error, value - margin, value + margin, n=n
        )


@dataclass
class Results:
    estimates: list[Estimate] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)

    def to_document(self) -> dict[str, Any]:
        return asdict(self)
