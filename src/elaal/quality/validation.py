"""Validates frames with Great Expectations, which runs in a process of its own.

Importing it takes as long as importing all the rest, so it loads meanwhile on another core.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from elaal.errors import UnavailableError

if TYPE_CHECKING:
    import pandas as pd

os.environ["GX_ANALYTICS_ENABLED"] = "false"

_one_at_a_time = threading.Lock()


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
    """Call early, so that the first `validate` need not wait."""
    _validator(os.getpid())


def validate(name: str, suite: Sequence[Expectation], frame: "pd.DataFrame") -> Verdict:
    with _one_at_a_time:
        validator = _validator(os.getpid())
        assert validator.stdin and validator.stdout
        try:
            pickle.dump((name, suite, frame), validator.stdin)
            validator.stdin.flush()
            verdict: Verdict = pickle.load(validator.stdout)
        except BaseException as error:
            # Even after Ctrl-C: a half-read answer would be taken for the next frame's.
            _stop(validator)
            _validator.cache_clear()
            if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise UnavailableError(
                    "The Great Expectations process ended unexpectedly, perhaps for want of "
                    "memory. Run again."
                ) from None
            raise
        return verdict


@cache
def _validator(parent: int) -> subprocess.Popen[bytes]:
    """Cached by the parent's process id, so that a fork gets its own."""
    validator = subprocess.Popen(
        [sys.executable, "-P", "-m", "elaal.quality.validator"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is the parent's to handle
    )
    atexit.register(lambda: _stop(validator) if os.getpid() == parent else None)
    return validator


def _stop(validator: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), validator:
        validator.kill()
