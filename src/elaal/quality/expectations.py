"""Requirements on a frame's columns, and the results of checking them, as plain values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Expectation:
    kind: str
    column: str
    requirement: str
    """The requirement in words that follow the column's name, such as "must be 0 or 1"."""
    parameters: dict[str, Any]


def between(column: str, low: float, high: float | None, requirement: str) -> Expectation:
    limits = {"min_value": low, "max_value": high}
    return Expectation("expect_column_values_to_be_between", column, requirement, limits)


def one_of(column: str, values: Sequence[object], requirement: str) -> Expectation:
    return Expectation(
        "expect_column_values_to_be_in_set", column, requirement, {"value_set": values}
    )


@dataclass(frozen=True)
class Violation:
    column: str
    requirement: str
    values: list[Any]
    """The values that broke the requirement. Empty where the expectation itself raised."""


@dataclass(frozen=True)
class SuiteResult:
    violations: list[Violation]
    record: dict[str, Any]
    """The result as Great Expectations serialises it, for its Data Docs."""
