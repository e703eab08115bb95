"""Validates frames with Great Expectations, which runs in a process of its own."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from elaal.side_process import SideProcess

if TYPE_CHECKING:
    import pandas as pd

os.environ["GX_ANALYTICS_ENABLED"] = "false"

_validator = SideProcess("elaal.quality.validator", "Great Expectations")


@dataclass(frozen=True)
class Expectation:
    kind: str
    column: str
    rule: str
    """In words that follow the column's name, such as "must be 0 or 1"."""
    parameters: dict[str, Any]


def between(column: str, low: float, high: float | None, rule: str) -> Expectation:
    limits = {"min_value": low, "max_value": high}
    return Expectation("expect_column_values_to_be_between", column, rule, limits)


def one_of(column: str, values: Sequence[object], rule: str) -> Expectation:
    return Expectation("expect_column_values_to_be_in_set", column, rule, {"value_set": values})


@dataclass(frozen=True)
class Failure:
    column: str
    rule: str
    values: list[Any]
    """The values that broke the rule. Empty where the expectation itself raised."""


@dataclass(frozen=True)
class Verdict:
    failures: list[Failure]
    record: dict[str, Any]
    """The result as Great Expectations serialises it, for its Data Docs."""


def start_validator() -> None:
    _validator.start()


def validate(name: str, suite: Sequence[Expectation], frame: "pd.DataFrame") -> Verdict:
    verdict: Verdict = _validator.call(name, suite, frame)
    return verdict
